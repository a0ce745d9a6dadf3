"""The songs, the queue and the leaderboard of a karaoke night, worded for the host's page and the guests'."""

from collections.abc import Callable

from msgspec import Struct

from intona.apps.karaoke.night import Night, NightState, Song, Turn, Wishes
from intona.model.text import plain
from intona.ui.karaoke_wording import GUEST, NONE_FOUND, manner, songs_sung

PAGE_SONGS = 48


class SongRow(Struct, frozen=True):
    id: int
    title: str
    artist: str
    details: str
    best: str
    cover: str | None = None


class Found(Struct, frozen=True):
    """A page of what a search found. `next` is where the following page starts, if there is one."""

    songs: list[SongRow]
    count: str
    next: int | None


class TurnRow(Struct, frozen=True):
    id: int
    singers: str
    title: str
    artist: str
    manner: str


class StandingRow(Struct, frozen=True):
    name: str
    points: str
    songs: str


class Lobby(Struct, frozen=True):
    """All that guests may know of the night. `singing` is the turn that is on."""

    singing: TurnRow | None = None
    queue: tuple[TurnRow, ...] = ()
    leaderboard: tuple[StandingRow, ...] = ()


def found_in(
    night: Night, query: str, start: int, cover_of: Callable[[int], str | None] | None = None
) -> Found:
    ids, total, end = night.search(query), night.state().song_count, start + PAGE_SONGS
    songs = [_song_row(night.song(each), cover_of(each) if cover_of else None) for each in ids[start:end]]
    count = f"{len(ids):,} of " * (len(ids) < total) + f"{total:,} song{'s' * (total != 1)}"
    return Found(songs, count if ids or not total else NONE_FOUND, end if ids[end:] else None)


def lobby_of(state: NightState) -> Lobby:
    return Lobby(
        _turn_row(state.next_turn) if state.next_turn else None,
        tuple(map(_turn_row, state.queue)),
        tuple(
            StandingRow(plain(each.name) or GUEST, f"{each.points:,}", songs_sung(each))
            for each in state.leaderboard
        ),
    )


def making_text(count: int, is_on: bool) -> str:
    recordings = f"{count:,} recording{'s' * (count > 1)}"
    return (
        f"Getting {recordings} ready in the background."
        if is_on
        else f"{recordings} will keep a singer waiting."
    )


def _details(song: Song) -> str:
    """In words that mean something to a guest."""
    if song.is_recording:
        return "needs a few minutes"
    return ", ".join(filter(None, ["plays on a synth" * (not song.has_audio), plain(song.details)]))


def _song_row(song: Song, cover: str | None) -> SongRow:
    best = f"{song.best.singer} {song.best.score:,}".lstrip() if song.best else ""
    return SongRow(song.id, plain(song.title), plain(song.artist), _details(song), plain(best), cover)


def _turn_row(turn: Turn) -> TurnRow:
    song, wishes = turn.song, turn.wishes
    is_usual = wishes == Wishes(wishes.singers)
    how = "" if is_usual else manner(wishes.difficulty, wishes.semitones, wishes.speed)
    return TurnRow(turn.id, plain(wishes.singers) or GUEST, plain(song.title), plain(song.artist), how)
