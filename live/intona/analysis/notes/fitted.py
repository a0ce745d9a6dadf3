"""The numbers that `python -m tools.fit.rules` and `python -m tools.fit.sipth` fit."""

import functools
import json
from pathlib import Path

PATH = Path(__file__).with_suffix(".json")


@functools.cache
def fitted(name: str) -> tuple[float, ...]:
    return tuple(json.loads(PATH.read_text())[name])
