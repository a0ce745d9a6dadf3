"""The singers' best scores for a song, from the history and into it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from intona.apps.history.database import SongScore, best_score, read_history, save_score
from intona.apps.karaoke.attempt import Match
from intona.apps.karaoke.report import Report
from intona.model.errors import IntonaError


class Best(NamedTuple):
    score: int
    singer: str


def best_scores(difficulty: str) -> dict[tuple[str, str], Best]:
    """Each song's best by anybody, by title and artist; none if the history cannot be read."""
    try:
        scores = sorted(read_history().songs, key=lambda sung: sung.score)
    except IntonaError:
        return {}
    return {(s.title, s.artist): Best(s.score, s.singer) for s in scores if s.difficulty == difficulty}


class Scoreboard:
    """A match that counts is saved, if `keeps`. A history in `trouble` never stops the singing."""

    def __init__(self, match: Match, keeps: bool = True) -> None:
        self._match = match
        self._keeps = keeps and match.counts
        self.bests: list[int | None] = [None] * len(match.singers)
        self.trouble: str | None = None
        self.refresh()

    def refresh(self) -> None:
        match, song = self._match, self._match.song
        if self._keeps:
            with self._noting_trouble():
                self.bests = [
                    best_score(song.title, song.artist, match.difficulty.value, singer.name)
                    for singer in match.singers
                ]

    def save(self, result: Report) -> None:
        """`bests` stays as it was until `refresh`, to compare with."""
        with self._noting_trouble():
            for singer, sung in zip(self._match.singers, result.singers, strict=True):
                if self._keeps and sung.score:
                    save_score(
                        SongScore(
                            title=result.title,
                            artist=result.artist,
                            difficulty=result.difficulty,
                            score=sung.score,
                            singer=singer.name,
                            off_cents=sung.off_cents,
                        )
                    )

    @contextmanager
    def _noting_trouble(self) -> Iterator[None]:
        try:
            yield
        except IntonaError as error:
            self.trouble = f"scores are not kept: {error}"
