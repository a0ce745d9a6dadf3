"""A piece as sound: its sung parts forward, the accompaniment behind them, and a count-in."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from intona.dsp.organ import BAND_FADE_S, MELODY_FADE_S, click, render_notes
from intona.formats.audio.writing import SAMPLE_RATE, audio_bytes
from intona.formats.writing import VOICE_OOHS
from intona.model.errors import IntonaError
from intona.model.piece import MAX_SONG_S, Piece
from intona.model.timeline import ZERO
from intona.model.units import Samples

_BEHIND_DB = -9.0
"""All that accompanies, together, against the parts that are forward."""
_CLICK_LEVEL, _ACCENT = 1.0, 1.6
_LEAST_COUNT_S = 1.5
_MARGIN_S = 0.3
_PEAK = 0.8


def track_bytes(piece: Piece, format: str, count_in_bars: int = 0) -> bytes:
    return audio_bytes(mix_down(piece, count_in_bars), format, {"title": piece.title, "artist": piece.artist})


def mix_down(piece: Piece, count_in_bars: int = 0) -> Samples:
    """With a count-in, it starts with that. Without one, every note sounds at its own time."""
    piece = piece.without_grace_notes()
    notes = [note for part in piece.all_parts for note in part.notes]
    clicks = list(_count_in(piece, min(n.onset_s for n in notes), count_in_bars)) if notes else []
    start_s = clicks[0][0] - _MARGIN_S if clicks else 0.0
    length_s = max((note.offset_s - start_s for note in notes), default=0.0)
    if length_s > MAX_SONG_S:
        raise IntonaError("the piece is longer than an hour, too long for an audio file. Give an --end.")
    piece = piece.map_notes(lambda n: replace(n, onset_s=n.onset_s - start_s, offset_s=n.offset_s - start_s))

    forward, behind = np.zeros((2, round((length_s + _MARGIN_S) * SAMPLE_RATE)), np.float32)
    for index, part in enumerate(piece.all_parts):
        is_forward = index < len(piece.parts)
        fade_s = MELODY_FADE_S if is_forward or part.program == VOICE_OOHS else BAND_FADE_S
        sound = render_notes(part.notes, SAMPLE_RATE, 1.0, fade_s)
        (forward if is_forward else behind)[: len(sound)] += sound
    # By what sounds, so that one other voice and a whole orchestra leave the line equally clear.
    behind *= 10 ** (_BEHIND_DB / 20) * _loudness(forward) / _loudness(behind)
    forward += behind
    for time_s, level in clicks:
        sound = level * click(SAMPLE_RATE)
        forward[round((time_s - start_s) * SAMPLE_RATE) :][: len(sound)] += sound
    forward *= _PEAK / (max(forward.max(), -forward.min()) or 1)
    return forward


def _count_in(piece: Piece, first_s: float, bars: int) -> Iterator[tuple[float, float]]:
    """The time and level of each click: whole bars, and then the beats that lie before the first note."""
    timeline = piece.timeline
    first = max(timeline.beat(first_s), ZERO)
    bar = timeline.bar_at(first)
    metre = bar.metre
    if bar.end - bar.start < timeline.metre_at(bar.end).bar_quarters and bar.start == 0:
        metre = timeline.metre_at(bar.end)  # a MIDI file's pickup has a metre of its own
    beat_s = 60 * float(metre.beat_quarters) / timeline.tempo_at(first)
    per_bar = round(metre.bar_quarters / metre.beat_quarters)
    into_bar = (first - bar.end) % metre.bar_quarters / metre.beat_quarters if piece.is_written else 0
    whole = per_bar * max(bars, math.ceil(_LEAST_COUNT_S / (per_bar * beat_s)))
    for number in range(whole + math.ceil(into_bar) if bars else 0):
        accent = _ACCENT if number % per_bar == 0 else 1
        yield first_s + float(number - whole - into_bar) * beat_s, _CLICK_LEVEL * accent


def _loudness(samples: Samples) -> float:
    """The root mean square, without the rests."""
    sounding = np.count_nonzero(samples)
    return math.sqrt(float(samples @ samples) / sounding) if sounding else 1.0
