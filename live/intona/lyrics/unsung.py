"""What lyrics carry beside the words: credits, a web page's own text, chords, translations and numbers.

Each is known by its form. Where a row could also be a line of a song, the rest of the text decides.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby, pairwise

from intona.lyrics.rows import WORD_STAMP, Row

BOTH = "both"
SECTION = (
    r"(?:pr[eé]-?\s?|post-?\s?)?(?:verse|chorus|refrain|bridge|intro|outro|hook|instrumental|solo|interlude"
    r"|couplet|pont|verso|estrofa|estribillo|coro|puente|refrão|strofa|ritornello|strophe|vers|refrein|refren"
    r"|zwrotka|куплет|припев)\s*\d*"
)

_ROLE = (
    r"(?:lyrics?|words|music|written|composed|arranged|produced|performed|mixed|mastered|translated|synced"
    r"|transcribed|subtitles|lrc)"
)
_CREDIT = re.compile(
    rf"""\W{{0,2}}(?:(?i:{_ROLE}(?:\ (?:and|&)\ {_ROLE})?\ by)(?:\s*:|\ [A-Z])
    | (?i:{_ROLE}|(?:song)?writer(?:s|\(s\))?|lyricist|composers?|arranger|producers?|publisher|artist
        |album|title|singer|vocals?|guitars?|bass|drums|source|paroles|musique|letra|música|text|musik|testo
        |musica|слова|музыка|[os]p|isrc|작사|작곡|편곡)\s*[:：]
    | [^:：]{{0,8}}(?:[词詞曲唱]|制作|製作|混音|录音|錄音|母带|监制|監製|和声|吉他|贝斯|鼓|弦乐
        |键盘|出品|发行|策划|企划|统筹|歌手|专辑|翻译)[^:：]{{0,24}}[:：]
    | (?i:copyright\ \W*\d|all\ rights\ reserved|ccli\ ) | 纯音乐 | "t":\d)
    | .*(?:[©℗]|https?://|\bwww\.|未经.*许可)""",
    re.VERBOSE,
)
_WEB_PAGE = re.compile(
    r"""^\d*\ ?Contributors?.*Lyrics(?:.*Read\ More)? | ^\d+\ Contributors?$
    | ^Translations\w*$ | ^.*…\s*Read\ More
    | You\ might\ also\ like | [\d.]*K?Embed(?:Share.*)?$ | See\ .{1,60}\ Live(?:$|(?=Get\ tickets))
    | Get\ tickets\ as\ low\ as\ \S\d+ | ^(?:Submit\ Corrections|Advertisement|ADVERTISEMENT)$
    | ^Thanks\ to\ .*\ these\ lyrics\.?$ | ^.*Lyrics\ is\ NOT\ for\ Commercial.*$ | ^\(\d{10,}\)$
    | ^Lyrics\ (?:powered|licensed|provided)\ .*$""",
    re.VERBOSE,
)
_HEADING = re.compile(r".+ (?:Lyrics|LYRICS|[Cc]hords)(?: by .+)?|\".+\" lyrics")

_QUALITY = r"(?:[#b♯♭])?(?:maj|min|dim|aug|sus|add|[mM+°ø△Δ]|[-#b]?\d{1,2}|\([^)\s]{1,8}\))*"
_CHORD = re.compile(rf"\(?[A-H]{_QUALITY}(?:/(?:[A-H][#b♯♭]?|\d))?\)?\*?|N\.?C\.?")
_SOLFA_CHORD = re.compile(rf"(?i:do|r[eé]|mi|fa|sol|la|si)({_QUALITY}(?:/\w+[#b]?)?)")
_BETWEEN_CHORDS = re.compile(
    rf"^\[?{SECTION}\]?:?|\(?\b(?:x ?\d|\d ?x)\b\)?|[|\[\]%:,]|(?<!\S)[-/.]+(?!\S)", re.I
)
_FOR_PLAYERS = re.compile(
    r"(?i:[a-h][#b]?\s?[|:]?[-|\dhpbrx/\\~()* ]*---.*|capo\b.*(?:\d|fret).*|no capo"
    r"|(?:key|tuning|tempo|capo)\s*:.*)"
)
_SINGER = re.compile(
    r"(?P<tag>[vV]\d{1,4}|P[123]|[MFD]|[男女合])\s*[:：]\s*|(?P<name>\w+(?:(?: | & )\w+)?)[:：]\s*"
)
_ALL_SINGERS = re.compile(r"both|all|together|duet|d|p3|v1000|合|.* & .*", re.IGNORECASE)
_VERSE_NUMBER = re.compile(r"\(?(\d{1,2})(?:[.):]\s*(?!\d)|\s+(?!\W*\d)|$)")
_INLINE_TRANSLATION = re.compile(r"(.+?)(?:\s+[/|]\s+|\s*[(（「『【]|\s{2,}|\u2009)(.+)")
_SAME_TIME_S = 0.06

LeaveOut = Callable[[Row, str], None]


def sung_rows(rows: list[Row], title: str) -> tuple[list[Row], dict[str, list[Row]]]:
    """What is sung, with labels and empty rows still in it, and what was left out, by kind."""
    left_out: dict[str, list[Row]] = {}

    def leave_out(row: Row, kind: str) -> None:
        left_out.setdefault(kind, []).append(row)

    rows = list(_without_credits(rows, title, leave_out))
    rows = list(_without_chords(rows, leave_out))
    rows = list(_with_singers(rows))
    rows = _without_translation(rows, leave_out)
    return list(_without_verse_numbers(rows, leave_out)), left_out


def _without_credits(rows: list[Row], title: str, leave_out: LeaveOut) -> Iterator[Row]:
    first, second, *_ = *(row for row in rows if row.text), None, None
    for row in rows:
        text = WORD_STAMP.sub("", row.text)[:400]
        is_title = row is first and second and " - " in text
        if _CREDIT.match(text) or (is_title and ((title and title in text) or _CREDIT.match(second.text))):
            leave_out(row, "credits")
        elif text.startswith("[bg:"):
            leave_out(row, "backing vocals")
        elif (rest := _WEB_PAGE.sub("", row.text)) != row.text or (row is first and _HEADING.fullmatch(text)):
            leave_out(row, "a web page's text")
            if rest.strip() and rest != row.text:
                yield replace(row, text=rest.strip())
        else:
            yield row


def _without_chords(rows: list[Row], leave_out: LeaveOut) -> Iterator[Row]:
    """ "A" and "La" are also words, so they are chords only in a text that has plainer ones."""
    names = [_BETWEEN_CHORDS.sub(" ", row.text).split() for row in rows]
    are_chords = [False] * len(rows)
    for chord, is_word in (_CHORD, "A|Am|Em|E|Ab"), (_SOLFA_CHORD, "(?i)do|r[eé]|mi|fa|sol|la|si|dom|sim"):
        fits = [
            bool(each) and all(len(name) < 20 and chord.fullmatch(name) for name in each) for each in names
        ]
        are_plain = (
            fit and ("   " in row.text or not all(re.fullmatch(is_word, name) for name in each))
            for row, each, fit in zip(rows, names, fits, strict=True)
        )
        has_words = any(each and not fit for each, fit in zip(names, fits, strict=True))
        if has_words and any(plain and not row.times_s for plain, row in zip(are_plain, rows, strict=True)):
            are_chords = [a or b for a, b in zip(are_chords, fits, strict=True)]
    for row, is_chords in zip(rows, are_chords, strict=True):
        text = re.sub(r"\[([^\]]{1,20})\]", lambda name: name[0] * (not _is_chord(name[1])), row.text)
        if is_chords or _FOR_PLAYERS.fullmatch(row.text[:200]):
            leave_out(row, "chords")
        elif text != row.text:
            leave_out(row, "chords")
            yield replace(row, text=text.strip())
        else:
            yield row


def _is_chord(name: str) -> bool:
    return bool(_CHORD.fullmatch(name) or _SOLFA_CHORD.fullmatch(name))


def _with_singers(rows: list[Row]) -> Iterator[Row]:
    """A tag holds until the next. A name before a colon is a tag only where there are several names."""
    tags = [_SINGER.match(row.text) for row in rows]
    names = {tag[0] for tag in tags if tag and not tag["tag"] and _is_name(tag["name"])}
    singer = ""
    for row, tag in zip(rows, tags, strict=True):
        if tag and (tag["tag"] or (tag[0] in names and len(names) > 1)):
            singer = tag["tag"] or tag["name"]
            if not (row := replace(row, text=row.text[tag.end() :])).text:
                continue
        name = row.singer or singer
        yield replace(row, singer=BOTH if _ALL_SINGERS.fullmatch(name) else name)


def _is_name(text: str) -> bool:
    is_capitalised = all(not word[0].islower() and not word[0].isdigit() for word in text.split())
    return is_capitalised and len(text) < 24 and not re.fullmatch(SECTION, text, re.IGNORECASE)


def _without_translation(rows: list[Row], leave_out: LeaveOut) -> list[Row]:
    worded = [row for row in rows if _script(row.text) and not re.fullmatch(r"\[[^\]]*\]", row.text)]
    translated = _on_the_same_time(worded) or _by_turns(worded)
    for row in sorted(translated, key=lambda row: row.number):
        leave_out(row, "a translation")
    halves = {row: _INLINE_TRANSLATION.fullmatch(row.text[:400]) for row in worded}
    originals = {
        row: half[1] for row, half in halves.items() if half and "" != _script(half[2]) != _script(half[1])
    }
    if translated or len(originals) < max(2, 0.8 * len(worded)):
        return [row for row in rows if row not in translated]
    for row in originals:
        leave_out(row, "a translation")
    return [replace(row, text=originals.get(row, row.text)) for row in rows]


def _on_the_same_time(rows: list[Row]) -> set[Row]:
    """One singer cannot sing two rows at once. The first is the song's, unless translations come late."""
    timed = sorted((row for row in rows if row.times_s), key=lambda row: (row.singer, row.times_s[0]))
    groups = [[row] for row in timed[:1]]
    for before, row in pairwise(timed):
        if row.singer != before.singer or row.times_s[0] - before.times_s[0] > _SAME_TIME_S:
            groups.append([])
        groups[-1].append(row)
    shared = [sorted(group, key=lambda row: row.number) for group in groups if group[1:]]
    # Lyrics that nobody has timed yet have the same stamp on every row.
    if not shared or len(groups) == 1:
        return set()
    early, late = (
        Counter(_script(group[end].text) for group in shared).most_common(1)[0][0] for end in (0, -1)
    )
    if not groups[0][1:] and _script(groups[0][0].text) == late != early:
        # Each has the stamp of the line after it.
        ends = [group[0] for group in groups if not group[1:] and _script(group[0].text) == early]
        return {*(row for group in shared for row in group[:-1]), *ends}
    return {row for group in shared for row in group[1:]}


def _by_turns(rows: list[Row]) -> set[Row]:
    """Every second row has no time of its own, and is in another script than the row before."""
    firsts, seconds = rows[::2], rows[1::2]
    if len(firsts) != len(seconds) or len(seconds) < 2 or any(row.times_s for row in seconds):
        return set()
    scripts = {_script(row.text) for row in seconds}
    differ = all(_script(row.text) not in scripts and len(row.text) > 3 for row in firsts)
    return set(seconds) if differ and len(scripts) == 1 else set()


def _script(text: str) -> str:
    """The commonest, such as "LATIN". Any kana make it Japanese."""
    scripts = Counter(unicodedata.name(letter, "?").split()[0] for letter in text if letter.isalpha())
    return (
        "KANA"
        if scripts.keys() & {"HIRAGANA", "KATAKANA"}
        else max(scripts, key=scripts.__getitem__, default="")
    )


def _without_verse_numbers(rows: list[Row], leave_out: LeaveOut) -> Iterator[Row]:
    """They count up from 1. A bare number is sung, as in "1 more time", unless the next verse has 2."""
    found = {row: number for row in rows if (number := _VERSE_NUMBER.match(row.text))}
    values = [value for value, _ in groupby(int(number[1]) for number in found.values())]
    starts = {row for before, row in pairwise([Row(0, ""), *rows]) if not before.text}
    counts_up = values[:2] == [1, 2] and starts.issuperset(list(found)[:2])
    expected = 1
    for row in rows:
        number = found.get(row)
        is_marked = number and re.search("[.)]", number[0]) and (row in starts or values[:1] == [1])
        if number and (is_marked or (counts_up and int(number[1]) == expected)):
            leave_out(row, "verse numbers")
            expected = int(number[1]) + 1
            yield from (replace(row, text=""), replace(row, text=row.text[number.end() :]))
        else:
            yield row
