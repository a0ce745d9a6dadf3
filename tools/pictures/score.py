"""The README's picture of a printed score.

python -m tools.pictures.score DATA/check/ssvd/101666.flac "Dreaming of Home and Mother"
"""

import argparse
import tempfile
from pathlib import Path

import pypdfium2
from PIL import ImageOps

from intona.cli.main import main as intona

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "score.png"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("audio")
    parser.add_argument("title")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        pdf = Path(folder) / "score.pdf"
        intona(["transcribe", options.audio, "-o", str(pdf), "--title", options.title, "--chord-symbols"])
        page = pypdfium2.PdfDocument(pdf.read_bytes())[0].render(scale=2.4).to_pil().convert("L")
    ImageOps.expand(page.crop(ImageOps.invert(page).getbbox()), 30, "white").save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
