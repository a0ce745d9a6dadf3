"""Amateurs who sing known tunes from memory: which written note each heard note stands for.

The recordings have no note labels, so these are made here, by aligning each with the start of its tune.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from intona import transcribe
from intona.dsp.kernel import kernel
from intona.formats.reading import read_piece
from intona.model.note import PartNote
from intona.model.piece import Piece
from intona.model.take import Take

EXTRA = -1
FEWEST_NOTES, MOST_COST = 8, 1.3
"""A take is kept if so many notes match, at no more than this mean cost."""
_EXTRA_COST, _MISSED_COST = 2.0, 3.0
_PITCH_SPREAD, _TIMING_SPREAD = 0.7, 0.22


def aligned_takes(folder: Path) -> Iterator[tuple[Take, Piece, np.ndarray]]:
    """Each take that can be aligned, with its tune and what `align` gives."""
    tunes = {path.stem: read_piece(path) for path in folder.glob("*.mid")}
    for path in sorted(folder.glob("*.opus")):
        take, tune = transcribe(path).take, tunes[path.stem.split("-")[1]]
        if (indices := align(take.first.notes, tune.all_parts[0].notes)) is not None:
            yield take, tune, indices


def align(heard: Sequence[PartNote], tune: Sequence[PartNote]) -> np.ndarray | None:
    """For each heard note, the index of the written one that starts there, or `EXTRA`. None if it is lost."""
    if len(heard) < FEWEST_NOTES:
        return None
    sung = np.array([(note.onset_s, note.duration_s, note.midi) for note in heard])
    written = np.array([(note.onset_s, note.key) for note in tune[: 2 * len(heard)]])
    middle = np.median(sung[:, 2]) - np.median(written[: len(heard), 1])
    cost, indices = min(
        (
            _best_path(sung, written, offset, stretch)
            for offset in middle + np.arange(-3, 3.1, 0.5)
            for stretch in np.geomspace(0.35, 2.8, 22)
        ),
        key=lambda path: path[0],
    )
    is_kept = np.sum(indices != EXTRA) >= FEWEST_NOTES and cost < MOST_COST * len(heard)
    return indices if is_kept else None


@kernel
def _best_path(
    sung: np.ndarray, written: np.ndarray, offset: float, stretch: float
) -> tuple[float, np.ndarray]:
    """A state is a heard onset on a written one. Its pitch is the longest note's until the next."""
    count = len(sung)
    costs = np.full((count + 1, len(written)), np.inf)
    origins = np.full((count + 1, len(written), 2), -1)
    for first in range(3):
        for place in range(3):
            costs[first, place] = _EXTRA_COST * first + _MISSED_COST * place
    for index in range(count):
        for place in range(len(written) - 3):
            for after in range(index + 1, min(index + 4, count) + 1):
                pitch = sung[index + sung[index:after, 1].argmax(), 2]
                cost = costs[index, place] + _EXTRA_COST * (after - index - 1)
                cost += min(0.5 * ((pitch - offset - written[place, 1]) / _PITCH_SPREAD) ** 2, 4.0)
                for step in range(1, 4):
                    total = cost + _MISSED_COST * (step - 1)
                    if after < count:
                        meant_s = stretch * (written[place + step, 0] - written[place, 0])
                        ratio = (sung[after, 0] - sung[index, 0] + 0.1) / (meant_s + 0.1)
                        total += min(0.5 * (np.log(ratio) / _TIMING_SPREAD) ** 2, 6.0)
                    if total < costs[after, place + step]:
                        costs[after, place + step] = total
                        origins[after, place + step, 0], origins[after, place + step, 1] = index, place
    indices, last = np.full(count, EXTRA), costs[count].argmin()
    index, place = origins[count, last]
    while index >= 0:
        indices[index] = place
        index, place = origins[index, place]
    return costs[count, last], indices
