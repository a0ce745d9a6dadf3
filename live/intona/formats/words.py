"""A part's words as writers need them: which syllable ends a word or a line, and how far it is held."""

import unicodedata
from typing import NamedTuple

from intona.model.note import HELD
from intona.model.piece import Part


class Syllable(NamedTuple):
    """`text` has no spaces around it. It is sung on the part's notes from `first` to `last`."""

    text: str
    first: int
    last: int
    ends_word: bool
    ends_line: bool

    @property
    def is_unhyphenated(self) -> bool:
        """Chinese, Japanese and Korean are printed without hyphens."""
        return unicodedata.east_asian_width(self.text[-1]) in "WF"


def syllables_of(part: Part, verse: int = 0) -> list[Syllable]:
    """`verse` counts from 0. Files mark a word by a space before it, or after it, or by the end of a line."""
    texts = [(note.syllable, *note.later_verses, *[""] * verse)[verse] for note in part.notes]
    line_ends, count = set(), 0
    for phrase in part.phrases:
        count += len(phrase.notes)
        line_ends.add(count - 1)
    found: list[Syllable] = []
    for index, (text, note) in enumerate(zip(texts, part.notes, strict=True)):
        bare = " ".join(text.replace(HELD, "").split())
        if found and text[:1].isspace():
            found[-1] = found[-1]._replace(ends_word=True)
        if bare:
            found.append(Syllable(bare, index, index, False, False))
        elif found and HELD in note.syllable:
            found[-1] = found[-1]._replace(last=index)
        if found and text[-1:].isspace():
            found[-1] = found[-1]._replace(ends_word=True)
        if found and index in line_ends:
            found[-1] = found[-1]._replace(ends_line=True)
    # Where most lines end in a space, one that does not was broken inside a word, at a breath.
    marked = [syllable.ends_word for syllable in found[:-1] if syllable.ends_line]
    trusts_spaces = 2 * sum(marked) > len(marked)
    return [
        each._replace(ends_line=False)
        if trusts_spaces and not each.ends_word and each is not found[-1]
        else each._replace(ends_word=each.ends_word or each.ends_line)
        for each in found
    ]
