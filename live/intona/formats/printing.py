"""Staves for print: verovio engraves MusicXML as SVG, and Typst binds the pages into a PDF."""

import base64
import io
import json
import re
import tempfile
import unicodedata
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from intona.model.errors import IntonaError, warn

# Verovio counts in tenths of a millimetre. These margins suit both A4 and Letter paper.
_PAGE = {
    "pageWidth": 2100,
    "pageHeight": 2970,
    "pageMarginLeft": 150,
    "pageMarginRight": 150,
    "pageMarginTop": 130,
    "pageMarginBottom": 130,
    "unit": 8,
    "spacingSystem": 8,
    "lyricWordSpace": 2.0,
    "lyricTopMinMargin": 3.0,
    "footer": "none",
    "condense": "none",
    "svgFormatRaw": True,
    "xmlIdSeed": 1,
    "svgRemoveXlink": True,
}
_TITLE_LETTERS, _TITLE_PX, _TITLE_ROOM_PX = 100, 650, 33_000
_TALLEST_PAGE = 60_000
# Typst brings a font with it, so the page looks the same on every system. It runs wider than Times.
_IN_TYPSTS_FONT = {
    'font-family="Times, serif"': 'font-family="Libertinus Serif"',
    'font-size="360px"': 'font-size="340px"',
}
_DOCUMENT = b"""
#set document(title: sys.inputs.title, date: datetime.today())
#set page(paper: "a4", margin: 0pt)
#for page in json(bytes(sys.inputs.pages)) { image(bytes(page), format: "svg", width: 100%) }
"""
# Verovio knows the widths of Latin letters only, and gives any other character half an em. So a wider
# one is followed by this while the page is laid out.
_SPACER = "\u2063"


def staves_svg(musicxml: bytes, title: str) -> bytes:
    """All the systems on one page, as tall as it needs to be. It carries a font with the widths of Times."""
    pages = _engrave(
        musicxml, title, adjustPageHeight=True, pageHeight=_TALLEST_PAGE, scale=50, fontTextLiberation=True
    )
    if len(pages) > 1:
        raise IntonaError("the score is too long for one picture. Write a .pdf, which has pages.")
    return (
        pages[0]
        .replace("<defs>", '<rect width="100%" height="100%" fill="white" stroke-width="0"/><defs>', 1)
        .encode()
    )


def staves_pdf(musicxml: bytes, title: str) -> bytes:
    import typst

    pages = _engrave(musicxml, title, svgViewBox=True)
    for old, new in _IN_TYPSTS_FONT.items():
        pages = [page.replace(old, new) for page in pages]
    inputs = {"title": title, "pages": json.dumps(pages, ensure_ascii=False)}
    with tempfile.TemporaryDirectory() as folder:
        _unpack_music_font(pages, Path(folder))
        fonts = typst.Fonts(font_paths=[folder, *_cjk_font_folders()])
        make = partial(typst.compile, _DOCUMENT, root=folder, font_paths=fonts, sys_inputs=inputs)
        try:
            # PDF/A, unlike plain PDF, is refused if a letter is in no font.
            pdf = make(pdf_standards="a-2b")
        except typst.TypstError as error:
            pdf = make()
            if missing := re.search(r'`"(.+?)"` could not be displayed', error.message):
                warn(
                    f'no font here has "{missing[1]}", so it is a box in the PDF. Install a Noto font for it.'
                )
    assert isinstance(pdf, bytes)
    return pdf


def _engrave(musicxml: bytes, title: str, **options: Any) -> list[str]:
    import verovio

    verovio.enableLog(verovio.LOG_OFF)
    # The default place of its fonts is set for the importing thread only.
    toolkit = verovio.toolkit(False)
    toolkit.setResourcePath(str(Path(verovio.__file__).with_name("data")))
    toolkit.setOptions(_PAGE | {"inputFrom": "musicxml"} | options)
    if not toolkit.loadData(_prepared(musicxml, title)) or not toolkit.getPageCount():
        raise IntonaError("the score could not be engraved. Write a .musicxml, and print that.")
    first, *rest = (
        toolkit.renderToSVG(page + 1).replace(_SPACER, "") for page in range(toolkit.getPageCount())
    )
    # Verovio sets a heading in the size of the lyrics.
    size = min(_TITLE_PX, _TITLE_ROOM_PX // max(len(_widened(title[:_TITLE_LETTERS])), 1))
    return [re.sub(r'(class="pgHead.*?<tspan font-size=")[0-9]+', rf"\g<1>{size}", first, count=1), *rest]


def _prepared(musicxml: bytes, title: str) -> str:
    """With a heading, room for wide words, and no name beside a lone staff."""
    root = ElementTree.fromstring(musicxml)
    names = list(root.iter("part-name"))
    if len(names) == 1:
        for name in (*names, *root.iter("part-abbreviation")):
            name.set("print-object", "no")
    for text in (*root.iterfind(".//lyric/text"), *names):
        text.text = _widened(text.text or "")
    composer = " ".join(root.findtext(".//creator[@type='composer']", "").split())
    for line, justify, valign in ((title, "center", "top"), (composer, "right", "bottom")):
        place = {"justify": justify, "valign": valign, "default-x": "1", "default-y": "9999"}
        words = ElementTree.SubElement(
            ElementTree.SubElement(root, "credit", page="1"), "credit-words", place
        )
        words.text = "".join(c if c.isprintable() else " " for c in line[:_TITLE_LETTERS]) or _SPACER
    return ElementTree.tostring(root, encoding="unicode")


def _widened(text: str) -> str:
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    foreign = sum(ord(letter) > 0x36F for letter in text) - wide
    return text + _SPACER * (wide + (foreign + 2) // 4)


def _unpack_music_font(pages: list[str], folder: Path) -> None:
    """The note in a tempo mark and a chord's flat are letters of a web font, which Typst cannot load."""
    from fontTools.ttLib import TTFont

    for number, packed in enumerate(
        {font for page in pages for font in re.findall(r"base64,([^)]+)\) f", page)}
    ):
        font = TTFont(io.BytesIO(base64.b64decode(packed)), recalcBBoxes=False)
        font.flavor = None
        font.save(folder / f"{number}.ttf")


def _cjk_font_folders() -> list[str]:
    """macOS and Windows have fonts for Chinese, Japanese and Korean. On Linux, a package brings one."""
    with suppress(ImportError):
        import noto_cjk_sans_jp_regular

        return list(noto_cjk_sans_jp_regular.__path__)
    return []
