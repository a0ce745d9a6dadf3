"""How fast scores are read: beside music21, as they grow, and when they are past the limit.

python -m tools.benchmark.reading FOLDER      every .mxl in the folder, such as the OpenScore Lieder
"""

import argparse
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import music21

from intona.formats.musicxml.reading import MAX_BARS, read_musicxml
from intona.model.errors import IntonaError


def cpu_s(job: Callable[..., object], *arguments: object) -> float:
    start_s = time.process_time()
    job(*arguments)
    return time.process_time() - start_s


def parsed(path: Path) -> music21.stream.Score:
    return music21.converter.parse(path, forceSource=True, storePickle=False)


def sounding_notes(path: Path) -> list:
    """What a piece holds: at sounding pitch, with repeats written out and ties joined, in seconds."""
    score = parsed(path).toSoundingPitch()
    if score.recurse().getElementsByClass("RepeatMark"):
        with suppress(music21.exceptions21.Music21Exception):
            score = score.expandRepeats()
    return score.stripTies(inPlace=True) or score.flatten().secondsMap


def song(bars: int) -> str:
    note = "<note><pitch><step>{}</step><octave>4</octave></pitch><duration>1</duration>{}</note>".format
    music = "".join(note(step, "<lyric><text>la</text></lyric>") for step in "CDEF")
    measures = "".join(f'<measure number="{number + 1}">{music}</measure>' for number in range(bars))
    return f'<score-partwise><part id="P">{measures}</part></score-partwise>'


def refuse(path: Path) -> None:
    with suppress(IntonaError):
        read_musicxml(path)
        raise SystemExit("a score past the limit was read")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    paths = sorted(parser.parse_args().folder.glob("*.mxl"))
    warnings.simplefilter("ignore")
    ours_s, parsing_s, whole_s = (
        sum(cpu_s(job, path) for path in paths) for job in (read_musicxml, parsed, sounding_notes)
    )
    print(f"| Intona, for each of {len(paths)} scores | {1000 * ours_s / len(paths):.0f} ms |")
    print(f"| music21, to the same notes | {whole_s / ours_s:.1f} times as long |")
    print(f"| music21, parsing alone | {parsing_s / ours_s:.1f} times as long |")
    with tempfile.TemporaryDirectory() as folder:
        short, long, too_long = (Path(folder, f"{bars}.xml") for bars in (1000, MAX_BARS, MAX_BARS + 1))
        for path in (short, long, too_long):
            path.write_text(song(int(path.stem)))
        short_s, long_s = (min(cpu_s(read_musicxml, path) for _ in range(3)) for path in (short, long))
        print(f"| {MAX_BARS:,} bars, against 1,000 | {long_s / short_s:.1f} times as long |")
        print(f"| Refusing {MAX_BARS + 1:,} bars | {cpu_s(refuse, too_long):.2f} s |")


if __name__ == "__main__":
    main()
