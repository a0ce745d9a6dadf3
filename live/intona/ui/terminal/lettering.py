"""Note names three rows tall, to be read from behind a microphone stand."""

from functools import cache

HEIGHT = 3

# Five rows of pixels for each character; two pixels make one cell.
_GLYPHS = {
    "A": ".###. #...# ##### #...# #...#",
    "B": "####. #...# ####. #...# ####.",
    "C": ".#### #.... #.... #.... .####",
    "D": "####. #...# #...# #...# ####.",
    "E": "##### #.... ####. #.... #####",
    "F": "##### #.... ####. #.... #....",
    "G": ".#### #.... #..## #...# .####",
    "L": "#... #... #... #... ####",
    "M": "#...# ##.## #.#.# #...# #...#",
    "R": "####. #...# ####. #..#. #...#",
    "S": ".#### #.... .###. ....# ####.",
    "T": "##### ..#.. ..#.. ..#.. ..#..",
    "a": ".... .### #..# #..# .###",
    "e": ".... .##. #### #... .###",
    "i": "# . # # #",
    "l": "#. #. #. #. .#",
    "o": ".... .##. #..# #..# .##.",
    "#": ".#.#. ##### .#.#. ##### .#.#.",
    "b": "#... #... ###. #..# ###.",
}


@cache
def large(name: str) -> tuple[str, ...]:
    """The rows of a name without its octave: "F#", "Bb", "Sol"."""
    glyphs = [_GLYPHS[character].split() for character in name]
    pixels = [".".join(row) for row in zip(*glyphs, strict=True)]
    pixels.insert(0, "." * len(pixels[0]))
    return tuple(
        "".join(" ▄▀█"[2 * (upper == "#") + (lower == "#")] for upper, lower in zip(*pair, strict=True))
        for pair in zip(pixels[::2], pixels[1::2], strict=True)
    )
