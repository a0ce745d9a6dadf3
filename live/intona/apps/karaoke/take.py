"""Scoring a recording as fast as it can be read."""

from collections.abc import Iterable, Iterator

import numpy as np

from intona.analysis.engine import Engine
from intona.apps.karaoke.attempt import Attempt, Match
from intona.config import Config
from intona.dsp.echo import EchoCancellers
from intona.model.events import Event
from intona.model.units import Samples
from intona.runtime.engines import ChannelEngines


def score_take(
    match: Match,
    config: Config,
    blocks: Iterable[Samples],
    sample_rate: int,
    late_s: float = 0.0,
    played: Samples | None = None,
) -> Attempt:
    """The song's time 0 lies `late_s` into the blocks, which have a channel for each of several singers.

    `played` is the backing, if the microphone heard it and it is to be cancelled.
    """
    singers = len(match.singers)
    engine = Engine(config, sample_rate) if singers == 1 else ChannelEngines(config, sample_rate, singers)
    attempt = Attempt(match, engine.parts)
    if played is not None:
        blocks = _without_echo(
            blocks, played, round(late_s * sample_rate), EchoCancellers(sample_rate, singers)
        )

    def hear(events: list[Event]) -> None:
        for event in events:
            attempt.hear(event, event.time_s - late_s - match.nudge_ms / 1000 / match.speed)

    for block in blocks:
        hear(engine.push(block))
        if attempt.is_complete:
            break
    hear(engine.flush())
    attempt.finish()
    return attempt


def _without_echo(
    blocks: Iterable[Samples], played: Samples, late: int, cancel: EchoCancellers
) -> Iterator[Samples]:
    position = -late
    for block in blocks:
        reference = np.zeros((len(block), 2), np.float32)
        piece = played[max(0, position) : max(0, position + len(block))]
        reference[max(0, -position) :][: len(piece)] = piece
        position += len(block)
        yield cancel(block, reference)
