"""The demo's singer, who has the habits that trouble a pitch tracker."""

from intona.dsp.singer import Voice, sing
from intona.formats.tunes import AMAZING_GRACE as TUNE
from intona.model.note import PartNote
from intona.model.units import Samples

__all__ = ["TUNE", "demo_notes", "sing_demo"]

_LEAD_IN_S = 0.6
_BREATH_S = 0.35
_LINE_ENDS = ("sound", "found")
_VOICE = Voice(
    vibrato_cents=40, vibrato_delay_s=0.5, scoop_cents=120, glide_s=0.06, jitter_cents=6, breaths=True
)


def demo_notes() -> list[PartNote]:
    return [
        PartNote.at_pitch(
            _LEAD_IN_S + onset_s, _LEAD_IN_S + offset_s - _BREATH_S * (syllable in _LINE_ENDS), key, syllable
        )
        for (onset_s, offset_s, key), syllable in zip(TUNE.timed(), TUNE.lyrics.split(), strict=True)
    ]


def sing_demo(sample_rate: int) -> Samples:
    notes = demo_notes()
    return sing(notes, sample_rate, _VOICE, duration_s=notes[-1].offset_s + _LEAD_IN_S)
