"""Live notes from SiPTH's hysteresis itself, run on the live contour."""

from intona.analysis.notes.hysteresis import NoteCutter
from intona.analysis.notes.trigger import Cue
from intona.config.melody import NotesConfig
from intona.model.events import VOICE
from intona.model.units import HOP_S, to_frames


class HysteresisCues:
    """Announces a note once it is long enough to count, at its mean so far, and holds it until the next.

    The cues are certain, so the trigger only passes them on.
    """

    def __init__(self, config: NotesConfig) -> None:
        self._cutter, self._shortest = NoteCutter(config, VOICE), max(1, to_frames(config.min_s))
        self._announced, self._midi = -1, 0.0

    def push(self, midi: float, reliability: float, level_db: float, onset: float) -> Cue:
        self._cutter.push(midi, level_db, onset, 0.0, [])
        first, frames, mean = self._cutter.open_note()
        if not frames:
            self._midi = 0.0
        if frames < self._shortest or first == self._announced:
            return Cue(0.0, self._midi > 0, self._midi, 1.0)
        self._announced, self._midi = first, mean
        return Cue(1.0, True, mean, 1.0, (frames - 1) * HOP_S)
