"""Pictures of terminal views, for the docs. Needs the DejaVu fonts, which come with matplotlib."""

from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont
from rich.console import RenderableType
from rich.style import Style

from intona.ui.terminal import theme
from intona.ui.terminal.canvas import Canvas
from intona.ui.terminal.screen import rasterise

CELL_WIDTH, CELL_HEIGHT, MARGIN = 10, 20, 12
_FINE = 4  # Shapes are drawn this much larger, then reduced, for smooth edges.
_COLOURS = 64

# Terminals draw these themselves, so that they join up. Rectangles, as shares of the cell.
_LEFT, _RIGHT = (0, 0.475, 0.55, 0.525), (0.45, 0.475, 1, 0.525)
_UP, _DOWN = (0.45, 0, 0.55, 0.525), (0.45, 0.475, 0.55, 1)
_SHAPES = {
    "█": [(0, 0, 1, 1)],
    "▀": [(0, 0, 1, 0.5)],
    "▄": [(0, 0.5, 1, 1)],
    "▌": [(0, 0, 0.5, 1)],
    "▐": [(0.5, 0, 1, 1)],
    "▗": [(0.5, 0.5, 1, 1)],
    "▖": [(0, 0.5, 0.5, 1)],
    "▝": [(0.5, 0, 1, 0.5)],
    "▘": [(0, 0, 0.5, 0.5)],
    "━": [(0, 0.4, 1, 0.6)],
    "─": [_LEFT, _RIGHT],
    "│": [_UP, _DOWN],
    "┴": [_LEFT, _RIGHT, _UP],
    "┼": [_LEFT, _RIGHT, _UP, _DOWN],
    "└": [_RIGHT, _UP],
    "┘": [_LEFT, _UP],
}
_BRAILLE_DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))


def save_png(view: RenderableType, path: Path, width: int = 80, height: int = 24) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    picture(view, width, height).quantize(2 * _COLOURS, dither=Image.Dither.NONE).save(path, optimize=True)


def save_gif(
    views: Sequence[RenderableType], path: Path, width: int = 80, height: int = 24, fps: float = 12.5
) -> None:
    pictures = [picture(view, width, height) for view in views]
    # One palette for all frames, so that only what moves is stored.
    samples = pictures[:: max(1, len(pictures) // 12)]
    sheet = Image.new("RGB", (samples[0].width, samples[0].height * len(samples)))
    for place, sample in enumerate(samples):
        sheet.paste(sample, (0, place * sample.height))
    palette = sheet.quantize(_COLOURS, method=Image.Quantize.MAXCOVERAGE)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    path.parent.mkdir(parents=True, exist_ok=True)
    first.save(path, save_all=True, append_images=rest, duration=1000 / fps, loop=0, optimize=True)


def picture(view: RenderableType, width: int, height: int) -> Image.Image:
    canvas = view if isinstance(view, Canvas) else rasterise(view, width, height)
    size = (width * CELL_WIDTH + 2 * MARGIN, height * CELL_HEIGHT + 2 * MARGIN)
    image = Image.new("RGB", size, theme.PAPER)
    for y in range(canvas.height):
        x, top = MARGIN, MARGIN + y * CELL_HEIGHT
        for text, name in canvas.runs(y):
            style = Style.parse(f"{theme.BASE} {name}")
            assert style.color and style.bgcolor
            ink, paper = (tuple(colour.get_truecolor()) for colour in (style.color, style.bgcolor))
            ink, paper = (paper, ink) if style.reverse else (ink, paper)
            if style.dim:
                ink = tuple((a + b) // 2 for a, b in zip(ink, paper, strict=True))
            image.paste(paper, (x, top, x + len(text) * CELL_WIDTH, top + CELL_HEIGHT))
            for character in text:
                if character != " ":
                    image.paste(ink, (x, top), _glyph(character, bool(style.bold)))
                x += CELL_WIDTH
    return image


@cache
def _glyph(character: str, bold: bool) -> Image.Image:
    width, height = CELL_WIDTH * _FINE, CELL_HEIGHT * _FINE
    mask = Image.new("L", (width, height))
    pen = ImageDraw.Draw(mask)
    if character in _SHAPES:
        for left, top, right, bottom in _SHAPES[character]:
            pen.rectangle((left * width, top * height, right * width - 1, bottom * height - 1), 255)
    elif 0 <= (pattern := ord(character) - 0x2800) < 256:
        for bit, (column, row) in enumerate(_BRAILLE_DOTS):
            if pattern >> bit & 1:
                pen.circle(((column + 0.5) * width / 2, (row + 0.5) * height / 4), 0.18 * width, 255)
    else:
        pen.text((width / 2, 0.75 * height), character, 255, _font(bold), anchor="ms")
    return mask.reduce(_FINE)


@cache
def _font(bold: bool) -> ImageFont.FreeTypeFont:
    matplotlib = find_spec("matplotlib")
    assert matplotlib and matplotlib.origin, "pip install matplotlib"
    fonts = Path(matplotlib.origin).parent / "mpl-data" / "fonts" / "ttf"
    return ImageFont.truetype(fonts / f"DejaVuSansMono{'-Bold' * bold}.ttf", 16 * _FINE)
