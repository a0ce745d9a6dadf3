"""Text several rows tall, in half blocks, to be read across a room."""

import unicodedata
from functools import cache, lru_cache

import numpy as np
from anyascii import anyascii
from PIL import Image, ImageDraw, ImageFont

LEAST_ROWS = 5

_BASELINE = 0.78  # of the height
_NOT_LATIN_FROM = 0x370
_BLOCKS = np.array([" ", "▄", "▀", "█"])


def can_draw(text: str) -> bool:
    """The font has Latin letters only."""
    return all(ord(character) < _NOT_LATIN_FROM or not character.isalnum() for character in text)


@lru_cache(maxsize=1024)
def big_letters(text: str, rows: int) -> tuple[str, ...]:
    """Each row holds two pixels. Accents are left off."""
    text, font = anyascii(unicodedata.normalize("NFC", text)), _font(rows)
    image = Image.new("1", (max(1, round(font.getlength(text, "1"))), 2 * rows))
    ImageDraw.Draw(image).text((0, round(_BASELINE * 2 * rows)), text, 1, font, "ls")
    pixels = np.array(image, int)
    return tuple("".join(row) for row in _BLOCKS[2 * pixels[::2] + pixels[1::2]])


@cache
def _font(rows: int) -> ImageFont.FreeTypeFont:
    font = ImageFont.load_default(2 * rows)
    assert isinstance(font, ImageFont.FreeTypeFont)
    return font
