"""Signal processing that knows nothing of notes: kernels, frames, spectra and resampling."""
