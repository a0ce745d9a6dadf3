"""The notes heard beside the notes sung."""

from collections.abc import Callable, Sequence

from intona.model.events import Note
from intona.model.note import PartNote


def compare(sung: Sequence[PartNote], heard: Sequence[Note], name_of_key: Callable[[int], str]) -> str:
    """Each note heard stands beside the sung note that it overlaps most, so none goes unlisted."""
    matches: list[list[Note]] = [[] for _ in sung]
    for note in heard if sung else []:
        overlaps_s = [min(note.offset_s, each.offset_s) - max(note.time_s, each.onset_s) for each in sung]
        matches[overlaps_s.index(max(overlaps_s))].append(note)
    lines, right = [f"{'time':>6}  {'':<8}{'sung':<6}heard"], 0
    for each, notes in zip(sung, matches, strict=True):
        is_right = [note.key for note in notes] == [round(each.midi)]
        right += is_right
        found = ", ".join(
            f"{name_of_key(note.key):<4} {round(100 * (note.midi - note.key)):+3d} cents" for note in notes
        )
        name, mark = name_of_key(round(each.midi)), "" if is_right else "  (wrong)"
        lines.append(f"{each.onset_s:6.2f}  {each.syllable:<8}{name:<6}{found or 'nothing'}{mark}")
    return "\n".join([*lines, f"{right} of {len(sung)} notes heard as sung."])
