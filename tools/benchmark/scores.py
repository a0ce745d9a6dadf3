"""What survives MusicXML -> MIDI -> MusicXML, and how well suggested chords fit the composer's piano part.

python -m tools.benchmark.scores FOLDER...      every .mxl in the folders, such as the OpenScore Lieder
"""

import argparse
import tempfile
import warnings
from bisect import bisect_right
from collections import Counter
from dataclasses import replace
from pathlib import Path

from intona.apps.arranging import Style
from intona.apps.convert import Conversion, Source
from intona.formats.musicxml.values import writable
from intona.formats.reading import read_piece
from intona.formats.words import syllables_of
from intona.model.errors import IntonaError
from intona.model.names import parse_note
from intona.model.piece import Part, Piece
from intona.notation.chords import suggest_chords

TONES = {"": (0, 4, 7), "m": (0, 3, 7), "7": (0, 4, 7, 10), "dim": (0, 3, 6)}


def there_and_back(path: Path, folder: Path) -> tuple[Piece, Piece]:
    midi, musicxml = folder / "score.mid", folder / "score.musicxml"
    source = Conversion(Source(path), Style())
    midi.write_bytes(source.render("mid"))
    musicxml.write_bytes(Conversion(Source(midi), Style()).render("musicxml"))
    return source.piece.without_grace_notes(), read_piece(musicxml)


def notes_of(parts: tuple[Part, ...]) -> Counter:
    return Counter((writable(n.start), writable(n.end), n.key) for part in parts for n in part.notes)


def words_of(parts: tuple[Part, ...]) -> Counter:
    return Counter((p.notes[s.first].start, s.text, s.ends_word) for p in parts for s in syllables_of(p))


def survival(before: Piece, after: Piece) -> dict[str, tuple[float, float]]:
    """For each kind of thing, how many came back the same, and the larger of how many went and came."""
    pairs = {
        "sung notes": (notes_of(before.parts), notes_of(after.parts)),
        "syllables": (words_of(before.parts), words_of(after.parts)),
        "accompanying notes": (notes_of(before.accompaniment), notes_of(after.accompaniment)),
    }
    return {name: ((a & b).total(), max(a.total(), b.total())) for name, (a, b) in pairs.items()}


def chord_fit(piece: Piece) -> dict[str, tuple[float, float]]:
    """The piano's time on notes of the chord that the melody alone suggests; and of the tonic, throughout."""
    voice = piece.parts[0].notes
    chords = suggest_chords(replace(piece, parts=piece.parts[:1], accompaniment=()), piece.bars)
    beats, starts = [beat for beat, _ in chords], [note.start for note in voice]
    suggested = tonic = total = 0.0
    for note in (note for part in piece.accompaniment for note in part.notes):
        index, sung = bisect_right(beats, note.start) - 1, bisect_right(starts, note.start) - 1
        if index >= 0 and sung >= 0 and voice[sung].end > note.start:
            name, key, length = (
                chords[index][1],
                piece.timeline.key_at(note.start),
                float(note.end - note.start),
            )
            root = name[: 1 + (name[1:2] in ("#", "b"))]
            suggested += length * ((note.key - parse_note(root + "4")) % 12 in TONES[name[len(root) :]])
            tonic += length * ((note.key - key.tonic) % 12 in TONES["m" * key.has_minor_signature])
            total += length
    return {"piano in the suggested chord": (suggested, total), "piano in the tonic chord": (tonic, total)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--share", default="1/1", metavar="K/N", help="only the K-th file of every N")
    options = parser.parse_args()
    first, step = map(int, options.share.split("/"))
    paths = [path for folder in options.folders for path in sorted(folder.glob("*.mxl"))][first - 1 :: step]
    right, total = Counter(), Counter()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        for path in paths:
            total.update(["files converted", "files with every sung note and syllable"])
            try:
                before, after = there_and_back(path, Path(folder))
            except IntonaError as error:
                print(path.name, error, flush=True)
                continue
            figures = survival(before, after)
            is_whole = all(figures[name][0] == figures[name][1] for name in ("sung notes", "syllables"))
            if not is_whole:
                print(path.name, figures, flush=True)
            right.update({"files converted": 1, "files with every sung note and syllable": int(is_whole)})
            for name, (same, count) in (figures | chord_fit(before)).items():
                right[name] += same
                total[name] += count
    for name, count in total.items():
        print(f"| {name} | {right[name]:,.0f} of {count:,.0f} | {right[name] / max(count, 1):.2%} |")


if __name__ == "__main__":
    main()
