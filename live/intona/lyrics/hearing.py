"""The words of a song, as the speech model hears them in the stretches where somebody sings."""

import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intona.lyrics.choruses import HeardWord, with_choruses_agreeing
from intona.lyrics.search import Segment, best_segments
from intona.lyrics.stretches import Stretch, sung_stretches
from intona.lyrics.syllables import syllables
from intona.lyrics.timing import syllable_starts_s
from intona.lyrics.whisper import FRAME_S, Decoder, Whisper, log_softmax
from intona.model.units import HOP_S, Frames, Samples, to_frames

# What Whisper learnt from the subtitles of films, and writes where it hears music.
_SUBTITLE_CREDIT = re.compile(
    r"amara\.org|subtitle|subt[ií]tul|sous-titr|untertitel|sottotitoli|legendas|субтитр|字幕|ご視聴"
    r"|for watching|subscribe|suscr[ií]b|abonnez|продолжение следует",
    re.IGNORECASE,
)
# These can also be sung, but not as all that there is.
_CAPTION = re.compile(
    r"\W*(?:(?:\w+ )?m[uú]si(?:c|ca|k|que)(?: \w+)?|you|thank you|the end|bye|applause|音楽|музыка)\W*",
    re.IGNORECASE,
)
# Means of natural logarithms. Under the first, what a stretch has is a guess at a band.
_LEAST_LOG_CHANCE, _LEAST_LINE_LOG_CHANCE, _SURE_LOG_CHANCE = -0.8, -2.0, -0.5
_MOST_SYLLABLES_PER_S = 14
_LEAST_SUNG_SHARE = 0.1
_STRAY_LANGUAGE_CHANCE = 0.01
_DOUBTFUL_CHANCE = 0.75
_ENCODING_SHARE = 0.5  # of the time taken
_LOOP_COMPRESSION, _SHORTEST_LOOP_S = 4.0, 10.0  # a chorus that repeats its line shrinks by about 2.5
_HUM, _MOST_HUMS = re.compile(r"\W*(?:h*[aou]+h*|h?m+)\W*", re.IGNORECASE), 3


class _Window(NamedTuple):
    stretch: Stretch
    encoded: NDArray[np.float32]
    segments: list[Segment]


class Hearing:
    """`lines` are what was heard in `samples`, which are mono and at the analysis rate.

    The stretches, end to end, are the tape. Words have rough times on it, which `starts_s` makes exact.
    """

    def __init__(
        self,
        model: Whisper,
        samples: Samples,
        is_voiced: NDArray[np.bool_],
        language: str | None,
        progress: Callable[[float], None],
    ) -> None:
        stretches = sung_stretches(is_voiced)
        self._model = model
        self._tape = Stretch(np.concatenate([np.zeros(0, np.int64), *(each.frames for each in stretches)]))
        self._starts_s: dict[object, list[float]] = {}
        encoded = []
        for index, stretch in enumerate(stretches, 1):
            encoded.append(model.encode(stretch.sound(samples)))
            progress(_ENCODING_SHARE * index / len(stretches))
        self.language = language or _language(model, encoded)
        self._windows: list[_Window] = []
        for index, (stretch, each) in enumerate(zip(stretches, encoded, strict=True), 1):
            windows = [self._heard(stretch, each, is_voiced)]
            # A model that has lost its place says one thing over and over. A song that does so bears it out.
            if stretch.duration_s > _SHORTEST_LOOP_S and _has_loop(model, windows[0].segments):
                windows = [
                    self._heard(half, model.encode(half.sound(samples)), is_voiced)
                    for half in stretch.halves(is_voiced)
                ]
            self._windows += windows
            progress(_ENCODING_SHARE + (1 - _ENCODING_SHARE) * index / len(stretches))
        self._edges_s = np.cumsum([0, *(each.stretch.duration_s for each in self._windows)])
        lines = [line for place in range(len(self._windows)) for line in self._lines_in(place, is_voiced)]
        self.lines = with_choruses_agreeing(lines)

    @property
    def text(self) -> str:
        """A row for each line, which starts with a capital, and ends without a comma or a full stop."""
        rows = (_text(line).rstrip(",.…、。") for line in self.lines)
        return "\n".join(row[:1].upper() + row[1:] for row in rows)

    def is_doubtful(self, place: int) -> bool:
        return np.mean([word.chance for word in self.lines[place]]).item() < _DOUBTFUL_CHANCE

    def song_s(self, tape_s: float) -> float:
        return self._tape.song_s(tape_s)

    def starts_s(self, syllables: Sequence[tuple[str, bool]], tape_s: Frames) -> list[float | None]:
        """When each starts in the song. They come in order, each with whether it opens a line."""
        places = np.searchsorted(self._edges_s[1:-1], tape_s, "right")
        starts_s: list[float | None] = []
        for place, first, count in zip(
            *np.unique(places, return_index=True, return_counts=True), strict=True
        ):
            starts_s += self._starts_in(place, tuple(syllables[first : first + count]))
        return starts_s

    def _starts_in(self, place: int, syllables: tuple[tuple[str, bool], ...]) -> Sequence[float | None]:
        """Kept, because each format that holds the words asks again."""
        if (place, syllables) not in self._starts_s:
            stretch, encoded, _ = self._windows[place]
            decoder = Decoder(self._model, encoded)
            found_s = syllable_starts_s(decoder, self.language, syllables, stretch.duration_s)
            self._starts_s[place, syllables] = [stretch.song_s(time_s) for time_s in found_s]
        return self._starts_s[place, syllables] or [None] * len(syllables)

    def _heard(self, stretch: Stretch, encoded: NDArray[np.float32], is_voiced: NDArray[np.bool_]) -> _Window:
        is_sung = is_voiced[stretch.frames[:: round(FRAME_S / HOP_S)]]
        return _Window(stretch, encoded, best_segments(Decoder(self._model, encoded), self.language, is_sung))

    def _lines_in(self, place: int, is_voiced: NDArray[np.bool_]) -> list[list[HeardWord]]:
        (stretch, _, segments), lines, log_chances = self._windows[place], [], list[float]()
        for segment in segments:
            words = list(_with_few_hums(_words(self._model, segment, float(self._edges_s[place]))))
            if words and _is_sung(words, segment, is_voiced[stretch.frames]):
                lines.append(words)
                log_chances += segment.log_chances
        is_music = all(_CAPTION.fullmatch(_text(line)) for line in lines)
        return [] if is_music or np.mean(log_chances) < _LEAST_LOG_CHANCE else lines


def _has_loop(model: Whisper, segments: Sequence[Segment]) -> bool:
    """Whisper's own test, which a change of spelling now and then does not fool."""
    text = b"".join(model.spellings[token] for segment in segments for token in segment.tokens)
    return len(text) > _LOOP_COMPRESSION * len(zlib.compress(text))


def _with_few_hums(words: Iterable[HeardWord]) -> Iterator[HeardWord]:
    """The model cannot count the "ooh"s of a long one."""
    for is_hum, run in groupby(words, lambda word: bool(_HUM.fullmatch(word.text))):
        yield from islice(run, _MOST_HUMS if is_hum else None)


def _text(words: list[HeardWord]) -> str:
    return " ".join(word.text for word in words)


def _language(model: Whisper, encoded: list[NDArray[np.float32]]) -> str:
    """Every stretch has a vote, which counts for as much as it has of speech. None can veto."""
    votes = np.zeros(len(model.languages))
    for each in encoded:
        row = Decoder(model, each).read([model.start]).log_chances[0]
        chances = np.exp(log_softmax(row[list(model.languages.values())]))
        votes += (1 - np.exp(row[model.no_speech])) * np.log(chances + _STRAY_LANGUAGE_CHANCE)
    return list(model.languages)[int(votes.argmax())] if encoded else "en"


def _words(model: Whisper, segment: Segment, from_s: float) -> Iterator[HeardWord]:
    """Spread evenly over the segment. A hyphen parts words, because in lyrics it would part syllables."""
    spellings = [model.spellings[token] for token in segment.tokens]
    data = re.sub(rb"[-~<>\[\]{}]", b" ", b"".join(spellings))
    log_chances = np.repeat(segment.log_chances, list(map(len, spellings)))
    for word in re.finditer(rb"\S+(?: [?!;:](?!\S))?", data):
        if any(map(str.isalnum, text := word[0].decode(errors="ignore"))):
            start_s, end_s = np.interp(word.span(), (0, len(data)), (segment.start_s, segment.end_s)) + from_s
            yield HeardWord(text, start_s, end_s, float(np.exp(log_chances[slice(*word.span())].mean())))


def _is_sung(words: list[HeardWord], segment: Segment, is_voiced: NDArray[np.bool_]) -> bool:
    count = sum(len(syllables(word.text, "")) for word in words)
    voiced = is_voiced[to_frames(segment.start_s) : to_frames(segment.end_s)]
    is_sure = np.mean(segment.log_chances) > _SURE_LOG_CHANCE
    return bool(
        count < _MOST_SYLLABLES_PER_S * len(voiced) * HOP_S
        and np.mean(segment.log_chances) > _LEAST_LINE_LOG_CHANCE
        and (voiced.mean() > _LEAST_SUNG_SHARE or is_sure)
        and not _SUBTITLE_CREDIT.search(_text(words))
    )
