"""From sung notes to written ones: keys, a key signature, a tempo and bars."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from intona.config.tuning import TuningConfig
from intona.model.errors import warn
from intona.model.metre import MAX_BPM, MIN_BPM, Metre
from intona.model.note import PartNote
from intona.model.piece import Part, Piece
from intona.model.scales import Key, requested_key
from intona.model.take import Take
from intona.model.timeline import ZERO, Timeline
from intona.notation.band import Pulse
from intona.notation.beats import find_beats
from intona.notation.evidence import gather_evidence, ticks_of_onsets
from intona.notation.keys import likely_keys, written_keys
from intona.notation.layout import lay_out
from intona.notation.reading import Rhythm
from intona.notation.rhythm import find_rhythm, find_rhythm_with_band
from intona.notation.settings import NotationSettings
from intona.notation.steady import at_one_tempo
from intona.notation.talk import sung_span
from intona.notation.values import place_notes

Parts = Mapping[str, Sequence[PartNote]]

_PLAIN_BPM = 100.0


@dataclass(frozen=True)
class Notation:
    """`piece` is as written, with a tempo map on the recording's clock.

    `sung` has one tempo, the same metre and key, and every note at its own time. `pickup` is in beats from
    the first note to a bar line. `runners_up` are the options for readings that were nearly chosen, and
    `remarks` say what else the user should know.
    """

    piece: Piece
    sung: Piece
    pickup: float = 0.0
    runners_up: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    @property
    def printed(self) -> Piece:
        """As written, at one steady tempo."""
        return replace(self.piece, timeline=replace(self.piece.timeline, tempos=self.sung.timeline.tempos))

    def quantized(self, settings: NotationSettings) -> Piece:
        """For a DAW: with the tempo map, or else on the grid of the one tempo that was given."""
        if settings.bpm is None:
            return self.piece
        has_bar_lines = (settings.pickup, settings.downbeat_s) != (None, None)
        return at_one_tempo(self.piece, settings.bpm, keeps_bar_lines=has_bar_lines)

    def summary(self) -> str:
        timeline = self.sung.timeline
        metre, key = timeline.metre_at(ZERO), timeline.key_at(ZERO) or Key()
        chosen = f"{key.name}, {timeline.tempo_at(ZERO) / metre.beat_quarters:g} beats a minute, {metre.name}"
        pickup = f", pickup {_beats(self.pickup)}" if self.pickup else ""
        close = [f"Nearly as likely: {'; '.join(self.runners_up)}."] if self.runners_up else []
        return " ".join([f"{chosen}{pickup}.", *close, *self.remarks])


def notate(
    take: Take | Parts,
    settings: NotationSettings | None = None,
    tuning: TuningConfig | None = None,
    band: Pulse | None = None,
) -> Notation:
    """Parts go from the top down, and `tuning` is what they were transcribed with.

    `band` is the pulse of a recording in which one plays.
    Of a take, talk and the notes that are only scoops are left off the page. Plain notes are all written.
    """
    settings, tuning = settings or NotationSettings(), tuning or TuningConfig()
    is_heard = isinstance(take, Take)
    sung = _in_range(
        {name: part.notes for name, part in take.parts.items()} if isinstance(take, Take) else take, settings
    )
    song, remarks = sung, list[str]()
    if isinstance(take, Take) and len(sung) == 1:
        song, remarks = _without_talk(sung, take, settings, band is not None)
    if not any(song.values()):
        piece = _unwritten(
            sung, requested_key(tuning) or Key(), settings.metre or Metre(), settings.bpm or _PLAIN_BPM
        )
        return Notation(piece, piece)

    with_keys = _with_written_keys(song, tuning)
    parts = [[with_keys[id(note)] for note in notes] for notes in song.values()]
    evidence, sources = gather_evidence(parts, is_heard)
    beats = band and find_beats(band, settings, next(notes for notes in parts if notes))
    rhythm, *others = (
        [find_rhythm_with_band(evidence, settings, beats)] if beats else find_rhythm(evidence, settings)
    )
    of_onsets = ticks_of_onsets(
        evidence, dict(zip(rhythm.onsets.tolist(), rhythm.ticks.tolist(), strict=True))
    )
    ticks = {source: tick for onset, tick in of_onsets.items() for source in sources[onset]}
    grid = replace(rhythm.grid, finest=settings.finest)
    placed = {
        name: place_notes(
            notes, [ticks.get((part, note)) for note in range(len(notes))], grid, keeps_all=not is_heard
        )
        for part, (name, notes) in enumerate(zip(song, parts, strict=True))
    }
    key, *other_keys = likely_keys([[note for _, note in notes] for notes in placed.values()], tuning)
    piece, pickup = lay_out(placed, replace(rhythm, grid=grid), key, has_pickup=bool(settings.pickup))
    every_note = {name: [with_keys.get(id(note), note) for note in notes] for name, notes in sung.items()}
    return Notation(
        piece,
        _unwritten(every_note, key, grid.metre, settings.bpm or _whole_bpm(rhythm)),
        pickup,
        (*map(_options_for, others), *(f'--key "{other.name}"' for other in other_keys)),
        (*remarks, *["The beat is the band's."] * bool(beats)),
    )


def _in_range(parts: Parts, settings: NotationSettings) -> Parts:
    start_s, end_s = settings.start_s or -math.inf, settings.end_s or math.inf
    kept = {
        name: [note for note in notes if start_s <= note.onset_s < end_s] for name, notes in parts.items()
    }
    if any(parts.values()) and not any(kept.values()):
        onsets_s = [note.onset_s for notes in parts.values() for note in notes]
        warn(f"--start and --end leave no notes. They lie from {min(onsets_s):.1f} to {max(onsets_s):.1f} s.")
    return kept


def _without_talk(
    parts: Parts, take: Take, settings: NotationSettings, has_band: bool
) -> tuple[Parts, list[str]]:
    """An end that the user has set stays where it is."""
    ((name, notes),) = parts.items()
    span = sung_span(notes, take.first.contour, has_band)
    first = span.start if settings.start_s is None else 0
    end = span.stop if settings.end_s is None else len(notes)
    remarks = []
    if first > 0:
        remarks.append(f"Talk before {notes[first].onset_s:.1f} s is left out; --start 0 keeps it.")
    if end < len(notes):
        after_s, length_s = notes[end - 1].offset_s, math.ceil(take.duration_s)
        remarks.append(f"Talk after {after_s:.1f} s is left out; --end {length_s} keeps it.")
    return {name: notes[first:end]}, remarks


def _with_written_keys(parts: Parts, tuning: TuningConfig) -> dict[int, PartNote]:
    """By the identity of each note. Parts that sing together drift together."""
    notes = sorted((note for notes in parts.values() for note in notes), key=lambda note: note.onset_s)
    return {
        id(note): note.with_key(key) for note, key in zip(notes, written_keys(notes, tuning), strict=True)
    }


def _unwritten(parts: Parts, key: Key, metre: Metre, bpm: float) -> Piece:
    steady = Timeline(((ZERO, float(bpm * metre.beat_quarters)),), ((ZERO, metre),), ((ZERO, key),))
    piece = Piece("", tuple(Part.sung(name, notes) for name, notes in parts.items()), steady)
    return piece.map_notes(lambda note: replace(note, start=None, end=None))


def _whole_bpm(rhythm: Rhythm) -> int:
    return min(max(round(rhythm.bpm), MIN_BPM), MAX_BPM)


def _options_for(rhythm: Rhythm) -> str:
    return f"--bpm {_whole_bpm(rhythm)} --time {rhythm.grid.metre.name} --pickup {_beats(rhythm.pickup)}"


def _beats(beats: float) -> str:
    """As `--pickup` reads them: 1.5, or 2/3."""
    return f"{beats:g}" if beats % 0.125 == 0 else str(Fraction(beats).limit_denominator(144))
