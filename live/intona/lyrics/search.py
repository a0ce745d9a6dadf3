"""The likeliest lines in one stretch, by a beam search that knows where somebody sings.

Whisper writes a line as a time, words and a time. Left to itself it may stop after the first line, skip a
verse, or say one thing for ever. Here a reading pays for the singing that it leaves without words.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.lyrics.whisper import FRAME_S, Array, Decoder, Whisper

_MOST_TOKENS = 440  # the model has 448 places
_MOST_TOKENS_PER_S = 16
_LATEST_FIRST_FRAME = 50
_BEAM_WIDTH = 6.0  # in natural log-odds, below the best reading
_WORDLESS_COST_PER_S = 0.7
_LONGEST_TOKEN_S = 1.5
_MOST_REPEATS, _LONGEST_LOOP = 8, 12


class Segment(NamedTuple):
    """Times are those of the stretch. There is a log-chance for each token."""

    start_s: float
    end_s: float
    tokens: tuple[int, ...]
    log_chances: tuple[float, ...]


class _Reading(NamedTuple):
    score: float
    tokens: tuple[int, ...]
    log_chances: tuple[float, ...]
    slots: list[int]


def best_segments(
    decoder: Decoder, language: str, is_sung: NDArray[np.bool_], beams: int = 4
) -> list[Segment]:
    """`is_sung` has one value for each of the model's frames, up to the end of the stretch."""
    model = decoder.model
    opening = [model.start, model.languages[language], model.transcribe]
    rows = decoder.read(opening).log_chances[-1:]
    live, ended = [_Reading(0.0, (), (), list(range(len(opening))))], list[_Reading]()
    sung_s = np.append(0, np.cumsum(is_sung)) * FRAME_S

    def merit(reading: _Reading) -> float:
        worded_s = sum(
            min(
                sung_s[round(end_s / FRAME_S)] - sung_s[round(start_s / FRAME_S)],
                _LONGEST_TOKEN_S * len(words),
            )
            for start_s, end_s, words, _ in _segments(reading, model, len(is_sung))
        )
        return (reading.score - _WORDLESS_COST_PER_S * (sung_s[-1] - worded_s)) / len(reading.tokens)

    for _ in range(min(_MOST_TOKENS, round(_MOST_TOKENS_PER_S * (1 + len(is_sung) * FRAME_S)))):
        longer = [
            _Reading(each.score + chance, (*each.tokens, token), (*each.log_chances, chance), each.slots)
            for each, row in zip(live, rows, strict=True)
            for token, chance in _next_tokens(each.tokens, row, model, len(is_sung), beams + 1)
        ]
        live = []
        for reading in sorted(longer, key=lambda each: -each.score):
            if len(live) == beams or (live and reading.score < live[0].score - _BEAM_WIDTH):
                break
            (ended if reading.tokens[-1] == model.end else live).append(reading)
        is_beaten = (
            live and len(ended) >= beams and max(map(merit, ended)) > live[0].score / len(live[0].tokens)
        )
        if not live or is_beaten:
            break
        step, slots = decoder.extend([each.slots for each in live], [each.tokens[-1] for each in live])
        rows, live = (
            step.log_chances,
            [each._replace(slots=own) for each, own in zip(live, slots, strict=True)],
        )
    return list(_segments(max(ended or live, key=merit), model, len(is_sung)))


def _next_tokens(
    tokens: tuple[int, ...], row: Array, model: Whisper, frames: int, count: int
) -> list[tuple[int, float]]:
    """The likeliest that may follow, with their log-chances. All times count as one choice, the best."""
    words, times = row[: model.end].copy(), row[model.first_time :][: frames + _LATEST_FIRST_FRAME].copy()
    stamps = [token - model.first_time for token in tokens if token >= model.first_time]
    is_in_line = len(stamps) % 2 == 1
    is_line_empty = is_in_line and tokens[-1] >= model.first_time
    words[model.not_words if is_in_line else slice(None)] = -np.inf
    words[list(_loops(tokens))] = -np.inf
    if not stamps:
        times[_LATEST_FIRST_FRAME + 1 :] = -np.inf
    else:
        times[: len(times) if is_line_empty else stamps[-1] + is_in_line] = -np.inf
    choices = {int(token): words[token] for token in np.argpartition(-words, count)[:count]}
    choices[model.first_time + int(times.argmax())] = all_times = np.logaddexp.reduce(times)
    choices[model.end] = end = row[model.end] if stamps and not is_line_empty else -np.inf
    total = np.logaddexp.reduce([np.log(np.exp(words).sum() + 1e-30), all_times, end])
    return [(token, float(chance - total)) for token, chance in choices.items() if chance > -np.inf]


def _loops(tokens: tuple[int, ...]) -> Iterator[int]:
    """The tokens that would go on with something that has been said too often in a row."""
    for period in range(1, _LONGEST_LOOP + 1):
        if tokens[-period:] * _MOST_REPEATS == tokens[-period * _MOST_REPEATS :] != ():
            yield tokens[-period]


def _segments(reading: _Reading, model: Whisper, frames: int) -> Iterator[Segment]:
    pairs = (pair for pair in zip(reading.tokens, reading.log_chances, strict=True) if pair[0] != model.end)
    runs = [tuple(zip(*run, strict=True)) for _, run in groupby(pairs, lambda pair: pair[0] < model.end)]
    runs.append(((model.first_time + frames,), ()))
    for (before, _), (words, chances), (after, _) in zip(runs[::2], runs[1::2], runs[2::2], strict=False):
        start_s, end_s = (min(token - model.first_time, frames) * FRAME_S for token in (before[-1], after[0]))
        yield Segment(start_s, end_s, words, chances)
