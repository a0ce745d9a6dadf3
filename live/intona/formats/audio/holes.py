"""How many frames were lost in each hole of a file that has no timestamps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.formats.audio import Unreadable

Sizes = NDArray[np.int32]

# An AC-3 frame is padded by two bytes, and an MP3 frame by one.
_PADDING_BYTES = 2
_NEIGHBOURS = 8
_CONTEXT_FRAMES = 4
_SEARCHED_FRAMES = 2000
_MAX_ERROR_S = 0.015


class _Estimate(NamedTuple):
    frames: float
    support: float
    """The share of the evidence that is for this number, from 0 to 1."""
    runner_up: int = 0
    runner_up_support: float = 0.0

    def halfway(self) -> "_Estimate":
        """Between two counts, which is near enough to both if frames are short."""
        if abs(self.runner_up - self.frames) != 1 or not self.runner_up_support:
            return self
        return _Estimate((self.frames + self.runner_up) / 2, self.support + self.runner_up_support)


def count_lost_frames(
    sizes: Sizes, holes: dict[int, int], missing: int, frame_s: float
) -> tuple[dict[int, float], bool]:
    """The frames of each hole, and whether those numbers are certain. A mere guess is refused.

    `sizes` are the bytes of the frames that are left, and `holes` the bytes lost before some of them.
    `missing` is how many more frames the header states, if it does.
    """
    if not holes:
        return {}, True
    if is_constant := int(np.ptp(sizes)) <= _PADDING_BYTES:
        estimates = {place: _at_constant_rate(sizes, hole) for place, hole in holes.items()}
    else:
        places = np.array(list(holes))
        estimates = {place: _by_nearest_neighbours(sizes, places, place, holes[place]) for place in holes}
    lost = {place: each.frames for place, each in estimates.items()}
    in_doubt = [place for place, each in estimates.items() if each.support < 1]
    if missing >= len(holes):
        unexplained = missing - sum(lost.values())
        suspects = in_doubt or list(holes)
        if not unexplained or (len(suspects) == 1 and lost[suspects[0]] + unexplained > 0):
            lost[suspects[0]] += unexplained
            return lost, is_constant or len(holes) == 1
    else:
        # A piece of a broadcast starts in the middle of a frame, and has no true start to miss.
        suspects = [place for place in in_doubt if place or holes[place] > sizes.max()]
        if not suspects:
            return lost, is_constant and not in_doubt
        best = estimates[suspects[0]]
        best = best.halfway() if frame_s / 2 <= _MAX_ERROR_S else best
        if len(suspects) == 1 and best.support > 0.5:
            return lost | {suspects[0]: best.frames}, False
    raise Unreadable(
        f"is damaged at {suspects[0] * frame_s:.1f} s, and has no timestamps to tell how much is lost, "
        "so later notes would be at wrong times"
    )


def _at_constant_rate(sizes: Sizes, hole: int) -> _Estimate:
    """Unless a whole number of frames fits, bytes were taken out or put in."""
    frame_bytes = float(sizes[:_SEARCHED_FRAMES].mean())
    frames = max(1, round(hole / frame_bytes))
    slack_bytes = 2 * _PADDING_BYTES * (1 + frames / len(sizes[:_SEARCHED_FRAMES]))
    return _Estimate(frames, float(abs(hole - frames * frame_bytes) <= slack_bytes))


def _by_nearest_neighbours(sizes: Sizes, places: NDArray[np.int64], place: int, hole: int) -> _Estimate:
    """A vote among the whole stretches of as many bytes that lie between the most similar frames."""
    first = max(place - _SEARCHED_FRAMES, 0)
    sizes, places, place = sizes[first : place + _SEARCHED_FRAMES], places - first, place - first
    positions = np.concatenate([[0], np.cumsum(sizes)])
    starts = np.flatnonzero(positions + hole <= positions[-1])
    middles = (positions[:-1] + positions[1:]) / 2
    stops = np.maximum(np.searchsorted(middles, positions[starts] + hole), starts + 1)
    is_whole = np.searchsorted(places, starts, "right") >= np.searchsorted(places, stops)
    starts, stops = starts[is_whole], stops[is_whole]
    # An encoder's first frames are like no others.
    if len(starts) < _NEIGHBOURS or place + first < _CONTEXT_FRAMES:
        return _Estimate(max(1, round(hole / sizes.mean())), 0.0)
    # Row n has the frames before frame n, and row n + _CONTEXT_FRAMES those from it on.
    padded = np.pad(np.log(sizes), _CONTEXT_FRAMES, "edge")
    before = np.lib.stride_tricks.sliding_window_view(padded, _CONTEXT_FRAMES)
    after = before[_CONTEXT_FRAMES:]
    distances = (np.abs(before[starts] - before[place]) + np.abs(after[stops] - after[place])).sum(axis=1)
    votes = np.bincount((stops - starts)[np.argsort(distances, kind="stable")[:_NEIGHBOURS]])
    best, runner_up = np.argsort(-votes, kind="stable")[:2].tolist()
    return _Estimate(best, votes[best] / _NEIGHBOURS, runner_up, votes[runner_up] / _NEIGHBOURS)
