"""The voices of a choir, as parts are named after them: in full or by initials, in many languages."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

HIGH_VOICES = ("Soprano", "Mezzo", "Alto")

_SPELLINGS = {
    "Soprano": "sop|sopr|sz?opraa?n[a-z]{0,2}|(dis)?cantus|superius|trebles?|dessus|tiples?|"
    "сопрано|ソプラノ|女高音?|소프라노",
    "Mezzo": "m[sz]|mezz?|mezzos?|меццо|メゾ|女中音",
    "Alto": "(contr)?alt(|t?o|os|i|us|e|en|er|y)|co(u?nter|ntra|ntre)tenors?|hautecontre|"
    "альты?|アルト|女低音?|알토",
    "Tenor": "ten|tenor(|s|e|es|i|en|er|y)|tailles?|тенор[аы]?|テノール|テナー|男高音?|테너",
    "Baritone": "bar|bari|bar[iy]ton(|e|es|o|os|i|s)|баритон|バリトン|男中音|바리톤",
    "Bass": "bas(|s|se|ses|so|sos|si|sus|sen|ser|y)|bajos?|baix(os?)?|басы?|バス|男低音?|베이스",
}
_INITIALS = {"s": "Soprano", "a": "Alto", "t": "Tenor", "b": "Bass"}
_NUMBERS = {
    1: "i|1(st|e|er|re|o)?|first|prim[oi]|erster?",
    2: "ii|2(nd|e|d|o)?|second[oi]?|zweiter?",
    3: "iii|3(rd|e|o)?|third",
    4: "iv|4(th|e|o)?",
}
_AND = {"and", "und", "et", "e", "y", "en", "och", "og"}
_CHOIR = re.compile(
    r"\b(choir|ch(o|oe|œ)u?r(us)?|coro|koor|k[oö]r|хор|wom[ae]n|men|ladies|gentlemen|girls|boys|upper|lower|"
    r"frauen\w*|männer\w*|femmes|hommes|donne|uomini|mujeres|hombres|congregation|hymn)\b",
    re.IGNORECASE,
)
_SOLOIST = re.compile(
    r"\b(voices?|vocals?|vox|voix|voce|voz|(sing)?stimme|gesang|chant|canto|melody|singer|descant|голос)\b",
    re.IGNORECASE,
)
_INSTRUMENT = re.compile(
    "sax|clari|klari|fl[uöû]te|recorder|horn|tromb|trump|tuba|guit|gitar|drum|viol|cell|double|electric|"
    "acoustic|string|synth|contin|pian|klav|org[ae]|keyb|hand|chord|accomp|small notes|rest of",
    re.IGNORECASE,
)
_PLACEHOLDER = re.compile(
    r"\W*((musicxml )?(part|music|track|staff|instrument|unnamed|p)\b\W*|p)*[0-9]*\W*", re.IGNORECASE
)


class Voice(NamedTuple):
    """`kind` is in English, and `number` is 2 for the second altos, or 0 where there is none."""

    kind: str
    number: int = 0

    @property
    def name(self) -> str:
        return f"{self.kind} {self.number or ''}".strip()


@lru_cache(maxsize=1024)
def voices_in(name: str) -> tuple[Voice, ...]:
    """Two for "S.A.", "Ténors I & II" or "Sopran/Alt"; one for "Alto or Tenor"; none for "Alto Sax"."""
    if is_instrument(name):
        return ()
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", name[:200].casefold()))
    text = re.split(r"\b(?:or|oder|ou)\b", unicodedata.normalize("NFC", text))[0]
    text = re.sub(r"(?<=mezzo)\W?sopran\w*|bass\W?(?=bar[iy]ton)|(?<=haute)\W|(?<=counter)\W", "", text)
    words = [word for word in re.findall(r"[0-9]+[a-z]{0,2}\b|[0-9]+|[^\W\d_]+", text) if word not in _AND]
    meanings = [_meaning(word) for word in words]
    # "Tab" and "A" are initials only among other names of voices.
    if all(
        meaning or is_choir(word) or _initials(word) for word, meaning in zip(words, meanings, strict=True)
    ):
        meanings = [meaning or _initials(word) for word, meaning in zip(words, meanings, strict=True)]
    voices: list[Voice] = []
    waiting = 0
    counts_first = bool(meanings and meanings[0] and isinstance(meanings[0][0], int))
    for item in (item for meaning in meanings for item in meaning):
        if isinstance(item, Voice):
            voices.append(Voice(item.kind, item.number or waiting))
            waiting = 0
        elif counts_first or not voices:
            waiting = item
        else:
            last = voices[-1] if voices[-1].number else voices.pop()
            voices.append(Voice(last.kind, item))
    return tuple(dict.fromkeys(voices))


def is_choir(name: str) -> bool:
    """Whether it names many singers but not their voices, as "Men" does."""
    return bool(_CHOIR.search(name))


def is_singer(name: str) -> bool:
    return bool(voices_in(name) or ((is_choir(name) or _SOLOIST.search(name)) and not is_instrument(name)))


def is_instrument(name: str) -> bool:
    return bool(_INSTRUMENT.search(name))


def is_placeholder(name: str) -> bool:
    """What a program calls a part that nobody has named."""
    return bool(_PLACEHOLDER.fullmatch(name[:40]))


def _meaning(word: str) -> list[Voice | int]:
    kinds: list[Voice | int] = [
        Voice(kind) for kind, names in _SPELLINGS.items() if re.fullmatch(names, word)
    ]
    return kinds or [number for number, names in _NUMBERS.items() if re.fullmatch(names, word)]


def _initials(word: str) -> list[Voice | int]:
    """Those of "SSA" are numbered where they repeat."""
    if not re.fullmatch("s{0,2}a{0,2}t{0,2}b{0,2}", word):
        return []
    return [
        Voice(_INITIALS[letter], word.count(letter, 0, place) * (word.count(letter) > 1))
        for place, letter in enumerate(word, 1)
    ]
