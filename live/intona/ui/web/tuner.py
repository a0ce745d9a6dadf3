"""The tuner's state as `modules/tuner-view.js` draws it.

The trail goes out in two fields, so that a tick is small: `past` once a second, and `fresh` with all since.
"""

from itertools import takewhile
from typing import Any

import msgspec
import numpy as np
from msgspec.structs import replace

from intona.analysis.choir.harmony import chord_name
from intona.apps.tuner.app import TunerState
from intona.apps.tuner.trail import KEPT_S, Reading, Trail
from intona.formats.part_names import full_name
from intona.model.scales import Key
from intona.ui.tuner import IN_TUNE_CENTS, NEAR_CENTS, KeyWindow, gap_to_others, grade_of, side_of
from intona.ui.web.meter import level_of
from intona.ui.web.roll import RollNote

_SHOWN_S = 12.0
_RENEWED_S = 1.0
_IN_DOUBT_S = 0.5  # the needle revises its reading of this much
_KEYS = 15
_GRADES = np.array(["good", "near", "off", None])
_SPECTRUM_HZ, _SPECTRUM_DB = 4000, (-90, -10)


class Needle(msgspec.Struct, frozen=True):
    """`cents` and `grade` are None once the note is over."""

    part: str
    name: str = ""
    verdict: str = ""
    detail: str = ""
    cents: int | None = None
    grade: str | None = None


class Past(msgspec.Struct, frozen=True):
    start_s: float
    end_s: float
    is_held: bool
    contours: list[dict[str, Any]]
    notes: list[RollNote]
    parts: list[str]
    names: list[str]


class TunerPicture:
    def __init__(self) -> None:
        self._window = KeyWindow()
        self._past: Past | None = None

    def fields(self, state: TunerState | None, is_live: bool) -> dict[str, Any]:
        if state is None:
            empty = ("past", "fresh", "keys", "spectrum", "drone", "notice")
            return dict.fromkeys(empty) | {
                "needles": [],
                "facts": [],
                "level": level_of(None),
                "cursor": None,
            }
        past, voice = self._past_of(state), next(iter(state.readings.values()))
        is_framed = not (state.harmony or past.is_held)
        low, high = self._window.follow(voice.key if voice else None, _KEYS)
        since_s = past.end_s - _IN_DOUBT_S
        fresh = {"contours": _contours(state, since_s, state.time_s), "notes": _notes(state, past.start_s)}
        return {
            "past": past,
            "fresh": None if past.is_held else fresh,
            "cursor": (round(state.time_s, 3), is_live and (state.is_playing or not past.is_held)),
            "keys": {"low": low, "high": high} if is_framed else None,
            "needles": _choir(state) if state.harmony else [_solo(state)],
            "facts": _facts(state),
            "level": level_of(state.level_db if is_live else None),
            "spectrum": _spectrum(state),
            "drone": state.drone_key if is_live else None,
            "notice": state.notice if is_live else None,
        }

    def _past_of(self, state: TunerState) -> Past:
        past, is_held = self._past, state.held_s is not None
        end_s = state.time_s if state.held_s is None else state.held_s
        if not past or past.is_held != is_held or end_s - past.end_s > (0 if is_held else _RENEWED_S):
            start_s = max(end_s - (KEPT_S if is_held else _SHOWN_S), 0.0)
            past = self._past = Past(
                start_s,
                end_s,
                is_held,
                _contours(state, start_s, end_s),
                _notes(state, start_s) if is_held else [],
                [full_name(part) for part in state.trails],
                [state.names.name(key) for key in range(128)],
            )
        return past


def _contours(state: TunerState, start_s: float, end_s: float) -> list[dict[str, Any]]:
    contours = []
    for part, trail in enumerate(state.trails.values()):
        times_s, midi, cents = trail.between(start_s, end_s)
        contours.append({"times_s": times_s.round(3), "midi": midi.round(2), "part": part})
        if not state.harmony:
            contours[-1]["grades"] = _GRADES[np.searchsorted([IN_TUNE_CENTS, NEAR_CENTS, np.inf], abs(cents))]
    return contours


def _notes(state: TunerState, start_s: float) -> list[RollNote]:
    notes = (
        RollNote(round(onset_s, 3), round(offset_s, 3), key, part=part)
        for part, trail in enumerate(state.trails.values())
        for onset_s, offset_s, key in _spans(trail, start_s)
    )
    return sorted(notes, key=lambda note: note.onset_s)


def _spans(trail: Trail, start_s: float) -> list[tuple[float, float, int]]:
    sounding = [(trail.sounding.time_s, trail.time_s, trail.sounding.key)] if trail.sounding else []
    return [*takewhile(lambda span: span[1] > start_s, reversed(trail.notes)), *sounding]


def _solo(state: TunerState) -> Needle:
    if not (reading := state.last_reading):
        return Needle("", verdict="Sing a note" if state.held_s is None else "")
    detail = f"{reading.f0_hz:.1f} Hz"
    if vibrato := state.vibrato:
        detail += f" · vibrato {vibrato.rate_hz:.1f} Hz, ±{vibrato.width_cents:.0f}¢"
    needle = _needle("", state, reading, detail)
    return needle if next(iter(state.readings.values())) else replace(needle, cents=None, grade=None)


def _choir(state: TunerState) -> list[Needle]:
    return [
        _needle(full_name(part), state, reading, (gap_to_others(part, state.readings) or [""])[0])
        if reading
        else Needle(full_name(part))
        for part, reading in state.readings.items()
    ]


def _needle(part: str, state: TunerState, reading: Reading, detail: str) -> Needle:
    verdict = f"{reading.cents:+d}¢ {side_of(reading.cents)}".replace("-", "−")
    return Needle(
        part, state.names.name(reading.key), verdict, detail, reading.cents, grade_of(reading.cents)
    )


def _facts(state: TunerState) -> list[str]:
    facts, tonic = [], state.temperament.just_tonic
    if harmony := state.harmony:
        facts.append(f"Chord: {chord_name(harmony.chord, lambda key: state.names.name(key, False)) or '–'}")
        if harmony.drift_cents is not None:
            facts.append(f"Drift {round(harmony.drift_cents):+d}¢")
    facts += [state.key.name] if state.key else []
    facts += [] if tonic is None else [f"Just on {Key.on(tonic).name.split()[0]}"]
    return [*facts, f"A4 = {state.a4_hz:g} Hz"]


def _spectrum(state: TunerState) -> dict[str, Any] | None:
    """Each bin's share of the height."""
    if state.spectrum is None:
        return None
    hz, level_db = state.spectrum
    heights = np.interp(level_db[hz <= _SPECTRUM_HZ], _SPECTRUM_DB, (0, 1)).round(3)
    return {
        "heights": heights,
        "marks": [f"{khz} kHz" if khz else "0" for khz in range(_SPECTRUM_HZ // 1000 + 1)],
    }
