"""Unpack Verovio's music font for Typst: python -m tools.music_font. It needs `fonttools[woff]`."""

import base64
import io
import re
from importlib.resources import files
from pathlib import Path

from fontTools.ttLib import TTFont

from intona.formats import printing

if __name__ == "__main__":
    style = (files("verovio") / "data" / "Leipzig.css").read_text()
    font = TTFont(io.BytesIO(base64.b64decode(re.findall(r"base64,([^)]+)", style)[0])), recalcBBoxes=False)
    font.flavor = None
    font.save(Path(printing.__file__).with_name("fonts") / "Leipzig.ttf")
