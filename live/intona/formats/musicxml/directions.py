"""What stands above a staff, as one line of text: its words, its signs, and the letters of a music font."""

import re
from functools import lru_cache
from xml.etree.ElementTree import Element

SEGNO, CODA = "𝄋", "𝄌"
NOTE_QUARTERS = {"𝅝": 4.0, "\U0001d15e": 2.0, "♩": 1.0, "♪": 0.5, "\U0001d161": 0.25}

_WHOLE, _HALF, _QUARTER, _EIGHTH, _SIXTEENTH = NOTE_QUARTERS
# SMuFL's code points and names, and Unicode's other spellings.
_SIGNS = {
    SEGNO: "[\ue047\ue04a\ue04b]|<segno\\w*>",
    CODA: "[\ue048\ue049⊕⌖]|<coda\\w*>",
    "D.S.": "[\ue045\U0001d109]|<dalSegno>",
    "D.C.": "[\ue046\U0001d10a]|<daCapo>",
    _WHOLE: "[\ueca2\ue1d2]|<(metN|n)oteWhole>",
    _HALF: "[\ueca3\ue1d3]|\U0001d157\U0001d165|<(metN|n)oteHalfUp>",
    _SIXTEENTH: "[\ueca9\ue1d9]|\U0001d158\U0001d165\U0001d16f|<(metN|n)ote16thUp>",
    _EIGHTH: "[\ueca7\ue1d7\U0001d160]|\U0001d158\U0001d165\U0001d16e|<(metN|n)ote8thUp>",
    _QUARTER: "[\ueca5\ue1d5\ue1f0\ue1f1\U0001d15f]|\U0001d158\U0001d165|<(metN|n)oteQuarterUp>",
    ".": "[\uecb7\ue1e7\ue1fc\U0001d16d]|<(metA|a)ugmentationDot>",
}
_ANY_SIGN = re.compile("|".join(f"(?P<_{place}>{pattern})" for place, pattern in enumerate(_SIGNS.values())))
# Sibelius's and Finale's older fonts draw these in place of letters.
_LETTERS = dict(zip("whqex$%ØÞﬁ", (*NOTE_QUARTERS, SEGNO, SEGNO, CODA, CODA, CODA), strict=True))
_DRAWN = re.compile(
    r"(?<![^\W\d])(?:([whqex])(?=[.dk]?\s*=)|(?<!\d)([$%ØÞﬁ])(?![^\W\d]))|(?<==)\s*([whqex])\b"
)
_SYMBOL_FONT = {0xF000 + code: code for code in range(0x20, 0x100)}
_LONGEST = 200


def text_of(direction: Element) -> str:
    pieces = []
    for element in direction.iter():
        if element.tag in ("words", "rehearsal"):
            pieces.append(" " * ((element.text or "").rstrip(". ") in _LETTERS) + (element.text or ""))
        elif element.tag in ("segno", "coda", "symbol"):
            pieces.append(f" <{(element.text or '').strip() or element.tag}> ")
    return " ".join(with_signs("".join(pieces)[:_LONGEST]).split()) if pieces else ""


@lru_cache(maxsize=256)
def with_signs(text: str) -> str:
    """With Unicode's notes, segno and coda for whatever stood for them."""
    text = re.sub(r"</?font[^>]*>|(?<=<)sym>|</sym", "", text.translate(_SYMBOL_FONT))
    text = _ANY_SIGN.sub(lambda sign: list(_SIGNS)[int(str(sign.lastgroup)[1:])], text)
    return _DRAWN.sub(lambda letter: _LETTERS[letter[0].strip()], text)
