"""The one reader of TOML: configs, presets and exercises."""

import re
import tomllib
from pathlib import Path
from typing import Any

from intona.files.text import read_text
from intona.model.errors import IntonaError

MAX_BYTES = 1 << 16
MAX_KEY_PARTS = 100

_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
# tomllib's time and memory grow with the square of a dotted key's length.
_LONG_KEY = re.compile(
    rf"(?:^|[\[{{,])[ \t]*+(?:{_KEY_PART}[ \t]*+\.[ \t]*+){{{MAX_KEY_PARTS}}}", re.MULTILINE
)


def read_toml(path: Path, what: str, example: str, encoding: str | None = None) -> dict[str, Any]:
    """`what` names the file's kind in messages, and `example` is a line that such a file could hold."""
    return parse_toml(read_text(path, MAX_BYTES, what, encoding), path, example)


def parse_toml(text: str, path: Path, example: str) -> dict[str, Any]:
    if _LONG_KEY.search(text):
        raise IntonaError(f'"{path}" has a key of over {MAX_KEY_PARTS} parts. Write lines such as {example}.')
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise IntonaError(
            f'"{path}" is not valid TOML: {error}. Write lines such as {example}, with words in "quotes".'
        ) from None
