"""A list of plain shapes, and its two renderings: SVG and PNG. Units are pixels from the top left."""

import io
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple
from xml.sax.saxutils import escape

if TYPE_CHECKING:
    from PIL.ImageFont import FreeTypeFont, ImageFont

# Pillow does not smooth its lines, so a PNG is drawn larger and then reduced.
_OVERSAMPLING = 2
_PNG_SCALE = 1.5
# Pillow's own font has only Latin letters. Titles get the widest one that the system has.
_FONTS = ("Arial Unicode.ttf", "NotoSansCJK-Regular.ttc", "msyh.ttc", "DejaVuSans.ttf", "arial.ttf")


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    colour: str
    radius: float = 0


class Line(NamedTuple):
    points: list[tuple[float, float]]
    colour: str
    width: float


class Label(NamedTuple):
    """`y` is the baseline."""

    x: float
    y: float
    text: str
    colour: str
    size: int
    anchor: Literal["start", "middle", "end"] = "start"


Shape = Box | Line | Label


@dataclass(frozen=True)
class Drawing:
    width: int
    height: int
    shapes: list[Shape]

    def svg(self) -> bytes:
        opening = (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{self.width}" height="{self.height}" '
            f'viewBox="0 0 {self.width} {self.height}" font-family="sans-serif" stroke-linejoin="round">'
        )
        return "\n".join([opening, *map(_element, self.shapes), "</svg>\n"]).encode()

    def png(self) -> bytes:
        from PIL import Image, ImageDraw

        zoom = _PNG_SCALE * _OVERSAMPLING
        image = Image.new("RGB", (round(self.width * zoom), round(self.height * zoom)))
        draw = ImageDraw.Draw(image)
        fonts = {size: _font(size * zoom) for size in {s.size for s in self.shapes if isinstance(s, Label)}}
        for shape in self.shapes:
            match shape:
                case Box(x, y, width, height, colour, radius):
                    corners = [round(zoom * value) for value in (x, y, x + width, y + height)]
                    draw.rounded_rectangle(corners, int(zoom * radius), colour)
                case Line(points, colour, width):
                    draw.line([(zoom * x, zoom * y) for x, y in points], colour, round(zoom * width), "curve")
                case Label(x, y, text, colour, size, anchor):
                    place = {"start": "ls", "middle": "ms", "end": "rs"}[anchor]
                    draw.text((zoom * x, zoom * y), _printable(text), colour, fonts[size], place)
        file = io.BytesIO()
        image.reduce(_OVERSAMPLING).save(file, "PNG")
        return file.getvalue()


def _element(shape: Shape) -> str:
    match shape:
        case Box(x, y, width, height, colour, radius):
            size = f'width="{width:.1f}" height="{height:.1f}" rx="{radius:.1f}"'
            return f'<rect x="{x:.1f}" y="{y:.1f}" {size} fill="{colour}"/>'
        case Line(points, colour, width):
            path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
            return f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="{width}"/>'
        case Label(x, y, text, colour, font_size, anchor):
            style = f'fill="{colour}" font-size="{font_size}" text-anchor="{anchor}"'
            return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(_printable(text))}</text>'


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _font(size: float) -> "FreeTypeFont | ImageFont":
    from PIL import ImageFont

    for name in _FONTS:
        try:
            return ImageFont.truetype(name, size)
        except OSError:
            continue
    return ImageFont.load_default(size)
