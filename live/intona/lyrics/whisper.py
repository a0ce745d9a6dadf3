"""The speech model, Whisper: from half a minute of sound and some tokens to the chances of the next token."""

import json
import os
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from safetensors import safe_open

from intona.lyrics import whisper_graphs
from intona.model.units import ANALYSIS_RATE_HZ, Samples

WINDOW_S = 30
FRAME_S = 0.02

Array = NDArray[np.float32]

_FFT, _HOP = 400, 160
_SLOTS_AT_A_TIME = 64


class Step(NamedTuple):
    """A row for each token that was fed. `attention`, (heads, rows, frames), is where the next is heard."""

    log_chances: Array
    attention: Array


class Whisper:
    """Any size that knows many languages, from the files that OpenAI publishes."""

    def __init__(
        self, config_file: Path, generation_file: Path, vocabulary_file: Path, weights_file: Path
    ) -> None:
        config, generation, vocabulary = (
            json.loads(path.read_bytes()) for path in (config_file, generation_file, vocabulary_file)
        )

        def weights(name: str) -> Array:
            # Opened anew each time, or the whole file would stay mapped, and count as memory.
            with safe_open(weights_file, "numpy") as file:
                return file.get_tensor(name).astype(np.float32, copy=False)

        self.languages = {name.strip("<|>"): token for name, token in generation["lang_to_id"].items()}
        self.start, self.end = generation["decoder_start_token_id"], generation["eos_token_id"]
        self.transcribe = generation["task_to_id"]["transcribe"]
        self.untimed = generation["no_timestamps_token_id"]
        self.no_speech, self.first_time = self.untimed - 1, self.untimed + 1
        # The vocabulary writes each byte that is not printable as a letter from U+0100 on.
        shown = [*range(33, 127), *range(161, 173), *range(174, 256)]
        hidden = dict(enumerate(sorted(set(range(256)) - set(shown)), 256))
        self._tokens = {
            text.translate(hidden).encode("latin-1"): token
            for text, token in vocabulary.items()
            if token < self.end
        }
        self.spellings = sorted(self._tokens, key=self._tokens.__getitem__)
        # Numbers are to be spelt out, as they are sung.
        self.not_words = [token for text, token in self._tokens.items() if re.search(rb"\d", text)]
        self.not_words += [token for token in generation["suppress_tokens"] if token < self.end]

        threads = int(os.environ.get("OMP_NUM_THREADS") or 0)
        self.decoder = whisper_graphs.decoder(weights, config, generation["alignment_heads"], threads)
        self.embeddings = weights("model.decoder.embed_tokens.weight").astype(np.float16)
        self.positions = weights("model.decoder.embed_positions.weight")
        self.projector = whisper_graphs.projector(weights, config, threads)
        self._encoder = whisper_graphs.encoder(weights, config, threads)
        self._mel_filters = _mel_filters(config["num_mel_bins"])

    def tokens(self, word: str) -> list[int]:
        """By byte-pair encoding: the pair that makes the commonest token is joined, again and again."""
        pieces = [bytes([byte]) for byte in word.encode(errors="replace")]
        while known := [
            (t, i) for i, (a, b) in enumerate(pairwise(pieces)) if (t := self._tokens.get(a + b))
        ]:
            _, place = min(known)
            pieces[place : place + 2] = [pieces[place] + pieces[place + 1]]
        return [self._tokens[piece] for piece in pieces]

    def encode(self, samples: Samples) -> Array:
        """`samples` are mono, at the analysis rate, and no longer than the window."""
        padded = np.pad(
            np.pad(samples, (0, WINDOW_S * ANALYSIS_RATE_HZ - len(samples))), _FFT // 2, "reflect"
        )
        frames = np.lib.stride_tricks.sliding_window_view(padded, _FFT)[::_HOP][:-1]
        power = np.abs(np.fft.rfft(frames * np.hanning(_FFT + 1)[:-1])) ** 2
        mel = np.log10(np.maximum(self._mel_filters @ power.T, 1e-10))
        mel = (np.maximum(mel, mel.max() - 8) + 4) / 4
        return self._encoder.run(None, {"mel": mel[None].astype(np.float32)})[0]


class Decoder:
    """The model at work on one encoded window. Texts that begin alike share the work on their beginning.

    A text is known by its `slots`: the places in the cache of its tokens so far.
    """

    def __init__(self, model: Whisper, encoded: Array) -> None:
        self.model = model
        heard = model.projector.run(None, {"encoded": encoded})
        self._heard = {f"heard{place}": each for place, each in enumerate(heard)}
        self._cache = np.zeros((len(heard), len(heard[0]), 1, whisper_graphs.HEAD_SIZE), np.float32)

    def read(self, tokens: Sequence[int]) -> Step:
        """A whole text at once, which then has the first slots."""
        count = len(tokens)
        return self._feed(tokens, range(count), [[]] * count, np.tri(count, dtype=bool), list(range(count)))

    def extend(self, texts: Sequence[list[int]], tokens: Sequence[int]) -> tuple[Step, list[list[int]]]:
        """One more token for each text, and the slots that each then has. Other texts are forgotten."""
        used = set().union(*texts)
        free = [slot for slot in range(len(used) + len(tokens)) if slot not in used][: len(tokens)]
        step = self._feed(tokens, [len(each) for each in texts], texts, np.eye(len(tokens), dtype=bool), free)
        return step, [[*slots, slot] for slots, slot in zip(texts, free, strict=True)]

    def _feed(
        self,
        tokens: Sequence[int],
        positions: Sequence[int],
        texts: Sequence[list[int]],
        sees: NDArray[np.bool_],
        free: list[int],
    ) -> Step:
        size = self._cache.shape[2]
        mask = np.full((len(tokens), size + len(tokens)), -np.inf, np.float32)
        mask[:, size:][sees] = 0
        for row, slots in zip(mask, texts, strict=True):
            row[slots] = 0
        embedded = self.model.embeddings[list(tokens)] + self.model.positions[list(positions)]
        cache = {f"cache{place}": each for place, each in enumerate(self._cache)}
        logits, attention, *fresh = self.model.decoder.run(
            None, {"embedded": embedded, "mask": mask, **cache, **self._heard}
        )
        if max(free) >= size:
            self._cache = np.pad(
                self._cache, ((0, 0), (0, 0), (0, max(free) - size + _SLOTS_AT_A_TIME), (0, 0))
            )
        self._cache[:, :, free] = fresh
        return Step(log_softmax(logits), attention)


def log_softmax(logits: Array) -> Array:
    lowered = logits - logits.max(axis=-1, keepdims=True)
    return lowered - np.log(np.exp(lowered).sum(axis=-1, keepdims=True))


def _mel_filters(bands: int) -> NDArray[np.floating]:
    """Slaney's: triangles of equal area, on a scale that is linear up to 1 kHz, which is 15 mels."""
    step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(ANALYSIS_RATE_HZ / 2000) / step, bands + 2)
    edges_hz = np.where(mels < 15, mels * 1000 / 15, 1000 * np.exp(step * (mels - 15)))
    hz = np.fft.rfftfreq(_FFT, 1 / ANALYSIS_RATE_HZ)
    triangles = (edges_hz[band : band + 3] for band in range(bands))
    return np.array([np.interp(hz, edges, (0, 2 / (edges[2] - edges[0]), 0)) for edges in triangles])
