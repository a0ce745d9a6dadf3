"""Words cut into the syllables that are sung.

Pyphen's hyphenation patterns know the hard cases ("qui-et", "some-where"), but leave out the breaks that a
printer would not use ("a-way", "man-y"). Those are found between the vowels.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import cache
from itertools import pairwise

import pyphen

from intona.model.errors import IntonaError

# One syllable each: Han, Hangul, and kana with the small kana that lean on them.
_BLOCK = re.compile(
    r"[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7a3][ぁぃぅぇぉゃゅょっァィゥェォャュョッー、。，！？]*"
)
_VOWELS = re.compile(r"(?:(?!(?<=q)u)[aeiouæøœı]|y(?![aeiou]))+|[аеиоуыэюяіє]|[αεηιουω]+")
_ONSET = re.compile(r"([bcfgkpt]l|[bcdfgptv]r|sch|[cpstw]h|qu|gn|.)$")
_SILENT = "\0"
_SILENT_E = re.compile(
    r"""(?<![^aeiouylrw]l)(?<![aeiou])e(?=\W*$|'\w+\W*$)  # grace, there's; not twinkle
    | (?<![tdaeiou])(?<![^aeiouylrw]l)(?<![^aeiouyr]r)e(?=d\W*$)  # saved; not wanted, hundred
    | (?<![csxzgaeiou])(?<![cs]h)(?<![^aeiouylrw]l)e(?=s\W*$)  # smiles; not places
    | (?<=[aeiou][^aeiou])e(?=ly|less|ful|ment|ness|thing|one\b|time|where|body|how|day)
    | (?<=\bev)e(?=ry) | (?<=g)ue(?=s?\W*$)  # every, tongue
    """,
    re.VERBOSE,
)
# "be-ing" and "could-n't" have a syllable that their runs of vowels do not show.
_HIDDEN_SYLLABLE = re.compile(r"(?<=[aeioy])in[g']\W*$|(?<=[dsz])n't\W*$")
_COMMON_WORDS = {
    "en": "the and you your of that it my with was we to i love be this are",
    "de": "und ich nicht ist der die das du ein mich dich wir mit",
    "es": "el que y los las por mi es yo una para como",
    "fr": "le les et je est pas des dans pour qui une moi",
    "it": "il che di non è per sono ti più della ho",
    "nl": "het een ik van niet dat zijn jij mijn",
    "pl": "nie się że jest mnie jak w z",
    "pt": "não eu você um uma meu com em",
    "sv": "och jag är att det inte som på",
}
# The speech model knows these too, and Pyphen does not.
_SPOKEN_ONLY = """
am ar az ba bn bo br bs cy fa fi fo gu haw ha he hi ht hy ja jw ka kk km ko la lb ln lo mg mi mk ml ms mt
my ne no oc ps sd si sn so su sw ta tg tk tl tr tt ur uz vi yi yo zh
"""
_LEAST_COMMON_SHARE = 0.1
_FEW_WORDS = 8


def guess_language(words: Iterable[str]) -> str:
    """By the commonest words of a few languages, and "" for any other. A few plain words count as English."""
    counts = Counter(re.sub(r"\W", "", word.lower()) for word in words)
    found = {code: sum(counts[word] for word in common.split()) for code, common in _COMMON_WORDS.items()}
    best = max(found, key=lambda code: found[code])
    if found[best] >= _LEAST_COMMON_SHARE * counts.total():
        return best
    return "en" if counts.total() < _FEW_WORDS and "".join(counts).isascii() else ""


def is_known_language(language: str) -> bool:
    return bool(language) and (language in _SPOKEN_ONLY.split() or bool(pyphen.language_fallback(language)))


def check_language(language: str) -> None:
    if not is_known_language(language):
        codes = sorted({*_SPOKEN_ONLY.split(), *(code.partition("_")[0] for code in pyphen.LANGUAGES)})
        raise IntonaError(
            f'"{language}" is no language that is known. Leave out --language, or give: {" ".join(codes)}.'
        )


def syllables(word: str, language: str = "en") -> list[str]:
    """Hyphens in the word overrule the guess. With the language "", each run of vowels is a syllable."""
    if len(pieces := [piece for piece in word.split("-") if piece]) > 1 or word.endswith("-"):
        return pieces or [word]
    starts = [block.start() for block in _BLOCK.finditer(word)][1:] or _starts(word, language)
    return [word[start:end] for start, end in pairwise([0, *starts, len(word)])]


def _starts(word: str, language: str) -> list[int]:
    """Where each syllable but the first begins."""
    spelling = "".join(letter.lower()[0] for letter in word).replace("’", "'")
    letters = "".join(unicodedata.normalize("NFD", letter)[0] for letter in spelling)
    if language.startswith("en"):
        letters = _SILENT_E.sub(_silenced, letters)
    vowels = [run.span() for run in _VOWELS.finditer(letters)]
    breaks = _hyphenation_points(spelling, language)
    starts = {point for point in breaks for start, end in vowels if start < point < end}
    for (_, end), (start, _) in pairwise(vowels):
        end = max(end, letters.rfind(_SILENT, end, start) + 1)
        onset = _ONSET.search(letters[end:start])
        before_consonants = end + onset.start() if onset else start
        starts.add(next((point for point in breaks if end <= point <= start), before_consonants))
    if language.startswith("en") and (hidden := _HIDDEN_SYLLABLE.search(spelling)):
        last_vowel = max((start for start, _ in vowels if start < hidden.start()), default=0)
        starts = {start for start in starts if start <= last_vowel} | {hidden.start()}
    return sorted(starts)


def _silenced(e: re.Match[str]) -> str:
    """A word's first vowel is never silent."""
    return _SILENT * len(e[0]) if _VOWELS.search(e.string, 0, e.start()) else e[0]


def _hyphenation_points(spelling: str, language: str) -> list[int]:
    if not language or not pyphen.language_fallback(language):
        return []
    runs = re.finditer(r"[^\W\d_]+", spelling)
    return [run.start() + point for run in runs for point in _patterns(language).positions(run[0])]


@cache
def _patterns(language: str) -> pyphen.Pyphen:
    # The British patterns miss more of the breaks between two vowels.
    return pyphen.Pyphen(lang="en_US" if language.startswith("en") else language)
