"""One singer stays in one part, although their tune wanders through the ranges of the others."""

import numpy as np

from intona.choir.heard import Heard
from intona.choir.spectrogram import HOP_S
from intona.config.choir import ChoirPart

_SURE = 0.5
_UNISON_VOICES = 1.7
_COMPANY_RATE = HOP_S / 0.4
_COMPANY_SHARE = 0.4  # of the latest frames: more than a glitch, or the echo of the last note
_COMPANY_MEMORY_FRAMES = 10 / HOP_S
_VOTING_FRAMES = 0.2 / HOP_S
_PHRASE_GAP_FRAMES = 0.5 / HOP_S
_BEYOND_RANGE_SEMITONES = 4
_BARRED = -50.0


class Soloist:
    """Until two voices have been heard together, only the part that began may take a note."""

    def __init__(self, parts: tuple[ChoirPart, ...]) -> None:
        self._parts = parts
        self._votes = np.zeros(len(parts))
        self._company = 0.0
        self._alone_frames = _COMPANY_MEMORY_FRAMES
        self._silent_frames = 0

    def push(self, heard: Heard) -> Heard:
        sure = int((heard.confidence > _SURE).sum())
        chances = 1 / (1 + np.exp(-heard.fit[:, 0])) if sure else np.zeros(len(self._parts))
        has_company = sure > 1 or chances.sum() > _UNISON_VOICES
        self._company += _COMPANY_RATE * (has_company - self._company)
        self._alone_frames = 0 if self._company > _COMPANY_SHARE else self._alone_frames + 1
        if self._alone_frames < _COMPANY_MEMORY_FRAMES:
            self._votes[:] = 0
            return heard
        if sure and self._silent_frames > _PHRASE_GAP_FRAMES and self._is_someone_else(heard.midi[0]):
            self._votes[:] = 0
        self._silent_frames = 0 if sure else self._silent_frames + 1
        if self._votes.sum() < _VOTING_FRAMES:
            self._votes += chances / max(chances.sum(), 1e-9)
            return heard
        fit = np.full_like(heard.fit, _BARRED)
        fit[self._votes.argmax()] = np.logaddexp.reduce(heard.fit, axis=0)
        return heard._replace(fit=fit)

    def _is_someone_else(self, midi: float) -> bool:
        part = self._parts[self._votes.argmax()]
        return not part.lowest - _BEYOND_RANGE_SEMITONES <= midi <= part.highest + _BEYOND_RANGE_SEMITONES
