"""One singer stays in one part, although their tune wanders through the ranges of the others."""

import numpy as np
from numpy.typing import NDArray

from intona.analysis.choir.heard import Doubles, Heard
from intona.analysis.choir.spectrogram import HOP_S
from intona.config.choir import ChoirPart

_SURE, _SURE_OF_AN_OCTAVE = 0.5, 0.85
_UNISON_VOICES = 1.7
_COMPANY_RATE = HOP_S / 0.4
_COMPANY_SHARE = 0.4  # of the latest frames: more than a glitch, or the echo of the last note
# Each frame with company frees the parts for several without, so that a ghost frees them only briefly.
_FREEDOM_GAIN, _MOST_FREE_FRAMES = 5, 10 / HOP_S
_VOTING_FRAMES = 0.2 / HOP_S
_PHRASE_GAP_FRAMES = 0.5 / HOP_S
_BEYOND_RANGE_SEMITONES = 4
_OVERTONE_REACH = 0.02  # a third of a semitone
_BARRED = -50.0


class Soloist:
    """Unless two voices have lately been heard together, only the part that began may take a note.

    A pitch on an overtone of the lowest, from partial `first_suspect` up, is no proof of a second voice.
    """

    def __init__(self, parts: tuple[ChoirPart, ...], first_suspect: int) -> None:
        self._parts, self._first_suspect = parts, first_suspect
        self._votes = np.zeros(len(parts))
        self._company = self._free_frames = 0.0
        self._silent_frames = 0

    def push(self, heard: Heard) -> Heard:
        is_overtone = self._overtones(heard.midi, heard.confidence)
        confidence = heard.confidence * ~is_overtone
        sure = int((confidence > _SURE).sum())
        chances = 1 / (1 + np.exp(-heard.fit[:, confidence.argmax()])) if sure else np.zeros(len(self._parts))
        has_company = bool(sure > 1 or chances.sum() > _UNISON_VOICES)
        if self._is_free(has_company):
            return heard
        if sure and self._silent_frames > _PHRASE_GAP_FRAMES:
            self._hand_over(heard.midi[confidence.argmax()])
        self._silent_frames = 0 if sure else self._silent_frames + 1
        if self._votes.sum() < _VOTING_FRAMES:
            if has_company:
                return heard
            self._votes += chances / max(chances.sum(), 1e-9)
            return heard._replace(fit=heard.fit + _BARRED * is_overtone)
        fit = np.full_like(heard.fit, _BARRED)
        fit[self._votes.argmax()] = np.logaddexp.reduce(heard.fit, axis=0) + _BARRED * is_overtone
        return heard._replace(fit=fit)

    def _overtones(self, midi: Doubles, confidence: Doubles) -> NDArray[np.bool_]:
        ratios = 2 ** ((midi - midi[confidence > _SURE].min(initial=midi.max(initial=0))) / 12)
        partials = np.round(ratios)
        is_suspect = (partials >= self._first_suspect) | ((partials > 1) & (confidence < _SURE_OF_AN_OCTAVE))
        return is_suspect & (np.abs(ratios - partials) < _OVERTONE_REACH * ratios)

    def _is_free(self, has_company: bool) -> bool:
        self._company += _COMPANY_RATE * (has_company - self._company)
        change = _FREEDOM_GAIN if self._company > _COMPANY_SHARE else -1
        self._free_frames = min(max(self._free_frames + change, 0), _MOST_FREE_FRAMES)
        if self._free_frames > _MOST_FREE_FRAMES / 2:
            self._votes[:] = 0
        return self._free_frames > 0

    def _hand_over(self, midi: float) -> None:
        """A phrase that starts far outside the part's range is somebody else's."""
        part = self._parts[self._votes.argmax()]
        if not part.lowest - _BEYOND_RANGE_SEMITONES <= midi <= part.highest + _BEYOND_RANGE_SEMITONES:
            self._votes[:] = 0
