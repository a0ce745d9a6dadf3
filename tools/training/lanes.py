"""Batches in which each lane goes on through one scene, so that the state holds its earlier notes."""

from collections.abc import Callable

import numpy as np
import torch

from intona.analysis.network import shape
from intona.analysis.network.features import HOP, SPAN, Features
from tools.training import loop, targets
from tools.training.corpus import Clip
from tools.training.graph import Named, State

Example = dict[str, np.ndarray]
INHERIT_ODDS = (
    0.25  # some scenes begin in the last one's state: the network learns to run for ever, and to forget
)


def example(scene: Clip) -> Example:
    span = np.pad(scene.audio, (SPAN - shape.LIVE_DELAY * HOP, shape.LIVE_DELAY * HOP))
    by_pitch, sound = Features().push(span, len(scene.audio) // HOP)
    return {"by_pitch": by_pitch, "sound": sound, **targets.wanted(scene)}


def choose(rng: np.random.Generator, shares: dict[str, float]) -> str:
    return str(rng.choice(list(shares), p=np.array(list(shares.values())) / sum(shares.values())))


class Lanes:
    def __init__(
        self, draw: Callable[[], Example], start: State, count: int, frames: int, rng: np.random.Generator
    ) -> None:
        self._draw, self._frames, self._rng = draw, frames, rng
        self._left: list[Example] = [{} for _ in range(count)]
        self._state = {name: values.to(loop.DEVICE) for name, values in start.items()}

    def next(self) -> tuple[Named, State]:
        """The next excerpts, and the state for the model to move on."""
        goes_on = torch.ones(len(self._left), device=loop.DEVICE)
        for lane, left in enumerate(self._left):
            if len(left.get("sound", ())) < self._frames:
                self._left[lane], goes_on[lane] = self._draw(), float(self._rng.random() < INHERIT_ODDS)
        batch = {
            name: loop.to_tensor(np.stack([left[name][: self._frames] for left in self._left], 1)).flatten(
                0, 1
            )
            for name in self._left[0]
        }
        self._left = [{name: rows[self._frames :] for name, rows in left.items()} for left in self._left]
        for name, values in self._state.items():
            depth = max(values.shape[values.dim() // 4] // len(goes_on), 1)  # an image has its rows second
            kept = values.detach().reshape(depth, len(goes_on), -1) * goes_on[:, None]
            self._state[name] = kept.view(values.shape)
        return batch, self._state
