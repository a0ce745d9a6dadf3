import io
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from intona import Note, SettledPitch
from intona.formats.drawing import Box, Label, Line
from intona.formats.piano_roll import piano_roll
from intona.model.take import Collector


def take(duration_s=3):
    """A4 from 1 to 2 s, sung a quarter of a tone sharp."""
    collector = Collector(["voice"])
    collector.push([Note(time_s=1, offset_s=2, decided_s=0, key=69, midi=69.5, level_db=-20)])
    collector.push(
        SettledPitch(time_s=frame / 100, decided_s=0, f0_hz=452.893 * (100 <= frame <= 200))
        for frame in range(300)
    )
    return collector.take(duration_s)


def bar_and_curve(drawing):
    (bar,) = [shape for shape in drawing.shapes if isinstance(shape, Box) and shape.radius]
    (curve,) = [shape for shape in drawing.shapes if isinstance(shape, Line) and len(shape.points) > 2]
    return bar, curve


def test_the_bar_lies_at_its_labels_and_the_contour_where_it_was_sung():
    drawing = piano_roll(take(), "")
    labels = {shape.text: shape for shape in drawing.shapes if isinstance(shape, Label)}
    bar, curve = bar_and_curve(drawing)
    assert bar.y < labels["A4"].y < bar.y + bar.height
    assert [bar.x, bar.x + bar.width] == pytest.approx([labels["0:01"].x, labels["0:02"].x], abs=1.01)
    assert [*curve.points[0], *curve.points[-1]] == pytest.approx(
        [bar.x, bar.y, labels["0:02"].x, bar.y], abs=0.1
    )


def test_the_png_shows_the_bar_where_the_drawing_has_it():
    drawing = piano_roll(take(), "歌 \udcff")
    image = Image.open(io.BytesIO(drawing.png()))
    bar, _ = bar_and_curve(drawing)
    centre = np.array([bar.x + bar.width / 2, bar.y + bar.height / 2]) * image.width / drawing.width
    assert "#" + bytes(image.getpixel(tuple(map(int, centre)))).hex() == bar.colour


def test_a_title_stays_text():
    svg = ElementTree.fromstring(piano_roll(take(), "</text><b>R&B\x00\udcff").svg())
    assert "</text><b>R&B  " in svg.itertext()


def test_hours_make_no_larger_a_picture_than_minutes():
    assert piano_roll(take(12 * 3600), "").height == piano_roll(take(180), "").height
