"""A speech model's letter probabilities for a song. It needs the extra `lyrics`: torch and transformers."""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import istft, stft

from intona.lyrics.forced_alignment import Emissions
from intona.model.errors import IntonaError
from intona.model.units import ANALYSIS_RATE_HZ, FRAMES_PER_S, Frames, Samples

DEFAULT_MODEL = "facebook/wav2vec2-base-960h"

_DEFAULT_MEGABYTES = 380
_CHUNK_S, _CONTEXT_S = 15, 1
_WINDOW, _HOP = 1024, 256
_SIDE_WEIGHT, _LEAST_CENTRE_GAIN = 2.0, 0.1
_BAND_GAIN = 0.3  # of what is not the voice's: with less, the model hears the mask's own artefacts
_HARMONIC_WIDTH_HZ, _HARMONIC_WIDTH_SHARE = 25.0, 0.01
_CONSONANTS_FROM_HZ = 2500.0


def is_installed() -> bool:
    return all(map(find_spec, ("torch", "transformers")))


class SpeechModel:
    """Any CTC model of the wav2vec 2.0 family that spells in letters, by its name on the hub or its folder.

    `announce` is told before anything is downloaded.
    """

    def __init__(self, name: str, announce: Callable[[str], None]) -> None:
        try:
            try:
                self._model, tokenizer = _load(name, is_local=True)
            except OSError:
                if Path(name).exists():
                    raise
                size = f" ({_DEFAULT_MEGABYTES} MB)" * (name == DEFAULT_MODEL)
                announce(f'downloading the speech model "{name}"{size} from huggingface.co, this once.')
                self._model, tokenizer = _load(name, is_local=False)
            self._hop = int(self._model.config.inputs_to_logits_ratio)
        # The hub's client, the network and the readers of weights each raise kinds of their own.
        except Exception as error:
            reason = (str(error).strip().splitlines() or [type(error).__name__])[0].partition(". ")[0][:120]
            raise IntonaError(f'the speech model "{name}" cannot be loaded ({reason.rstrip(".")})') from None
        columns = self._model.config.vocab_size
        self._tokens = {token: column for token, column in tokenizer.get_vocab().items() if column < columns}
        self._blank = tokenizer.pad_token_id

    def listen(self, samples: Samples, f0_hz: Frames, progress: Callable[[float], None]) -> Emissions:
        """`samples` is (n, 1 or 2) at the analysis rate, and `f0_hz` the voice's contour."""
        import torch

        hop, count = self._hop, max(1, len(samples) // self._hop)
        chunk, context = (seconds * ANALYSIS_RATE_HZ // hop for seconds in (_CHUNK_S, _CONTEXT_S))
        rows = []
        for start in range(0, count, chunk):
            first, stop = max(0, start - context), min(start + chunk, count)
            excerpt = samples[first * hop : (stop + context) * hop]
            excerpt = np.pad(excerpt, ((0, _WINDOW), (0, 0)))
            voice = favour_voice(excerpt, f0_hz[first * hop * FRAMES_PER_S // ANALYSIS_RATE_HZ :])
            voice = (voice - voice.mean()) / (voice.std() + 1e-5)
            with torch.inference_mode():
                logits = self._model(torch.from_numpy(voice)[None]).logits[0]
            rows.append(logits.log_softmax(-1).numpy()[start - first : stop - first])
            progress(stop / count)
        return Emissions(np.concatenate(rows), hop / ANALYSIS_RATE_HZ, self._tokens, self._blank)


def favour_voice(samples: Samples, f0_hz: Frames) -> Samples:
    """Mono, with the sides turned down, and what lies between the voice's harmonics.

    A model that was trained on speech hears no letters at all in a loud chorus without this.
    """
    hz, times_s, spectra = stft(samples.T, ANALYSIS_RATE_HZ, nperseg=_WINDOW, noverlap=_WINDOW - _HOP)
    mid, side, hz = spectra[0] + spectra[-1], spectra[0] - spectra[-1], hz[:, None]
    mid_power, side_power = (uniform_filter1d(np.abs(each) ** 2, 3) for each in (mid, side))
    centre_gain = np.clip(1 - _SIDE_WEIGHT * side_power / (mid_power + 1e-12), _LEAST_CENTRE_GAIN, 1)
    f0_hz = np.append(f0_hz, 0).take((times_s * FRAMES_PER_S).astype(int), mode="clip")
    harmonic_hz = np.maximum(np.rint(hz / np.maximum(f0_hz, 1)), 1) * f0_hz
    is_harmonic = np.abs(hz - harmonic_hz) < _HARMONIC_WIDTH_HZ + _HARMONIC_WIDTH_SHARE * hz
    gain = centre_gain * np.where(np.where(f0_hz > 0, is_harmonic, hz > _CONSONANTS_FROM_HZ), 1, _BAND_GAIN)
    return istft(mid * gain, nperseg=_WINDOW, noverlap=_WINDOW - _HOP)[1].astype(np.float32)


def _load(name: str, is_local: bool) -> tuple[Any, Any]:
    import transformers

    transformers.logging.set_verbosity_error()
    if is_local:
        transformers.logging.disable_progress_bar()
    else:
        transformers.logging.enable_progress_bar()
    tokenizer = transformers.AutoTokenizer.from_pretrained(name, local_files_only=is_local)
    return transformers.AutoModelForCTC.from_pretrained(name, local_files_only=is_local).eval(), tokenizer
