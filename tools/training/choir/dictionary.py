"""Build the PLCA dictionary (McLeod et al. 2017, §2.1.2): five voice types, three singers, five vowels.

    python -m tools.training.choir.dictionary DATA/fit

In each type one singer is the source-filter model, and two are recorded. Their vowels are not labelled, so
each frame counts as the model's vowel that it is most like.
"""

import argparse
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d
from scipy.stats import trim_mean

from intona.analysis.choir import plca
from intona.analysis.choir.spectrogram import (
    BINS,
    FRAME,
    HOP,
    HOP_S,
    KEYS,
    LOWEST_KEY,
    NARROW,
    PITCH_MIDI,
    STEPS,
    centred_spectra,
    variable_q,
)
from intona.config.choir import RANGES
from tools.fit.remix import labelled_clips, mir1k_stems
from tools.training.choir import vowels

SINGERS = {
    "S": ("soprano1", "soprano2"),
    "A": ("alto1", "alto2"),
    "T": ("tenor1", "tenor2"),
    "baritone": ("bobon", "jmzen"),
    "B": ("bass1", "bass2"),
}
TYPE_RANGES = RANGES | {"baritone": (44, 65)}
BEYOND_RANGE, LEAST_FRAMES, TRIM = 2, 8, 0.1
KEY_MIDI = LOWEST_KEY + np.arange(KEYS)


def unit(amplitudes):
    return amplitudes / (amplitudes.sum(axis=-1, keepdims=True) + 1e-20)


def modelled(kind):
    """(KEYS, vowels, PARTIALS)."""
    f0_hz = 440 * 2 ** ((KEY_MIDI - 69) / 12)
    each = [
        vowels.partials(f0_hz, formants_hz * vowels.TRACT[kind], vowels.TILT[kind], plca.PARTIALS, 1.5)
        for formants_hz in vowels.FORMANTS_HZ
    ]
    return unit(np.stack(each, axis=1) * plca.AUDIBLE[:, None])


def measured(clip):
    """The key and the partials of each steady frame."""
    samples = clip.samples if clip.samples.ndim == 1 else clip.samples[:, 1]
    frames = sliding_window_view(np.pad(samples, FRAME // 2), FRAME)[::HOP]
    spectrogram = maximum_filter1d(variable_q(centred_spectra(frames), NARROW)[0], 3)
    midi = 69 + 12 * np.log2(np.interp(np.arange(len(frames)) * HOP_S, clip.time_s, clip.f0_hz) / 440 + 1e-9)
    steady = (np.abs(np.roll(midi, 2) - midi) < 0.4) & (np.abs(np.roll(midi, -2) - midi) < 0.4)
    steady &= (midi > PITCH_MIDI[0]) & (midi < PITCH_MIDI[-1])
    keys, shifts = np.divmod(np.round((midi[steady] - PITCH_MIDI[0]) * STEPS).astype(int), STEPS)
    bins = np.minimum(plca.PARTIAL_BINS[keys] + shifts[:, None], BINS - 1)
    return keys, unit(np.take_along_axis(spectrogram[steady], bins, axis=1) * plca.AUDIBLE[keys])


def recorded(clips, model):
    """Trimmed means. A missing template repeats the nearest pitch's; a vowel never sung is the model's."""
    keys, partials = (np.concatenate(arrays) for arrays in zip(*map(measured, clips), strict=True))
    sung_vowels = np.sqrt(model[keys] * partials[:, None]).sum(axis=2).argmax(axis=1)
    templates = model.copy()
    for vowel in range(model.shape[1]):
        known = np.flatnonzero(np.bincount(keys[sung_vowels == vowel], minlength=KEYS) >= LEAST_FRAMES)
        for key in range(KEYS if len(known) else 0):
            nearest = known[np.abs(known - key).argmin()]
            templates[key, vowel] = trim_mean(partials[(keys == nearest) & (sung_vowels == vowel)], TRIM)
    return unit(templates * plca.AUDIBLE[:, None])


def build(fit):
    """For each voice type, (KEYS, singers, vowels, PARTIALS), and zero outside its range."""
    clips = [*labelled_clips(fit / "csd-stems"), *mir1k_stems(fit)]
    dictionary = {}
    for kind, names in SINGERS.items():
        model, (lowest, highest) = modelled(kind), TYPE_RANGES[kind]
        singers = [recorded([clip for clip in clips if clip.name.startswith(name)], model) for name in names]
        in_range = (lowest - BEYOND_RANGE <= KEY_MIDI) & (highest + BEYOND_RANGE >= KEY_MIDI)
        dictionary[kind] = (np.stack([model, *singers], axis=1) * in_range[:, None, None, None]).astype(
            np.float16
        )
    return dictionary


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("fit", type=Path)
    np.savez_compressed(plca.DICTIONARY, **build(parser.parse_args().fit))


if __name__ == "__main__":
    main()
