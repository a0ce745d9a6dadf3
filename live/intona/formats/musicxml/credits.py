"""The texts around a score's music: its title, its authors, its copyright, and verses printed apart."""

import re
from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from intona.formats.musicxml.document import as_xml_text
from intona.model.piece import Credits, Piece

_LONGEST = 20_000  # characters in all
_MOST_TEXTS = 200
_LONGEST_HEADER = 50
_A4_TENTHS = (1190.0, 1683.0)
_LONGEST_CREDIT_LINES = 4
_FIELDS = [each.name for each in fields(Credits)]
_ROLES = {
    "title": "title",
    "subtitle": "subtitle",
    **dict.fromkeys(("lyricist", "poet", "translator"), "words"),
    **dict.fromkeys(("composer", "arranger"), "music"),
    "verse": "verses",
    "rights": "rights",
    **dict.fromkeys(("page number", "part name"), ""),
}
# MusicXML's name for each text, its side, its place on an A4 page, and its size in points.
_PLACES = {
    "title": ("title", "center", 595, 1625, 22),
    "subtitle": ("subtitle", "center", 595, 1560, 14),
    "words": ("lyricist", "left", 85, 1510, 10),
    "music": ("composer", "right", 1105, 1510, 10),
    "verses": ("verse", "left", 85, 400, 10),
    "rights": ("rights", "center", 595, 70, 8),
}
_RIGHTS = re.compile(r"©|\(c\)|copyright|all rights|public domain|creative commons|\bccli\b", re.IGNORECASE)
_VERSE = re.compile(r"(verse )?[0-9]{1,2}[.):]? +\S+ +\S+ +\S", re.IGNORECASE)
_UNFILLED = re.compile(r"title|untitled( score)?|subtitle|composer( / arranger)?|lyricist", re.IGNORECASE)


class _Text(NamedTuple):
    """`x` and `y` are shares of the page, from the bottom left."""

    text: str
    role: str | None
    page: float
    x: float
    y: float
    size: float


def read_credits(score: Element) -> tuple[str, Credits]:
    """The title, and the rest. What the page shows comes first, and then what the file only notes down."""
    texts = list(_texts(score))
    places = ("movement-title", "work/work-title")
    titles = [title for place in places if (title := " ".join(_filled(score.findtext(place)).split()))]
    if not any(text.role == "title" for text in texts):
        top = [text for text in texts if text.role is None and text.page == 1 and text.y > 0.5]
        largest = max(top, key=lambda text: (text.size, -abs(text.x - 0.5), text.y), default=None)
        if largest and _role(largest) == "subtitle":
            texts[texts.index(largest)] = largest._replace(role="title")
    found: dict[str, list[str]] = {role: [] for role in ("title", *_FIELDS, "")}
    for text in texts:
        # The title and the authors that head each later page say nothing new.
        role = _role(text)
        if text.page > 1 and role not in ("", "verses", "rights"):
            role = "verses" if text.role is None and len(text.text) > _LONGEST_HEADER else ""
        found[role].append(text.text)
    title = next(iter(titles + [" ".join(text.split()) for text in found["title"]]), "")
    found["subtitle"][:0] = found["title"] + titles
    printed = _plain(" ".join(text.text for text in texts))
    noted = [
        (e.get("type", "composer"), e.text) for e in score.findall("identification/creator")[:_MOST_TEXTS]
    ]
    noted += [("rights", e.text) for e in score.findall("identification/rights")[:_MOST_TEXTS]]
    for kind, name in sorted(noted, key=lambda pair: pair[0] != "composer"):
        # "F. Schubert" on the page stands for "Franz Schubert".
        if (words := _filled(name).split()) and _plain(words[-1]) not in printed:
            found[_ROLES.get(kind, "")].append(_filled(name))
    found["subtitle"] = [text for text in found["subtitle"] if _plain(text) != _plain(title)]
    return title, Credits(
        *("\n\n"[: 1 + (role == "verses")].join(dict.fromkeys(found[role]))[:_LONGEST] for role in _FIELDS)
    )


def write_credits(score: Element, piece: Piece) -> None:
    """Programs lay out a title and a composer by themselves, but once given any text they want them all."""
    texts = asdict(piece.credits)
    if texts == asdict(Credits(music=piece.artist)) or not any(texts.values()):
        return
    for role, text in {"title": piece.title, **texts}.items():
        if text:
            kind, side, x, y, size = _PLACES[role]
            credit = SubElement(score, "credit", page="1")
            SubElement(credit, "credit-type").text = kind
            place = {"default-x": x, "default-y": y, "font-size": size, "justify": side, "valign": "top"}
            words = SubElement(credit, "credit-words", {name: str(value) for name, value in place.items()})
            words.text = "\n".join(map(as_xml_text, text.splitlines()))


def _texts(score: Element) -> Iterator[_Text]:
    width, height = (
        _number(score.findtext(f"defaults/page-layout/page-{side}"), usual) or usual
        for side, usual in zip(("width", "height"), _A4_TENTHS, strict=True)
    )
    for credit in score.findall("credit")[:_MOST_TEXTS]:
        words = credit.findall("credit-words")
        # A further place starts a line of its own.
        text = _filled("".join("\n" * ("default-y" in e.attrib) + (e.text or "") for e in words))
        if text and not re.fullmatch(r"[\W\d]+|page \d+", text, re.IGNORECASE):
            side = words[0].get("halign") or words[0].get("justify", "")
            x = _number(words[0].get("default-x"), width * {"left": 0, "right": 1}.get(side, 0.5)) / width
            y = _number(words[0].get("default-y"), height) / height
            role = _ROLES.get(credit.findtext("credit-type", "").strip())
            size = _number(words[0].get("font-size"), 0)
            yield _Text(text[:_LONGEST], role, _number(credit.get("page"), 1), x, y, size)


def _role(text: _Text) -> str:
    """Where the file does not say, by what it reads like and where it stands."""
    if text.role is not None:
        return text.role
    if _RIGHTS.search(text.text):
        return "rights"
    if _VERSE.match(text.text) and (text.y < 0.8 or "\n" in text.text):
        return "verses"
    if text.y < 0.5 or text.text.count("\n") >= _LONGEST_CREDIT_LINES:
        return "verses"
    return "words" if text.x < 1 / 3 else "music" if text.x > 2 / 3 else "subtitle"


def _filled(text: str | None) -> str:
    """Tidied; and empty if it is what a program puts in a new score."""
    lines = "\n".join(" ".join(line.split()) for line in (text or "").splitlines()).strip()
    return "" if _UNFILLED.fullmatch(lines) else re.sub("\n{3,}", "\n\n", lines)


def _plain(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold())) or text


def _number(text: str | None, default: float) -> float:
    return float(text) if text and re.fullmatch(r"-?[0-9]{1,6}(\.[0-9]*)?", text.strip()) else default
