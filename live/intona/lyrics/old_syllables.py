"""Lyrics cut into syllables, by their vowels. A hyphen in the text overrules the guess."""

import re
import unicodedata
from itertools import pairwise

from intona.model.song import HELD

# One syllable each: Han, Hangul, and kana with the small kana that lean on them.
_BLOCK = re.compile(
    r"[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7a3][ぁぃぅぇぉゃゅょっァィゥェォャュョッー、。，！？]*"
)
_VOWELS = re.compile(r"(?:(?!(?<=q)u)[aeiouæøœı]|y(?![aeiou]))+|[аеиоуыэюяіє]|[αεηιουω]+")
_ONSET = re.compile(r"([bcfgkpt]l|[bcdfgptv]r|sch|[cpstw]h|qu|gn|.)$")
_SILENT_E = re.compile(
    r"(?<![^aeiouyl]l)e(?=\W*$)|(?<![td])e(?=d\W*$)|(?<![csxzgh])(?<![^aeiouyl]l)e(?=s\W*$)"
)
_SILENT_BEFORE_SUFFIX = re.compile(
    r"(?<=[aeiou][^aeiou])e(?=ly|less|ful|ment|ness|thing|one\b|time|where|body)"
)
_ENGLISH = re.compile("the|and|your?|of|is|that|it|my|with|was|we|to|i|love|be|this|are")


def lyric_lines(lyrics: str) -> list[list[str]]:
    """The syllables of each line. One that starts a word, but not a line, starts with a space."""
    lyrics = unicodedata.normalize("NFC", lyrics)
    words = re.findall(r"\w+", lyrics.lower())
    common = sum(bool(_ENGLISH.fullmatch(word)) for word in words)
    is_english = 10 * common >= len(words) or (lyrics.isascii() and len(words) < 8)
    lines = []
    for row in lyrics.splitlines():
        line: list[str] = []
        # A row like "[Chorus]" is a heading.
        for word in [] if re.fullmatch(r"\s*\[[^\]]*\]\s*", row) else row.split():
            if line and not any(c.isalnum() or c == HELD for c in word):
                line[-1] += " " + word
            else:
                first, *rest = syllables(word, is_english)
                line += [" " * (bool(line) and first != HELD) + first, *rest]
        if line:
            lines.append(line)
    return lines


def syllables(word: str, is_english: bool = True) -> list[str]:
    if len(pieces := [piece for piece in word.split("-") if piece]) > 1 or word.endswith("-"):
        return pieces or [word]
    starts = [block.start() for block in _BLOCK.finditer(word)][1:] or _starts(word, is_english)
    return [word[start:end] for start, end in pairwise([0, *starts, len(word)])]


def _starts(word: str, is_english: bool) -> list[int]:
    """Where each syllable but the first begins: at the consonants that can open it."""
    letters = "".join(unicodedata.normalize("NFD", letter.lower())[0] for letter in word)
    spans = [vowels.span() for vowels in _VOWELS.finditer(letters)]
    silent = set()
    if is_english:
        silent = {
            e.span() for rule in (_SILENT_E, _SILENT_BEFORE_SUFFIX) for e in rule.finditer(word.lower())
        }
        spans = spans[:1] + [span for span in spans[1:] if span not in silent]
    starts = []
    for (_, end), (start, _) in pairwise(spans):
        end = max([end, *(after for _, after in silent if after <= start)])
        onset = _ONSET.search(letters[end:start])
        starts.append(end + onset.start() if onset else start)
    # "be-ing", "fly-ing": two syllables within one run of vowels.
    if is_english and (ing := re.search(r"(?<=[aeioy])ing\W*$", letters)):
        starts.append(ing.start())
    return sorted(set(starts))
