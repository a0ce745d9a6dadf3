"""The singer's exercises, scores and range, kept in SQLite.

Each entry is one transaction, so a kill loses that entry at most. A file that is damaged, newer or not ours
is never written to.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec

from intona.apps.practice.feedback import NoteFeedback
from intona.files.reading import cause, user_folder
from intona.model.errors import IntonaError

SCHEMA_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"Inta")
_LOCK_WAIT_S = 5.0
_SCHEMA = (
    "CREATE TABLE practice (id INTEGER PRIMARY KEY, at TEXT NOT NULL, exercise TEXT NOT NULL)",
    """CREATE TABLE note (
        practice INTEGER NOT NULL REFERENCES practice, phrase INTEGER NOT NULL, key INTEGER NOT NULL,
        degree INTEGER, interval INTEGER, onset_s REAL, offset_s REAL, cents REAL, steadiness_cents REAL,
        settle_s REAL, attack_cents REAL, drift_cents REAL, vibrato_hz REAL, vibrato_cents REAL)""",
    """CREATE TABLE song (
        at TEXT NOT NULL, title TEXT NOT NULL, artist TEXT NOT NULL, singer TEXT NOT NULL,
        difficulty TEXT NOT NULL, score INTEGER NOT NULL, off_cents REAL)""",
    "CREATE TABLE vocal_range (at TEXT NOT NULL, low INTEGER NOT NULL, high INTEGER NOT NULL)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {SCHEMA_VERSION}",
)


class Entry(msgspec.Struct, frozen=True, kw_only=True):
    """`at` is the singer's own time of day, with its zone."""

    at: datetime = msgspec.field(default_factory=lambda: datetime.now().astimezone().replace(microsecond=0))


class Practice(Entry, frozen=True, kw_only=True):
    exercise: str
    notes: tuple[NoteFeedback, ...]


class SongScore(Entry, frozen=True, kw_only=True):
    title: str
    artist: str
    difficulty: str
    score: int
    singer: str = ""
    off_cents: float | None = None


class VocalRange(Entry, frozen=True, kw_only=True):
    """The lowest and the highest key."""

    low: int
    high: int


class History(msgspec.Struct, frozen=True):
    """Each list is oldest first."""

    practices: list[Practice] = []
    songs: list[SongScore] = []
    ranges: list[VocalRange] = []


def history_path() -> Path:
    return user_folder() / "history.sqlite"


def save_practice(practice: Practice) -> None:
    row = msgspec.to_builtins(practice)
    notes = row.pop("notes")
    with _transaction(writing=True) as database:
        number = _insert(database, "practice", row)
        for note in notes:
            _insert(database, "note", {"practice": number, **note})


def of_exercise(history: History, name: str) -> History:
    """What is left of it for one exercise, or for "range"."""
    name = Path(name).name.casefold()
    practices = [practice for practice in history.practices if practice.exercise.casefold() == name]
    return History(practices, ranges=history.ranges if name == "range" else [])


def save_score(score: SongScore) -> None:
    with _transaction(writing=True) as database:
        _insert(database, "song", msgspec.to_builtins(score))


def save_range(vocal_range: VocalRange) -> None:
    with _transaction(writing=True) as database:
        _insert(database, "vocal_range", msgspec.to_builtins(vocal_range))


def best_score(title: str, artist: str, difficulty: str, singer: str = "") -> int | None:
    query = "SELECT max(score) FROM song WHERE (title, artist, difficulty, singer) = (?, ?, ?, ?)"
    with _transaction(writing=False) as database:
        (best,) = database.execute(query, [*map(_storable, (title, artist, difficulty, singer))]).fetchone()
        return msgspec.convert(best, int | None)


def latest_range() -> VocalRange | None:
    with _transaction(writing=False) as database:
        rows = _rows(database, "vocal_range")
        return msgspec.convert(rows[-1], VocalRange) if rows else None


def latest_practice(exercise: str) -> Practice | None:
    with _transaction(writing=False) as database:
        rows = _rows(database, "practice", "WHERE exercise = ?", _storable(exercise))
        if not rows:
            return None
        notes = _rows(database, "note", "WHERE practice = ?", rows[-1]["id"])
        return msgspec.convert({**rows[-1], "notes": notes}, Practice)


def read_history() -> History:
    with _transaction(writing=False) as database:
        notes = defaultdict(list)
        for note in _rows(database, "note"):
            notes[note["practice"]].append(note)
        practices = [{**row, "notes": notes[row["id"]]} for row in _rows(database, "practice")]
        songs, ranges = _rows(database, "song"), _rows(database, "vocal_range")
        return msgspec.convert({"practices": practices, "songs": songs, "ranges": ranges}, History)


def _rows(database: sqlite3.Connection, table: str, where: str = "", *values: object) -> list[dict[str, Any]]:
    return [dict(row) for row in database.execute(f"SELECT * FROM {table} {where} ORDER BY rowid", values)]


def _insert(database: sqlite3.Connection, table: str, row: Mapping[str, object]) -> int | None:
    statement = f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
    return database.execute(statement, [*map(_storable, row.values())]).lastrowid


def _storable(value: object) -> object:
    """A title taken from a file's name may hold bytes that are not Unicode."""
    return value.encode(errors="replace").decode() if isinstance(value, str) else value


@contextmanager
def _transaction(writing: bool) -> Iterator[sqlite3.Connection]:
    """A checked database with its tables. Nothing is kept unless `writing`, and the block ends well."""
    path = history_path()
    try:
        if writing:
            path.parent.mkdir(parents=True, exist_ok=True)
        place = path if writing or path.exists() else ":memory:"
        with closing(sqlite3.connect(place, _LOCK_WAIT_S, isolation_level=None)) as database:
            database.row_factory = sqlite3.Row
            database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            _prepare(database, path)
            yield database
            database.execute("COMMIT" if writing else "ROLLBACK")
    except (OSError, sqlite3.Error, msgspec.ValidationError) as error:
        raise _explain(error, path) from None


def _prepare(database: sqlite3.Connection, path: Path) -> None:
    def pragma(name: str) -> Any:
        return database.execute(f"PRAGMA {name}").fetchone()[0]

    application, version = pragma("application_id"), pragma("user_version")
    if not path.exists() or path.stat().st_size == 0:
        for statement in _SCHEMA:
            database.execute(statement)
    elif application != _APPLICATION_ID or version < 1:
        raise sqlite3.DatabaseError("not a history of Intona's")
    elif version > SCHEMA_VERSION:
        raise IntonaError(
            f'the history "{path}" is from a newer Intona (schema {version}), and was left as it is. '
            "Upgrade Intona."
        )
    elif pragma("quick_check(1)") != "ok":
        raise sqlite3.DatabaseError("it fails SQLite's check")


def _explain(error: Exception, path: Path) -> IntonaError:
    code = getattr(error, "sqlite_errorname", "")
    if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return IntonaError(f'the history "{path}" is locked. Close the program that has it open.')
    if isinstance(error, OSError) or code.startswith(
        ("SQLITE_CANTOPEN", "SQLITE_FULL", "SQLITE_IOERR", "SQLITE_PERM", "SQLITE_READONLY")
    ):
        return IntonaError(
            f'cannot use the history "{path}": {cause(error)}. Check the disk\'s free space and permissions.'
        )
    return IntonaError(
        f'the history "{path}" is damaged ({cause(error)}), and was left as it is. '
        "Restore it from a backup, or move it away to start a new one."
    )
