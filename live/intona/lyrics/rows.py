"""Any file of lyrics as numbered rows of text with their times: plain text, LRC, subtitles or ChordPro."""

import html
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from intona.model.errors import IntonaError

# Some services end a stamp in "-1", and some give what is not sung a negative time.
_TIME = r"(-?)(?:(\d{1,2}):(?=\d\d:\d\d[.,]))?(\d{1,3}):(-?\d{1,2})(?:[.:,](\d{1,6}))?(?:-\d{1,2})?"
_LINE_STAMP = re.compile(rf"\s*\[\s*{_TIME}\s*\]")
WORD_STAMP = re.compile(rf"[<\[]{_TIME}[>\]]")
_LIKE_A_STAMP = re.compile(r"\[\s*-?\d{1,6}\s*:\s*\d[^\]]{0,12}\]")
# A terminal's colour codes, the padding of fixed-width exports, and a web page's unseen spaces.
_UNSEEN = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\ufeff\xad]")
_LRC_TAG = re.compile(
    r"\[(ti|ar|al|au|lr|by|re|ve|la|id|length|offset|tool|hash|sign|qq|total|kana|language|encoding|#)\s*:(.*)\]",
    re.IGNORECASE,
)
_CUE = re.compile(r"^[\d:.,]{5,16} *--> *\d|^\[Script Info\]", re.MULTILINE)
_VOICE = re.compile(r"<v[.\w]* ([^>]{1,40})>")
_MARKUP = re.compile(r"</?(?:[biucvp]|em|strong|font|span|div|lang|ruby)\b[^<>]{0,200}>|<rt>[^<]*</rt>")
_ENTITY = re.compile(r"&#?\w{2,8};")
_DIRECTIVE = re.compile(r"\{\s*([a-z_]+)(?:[:\s]\s*(.*?))?\s*\}", re.IGNORECASE)
_CHORDPRO_TAGS = {"t": "ti", "title": "ti", "artist": "ar", "st": "st", "subtitle": "st"}
_NEW_LINE_S = 1.0


@dataclass(frozen=True)
class Row:
    """`number` counts from 1. A row has a time for each time that it is sung, or none."""

    number: int
    text: str
    times_s: tuple[float, ...] = ()
    singer: str = ""


def read_rows(text: str) -> tuple[list[Row], dict[str, str]]:
    """The rows, and what the file says of itself, under LRC's names: "ti" is the title, "ar" the artist."""
    text = unicodedata.normalize("NFC", _UNSEEN.sub("", text))
    tags: dict[str, str] = {}
    if _CUE.search(text):
        rows = list(_cues(text))
    else:
        rows = [Row(*each) for each in enumerate(re.sub(r"<br */?>\n?", "\n", text).splitlines(), 1)]
        tags = {
            tag[1].lower(): tag[2].strip() for row in rows if (tag := _LRC_TAG.fullmatch(row.text.strip()))
        }
        rows = [_stamped(row) for row in rows if not _LRC_TAG.fullmatch(row.text.strip())]
        if any(_DIRECTIVE.fullmatch(row.text.strip()) for row in rows):
            rows = list(_without_directives(rows, tags))
    return [replace(row, text=_plain(row.text)) for row in _joined(rows)], tags


def seconds(stamp: re.Match[str]) -> float:
    minus, hours, minutes, whole, fraction = stamp.groups("0")
    return 0.0 if minus else max(0.0, 3600 * int(hours) + 60 * int(minutes) + float(f"{whole}.{fraction}"))


def clock(time_s: float) -> str:
    """As LRC writes a time."""
    minutes, hundredths = divmod(round(100 * max(time_s, 0)), 6000)
    return f"{minutes:02}:{hundredths / 100:05.2f}"


def _plain(text: str) -> str:
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), _MARKUP.sub("", text)).strip().strip("♪♫ ")


def _stamped(row: Row) -> Row:
    text, times_s, start = row.text.lstrip(), [], 0
    while stamp := _LINE_STAMP.match(text, start):
        times_s.append(seconds(stamp))
        start = stamp.end()
    if not times_s and (stamp := _LIKE_A_STAMP.match(text)) and stamp.end() < len(text.rstrip()):
        raise IntonaError(
            f"line {row.number} of the lyrics starts with {stamp[0]}, which is not a time. "
            "Write minutes and seconds, as in [01:02.50]."
        )
    return Row(row.number, text[start:], tuple(times_s))


def _cues(text: str) -> Iterator[Row]:
    """A cue's time is that of its first new row: rolling captions show the row before again."""
    import pysubs2

    # The library knows WebVTT and SubStation by their first words, and reads all else as SRT.
    kind = None if text.lstrip().startswith(("WEBVTT", "[Script Info]")) else "srt"
    try:
        cues = pysubs2.SSAFile.from_string(text.lstrip(), kind, keep_html_tags=True)
    except (pysubs2.Pysubs2Error, ValueError) as error:
        raise IntonaError(f"the subtitles cannot be read ({str(error)[:60]}). Save them as .srt.") from None
    shown, place, number = None, 0, 1
    for cue in (cue for cue in cues if cue.is_text):
        # What follows an empty row is a note, or the next cue's name.
        rows = [row for row in cue.plaintext.strip().partition("\n\n")[0].splitlines() if row.strip()]
        plain = [_plain(WORD_STAMP.sub("", row)) for row in rows]
        is_rolled = shown == (plain[:1], cue.start) and (len(set(plain)) > 1 or cue.duration < 100)
        shown, singer = (plain[-1:], cue.end), cue.name
        for index, row in enumerate(rows[is_rolled:]):
            if (found := text.find(row, place)) >= 0:
                place, number = found + len(row), number + text.count("\n", place, found)
            singer = voice[1] if (voice := _VOICE.search(row)) else singer
            yield Row(number, row.removeprefix("- "), () if index else (cue.start / 1000,), singer)


def _without_directives(rows: list[Row], tags: dict[str, str]) -> Iterator[Row]:
    """ChordPro's sections and comments become labels, such as [chorus]."""
    is_for_players = False
    for row in rows:
        if not (directive := _DIRECTIVE.fullmatch(row.text.strip())):
            if not is_for_players and not row.text.startswith("#"):
                yield row
            continue
        name, value = directive[1].lower(), directive[2] or ""
        if name in _CHORDPRO_TAGS:
            tags[_CHORDPRO_TAGS[name]] = value
        elif re.fullmatch("so[tg]|start_of_(tab|grid|abc|ly|svg|textblock)", name):
            is_for_players = True
        elif re.fullmatch("eo.|end_of_.*", name):
            is_for_players = False
            yield replace(row, text="")
        elif name in ("soc", "start_of_chorus"):
            yield replace(row, text="[chorus]")
        elif name == "chorus":
            yield from (replace(row, text="[chorus]"), replace(row, text=""))
        elif re.fullmatch("so.|start_of_.*|c[ib]?|comment.*", name):
            yield replace(row, text=f"[{value.replace(']', '')}]")


def _joined(rows: list[Row]) -> list[Row]:
    """An MP3's timed words may come a word or a syllable to a row, with spaces where the words part."""
    pieces = [row for row in rows if row.text.strip()]
    if not all(len(row.times_s) == 1 == len(row.text.split()) for row in pieces):
        return rows
    spaced = sum(" " in (a.text[-1], b.text[0]) for a, b in pairwise(pieces))
    if not 0.3 * len(pieces) < spaced or all(row.text[0] == " " for row in pieces):
        return rows
    lines = [pieces[0]]
    for before, row in pairwise(pieces):
        is_capital = row.text[0].isupper() and not re.match(r"I\b", row.text)
        is_late = row.times_s[0] - before.times_s[0] > _NEW_LINE_S and " " in (before.text[-1], row.text[0])
        if is_capital or is_late:
            lines.append(row)
        else:
            lines[-1] = replace(lines[-1], text=f"{lines[-1].text}<{clock(row.times_s[0])}>{row.text}")
    return lines
