"""Staves for print: verovio engraves MusicXML as SVG, and Typst binds the pages into a PDF."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import chdir, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from intona.formats.musicxml.credits import read_credits
from intona.formats.musicxml.for_print import SPACER, for_print
from intona.formats.page_text import MARGIN, PAGE_WIDTH, Strip, heading, paragraphs, small_print
from intona.model.errors import IntonaError, warn

# Verovio counts in tenths of a millimetre. It sets only the staves, and the texts are set around them.
_STAVES = {
    "inputFrom": "musicxml",
    "pageWidth": PAGE_WIDTH,
    "pageHeight": 60_000,
    "adjustPageHeight": True,
    "pageMarginLeft": MARGIN,
    "pageMarginRight": MARGIN,
    "pageMarginTop": 30,
    "pageMarginBottom": 20,
    "unit": 8,
    "spacingSystem": 8,
    "lyricWordSpace": 2.0,
    "lyricTopMinMargin": 3.0,
    "header": "none",
    "footer": "none",
    "condense": "none",
    "svgViewBox": True,
    "svgFormatRaw": True,
    "xmlIdSeed": 1,
    "svgRemoveXlink": True,
}
_TALLEST_STRIP = 2650  # these margins suit both A4 and Letter paper
# Typst brings a font with it, so the page looks the same on every system. It runs wider than Times.
_IN_TYPSTS_FONT = {
    'font-family="Times, serif"': 'font-family="Libertinus Serif"',
    'font-size="360px"': 'font-size="340px"',
}
# The note in a tempo mark and a chord's flat are letters of a web font, which Typst cannot load. This folder
# has it unpacked, by tools/music_font.py.
_FONTS = str(Path(__file__).with_name("fonts"))
_WEB_FONT = re.compile(r"base64,([^)]+)(?=\) f)")
_DOCUMENT = b"""
#set document(title: sys.inputs.title, date: datetime.today())
#set page(paper: "a4", margin: (x: 0mm, top: 12mm, bottom: 19mm), footer: context {
  if here().page() > 1 { align(center, text(9pt, counter(page).display())) }
})
#set block(spacing: 0mm)
#let strip((svg, width)) = align(center, image(bytes(svg), format: "svg", width: width * 100%))
#for each in json(bytes(sys.inputs.foot)) { place(bottom, float: true, clearance: 2mm, strip(each)) }
#for each in json(bytes(sys.inputs.strips)) { strip(each) }
"""


def staves_svg(musicxml: bytes, title: str) -> bytes:
    """All the systems on one page, as tall as it needs to be. It carries a font with the widths of Times."""
    score = ElementTree.fromstring(musicxml)
    _, credits = read_credits(score)
    staves = _engrave(score, fontTextLiberation=True)
    if len(staves) > 1:
        raise IntonaError("the score is too long for one picture. Write a .pdf, which has pages.")
    strips = [*heading(title, credits), *staves, *paragraphs(credits.verses), *small_print(credits.rights)]
    placed, top = [], MARGIN
    for svg, height in strips:
        placed.append(svg.replace("<svg ", f'<svg y="{top}" width="{PAGE_WIDTH}" height="{height}" ', 1))
        top += height
    width, height = PAGE_WIDTH, top + MARGIN
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width // 2}" height="{height // 2}" '
        f'viewBox="0 0 {width} {height}"><rect width="100%" height="100%" fill="white"/>'
        f"{''.join(placed).replace('Times, serif', 'Liberation, serif')}</svg>"
    ).encode()


def staves_pdf(musicxml: bytes, title: str) -> bytes:
    import typst

    score = ElementTree.fromstring(musicxml)
    _, credits = read_credits(score)
    systems, rights = _engrave(score, systemMaxPerPage=1), list(small_print(credits.rights))
    strips = [*heading(title, credits), *systems, *paragraphs(credits.verses), *rights[1:]]
    inputs = {"title": title, "strips": _for_typst(strips), "foot": _for_typst(rights[:1])}
    fonts = typst.Fonts(font_paths=[_FONTS, *_cjk_font_folders()])
    make = partial(typst.compile, _DOCUMENT, root=_FONTS, font_paths=fonts, sys_inputs=inputs)
    try:
        # PDF/A, unlike plain PDF, is refused if a letter is in no font.
        pdf = make(pdf_standards="a-2b")
    except typst.TypstError as error:
        pdf = make()
        if missing := re.search(r'`"(.+?)"` could not be displayed', error.message):
            warn(f'no font here has "{missing[1]}", so it is a box in the PDF. Install a Noto font for it.')
    assert isinstance(pdf, bytes)
    return pdf


def system_svg(score: ElementTree.Element, first: int, end: int, width: int) -> str:
    """One system for a web page, which gives it its styles: the bars from `first` to before `end`.

    The score's other bars are not drawn, but ties, slurs and hyphens run on into them.
    """
    for index, measure in enumerate(score.findall("part[1]/measure")):
        if index and index in (first, end):
            measure.insert(0, ElementTree.Element("new-page"))
    options = {"breaks": "encoded", "pageWidth": width, "pageMarginLeft": 28, "pageMarginRight": 10}
    # Only now, because `for_print` takes a score's own breaks out.
    musicxml = for_print(score).replace("<new-page />", '<print new-page="yes"/>')
    (page,) = _pages(musicxml, options, only=int(first > 0))
    return re.sub(r"<style.*?</style>|<desc>.*?</desc>", "", page, flags=re.DOTALL)


def _engrave(score: ElementTree.Element, **options: Any) -> list[Strip]:
    pages = _pages(for_print(score), options)
    return [Strip(page, int(re.findall(r'viewBox="0 0 \d+ (\d+)', page[:500])[0])) for page in pages]


def _pages(musicxml: str, options: dict[str, Any], only: int | None = None) -> list[str]:
    import verovio

    verovio.enableLog(verovio.LOG_OFF)
    # Its fonts' default place is set for the importing thread only, and on Windows must be in ASCII.
    fonts = Path(verovio.__file__).with_name("data")
    with nullcontext() if str(fonts).isascii() else chdir(fonts):
        toolkit = verovio.toolkit(False)
        toolkit.setResourcePath(str(fonts) if str(fonts).isascii() else ".")
        toolkit.setOptions(_STAVES | options)
        if not toolkit.loadData(musicxml) or not toolkit.getPageCount():
            raise IntonaError("the score could not be engraved. Write a .musicxml, and print that.")
        wanted = range(toolkit.getPageCount()) if only is None else [only]
        return [toolkit.renderToSVG(page + 1).replace(SPACER, "") for page in wanted]


def _for_typst(strips: Sequence[Strip]) -> str:
    """Each with its share of the page's width. A system that is taller than the page is made smaller."""

    def pairs() -> Iterator[tuple[str, float]]:
        for svg, height in strips:
            for old, new in _IN_TYPSTS_FONT.items():
                svg = svg.replace(old, new)
            yield _WEB_FONT.sub("", svg), min(_TALLEST_STRIP / height, 1)

    return json.dumps(list(pairs()), ensure_ascii=False)


def _cjk_font_folders() -> list[str]:
    """macOS and Windows have fonts for Chinese, Japanese and Korean. On Linux, a package brings one."""
    with suppress(ImportError):
        import noto_cjk_sans_jp_regular

        return list(noto_cjk_sans_jp_regular.__path__)
    return []
