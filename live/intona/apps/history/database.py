"""The singer's exercises, pieces, scores and range, kept in SQLite.

Each entry is one transaction, so a kill loses that entry at most. A file that is damaged, newer or not ours
is never written to.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import Any

import msgspec

from intona.apps.practice.feedback import NoteFeedback
from intona.apps.practice.piece.passages import Passage
from intona.files.reading import cause, user_folder
from intona.model.errors import IntonaError

_APPLICATION_ID = int.from_bytes(b"Inta")
_LOCK_WAIT_S = 5.0
# The statements that lead from each version to the next, from an empty file on. Never edit an old step.
_MIGRATIONS = (
    (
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
    ),
    (
        """CREATE TABLE piece_run (
        practice INTEGER PRIMARY KEY REFERENCES practice, title TEXT NOT NULL, part TEXT NOT NULL,
        bars TEXT NOT NULL, start INTEGER NOT NULL, "end" INTEGER NOT NULL, speed REAL NOT NULL)""",
        """CREATE TABLE passage (
        practice INTEGER NOT NULL REFERENCES practice, bar INTEGER NOT NULL, last_bar INTEGER NOT NULL,
        start INTEGER NOT NULL, "end" INTEGER NOT NULL, name TEXT NOT NULL, words TEXT NOT NULL,
        problem TEXT NOT NULL, advice TEXT NOT NULL, weight REAL NOT NULL)""",
    ),
)
SCHEMA_VERSION = len(_MIGRATIONS)


class Entry(msgspec.Struct, frozen=True, kw_only=True):
    """`at` is the singer's own time of day, with its zone."""

    at: datetime = msgspec.field(default_factory=lambda: datetime.now().astimezone().replace(microsecond=0))


class PieceRun(msgspec.Struct, frozen=True, kw_only=True):
    """What was sung of a piece: `bars` by name, and as a `Passage` counts them. And what needed work."""

    title: str
    part: str
    bars: str
    start: int
    end: int
    speed: float
    passages: tuple[Passage, ...] = ()


class Practice(Entry, frozen=True, kw_only=True):
    """`exercise` is the name of one that is built in, or of a file."""

    exercise: str
    notes: tuple[NoteFeedback, ...]
    piece: PieceRun | None = None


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
    notes, piece = row.pop("notes"), row.pop("piece")
    with _transaction(writing=True) as database:
        number = _insert(database, "practice", row)
        for note in notes:
            _insert(
                database,
                "note",
                {"practice": number} | {name: note[name] for name in NoteFeedback.__struct_fields__},
            )
        if piece:
            for passage in piece.pop("passages"):
                _insert(database, "passage", {"practice": number, **passage})
            _insert(database, "piece_run", {"practice": number, **piece})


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


def practices_of(exercise: str) -> list[Practice]:
    with _transaction(writing=False) as database:
        return msgspec.convert(
            _practices(database, "WHERE exercise = ?", _storable(exercise)), list[Practice]
        )


def read_history() -> History:
    with _transaction(writing=False) as database:
        practices = _practices(database)
        songs, ranges = _rows(database, "song"), _rows(database, "vocal_range")
        return msgspec.convert({"practices": practices, "songs": songs, "ranges": ranges}, History)


def _practices(database: sqlite3.Connection, where: str = "", *values: object) -> list[dict[str, Any]]:
    def by_practice(table: str) -> dict[int, list[dict[str, Any]]]:
        rows = defaultdict(list)
        for row in _rows(database, table, f"WHERE practice IN (SELECT id FROM practice {where})", *values):
            rows[row["practice"]].append(row)
        return rows

    notes, runs, passages = map(by_practice, ("note", "piece_run", "passage"))
    pieces = {number: run | {"passages": passages[number]} for number, (run,) in runs.items()}
    return [
        row | {"notes": notes[row["id"]], "piece": pieces.get(row["id"])}
        for row in _rows(database, "practice", where, *values)
    ]


def _rows(database: sqlite3.Connection, table: str, where: str = "", *values: object) -> list[dict[str, Any]]:
    return [dict(row) for row in database.execute(f"SELECT * FROM {table} {where} ORDER BY rowid", values)]


def _insert(database: sqlite3.Connection, table: str, row: Mapping[str, object]) -> int | None:
    columns = ", ".join(f'"{name}"' for name in row)
    statement = f"INSERT INTO {table} ({columns}) VALUES ({', '.join('?' * len(row))})"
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
        with closing(sqlite3.connect(place, timeout=_LOCK_WAIT_S, isolation_level=None)) as database:
            database.row_factory = sqlite3.Row
            database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            _prepare(database, path, writing)
            yield database
            database.execute("COMMIT" if writing else "ROLLBACK")
    except (OSError, sqlite3.Error, msgspec.ValidationError) as error:
        raise _explain(error, path) from None


def _prepare(database: sqlite3.Connection, path: Path, writing: bool) -> None:
    def pragma(name: str) -> Any:
        return database.execute(f"PRAGMA {name}").fetchone()[0]

    application, version = pragma("application_id"), pragma("user_version")
    if not path.exists() or path.stat().st_size == 0:
        version = 0
    elif application != _APPLICATION_ID or version < 1:
        raise sqlite3.DatabaseError("not a history of Intona's")
    elif version > SCHEMA_VERSION:
        raise IntonaError(
            f'the history "{path}" is from a newer Intona (schema {version}), and was left as it is. '
            "Upgrade Intona."
        )
    elif pragma("quick_check(1)") != "ok":
        raise sqlite3.DatabaseError("it fails SQLite's check")
    if version < SCHEMA_VERSION:
        for statement in chain(*_MIGRATIONS[version:]):
            # A reader sees the new tables, and leaves the file as it is, even one that cannot be written.
            database.execute(
                statement if writing or not version else statement.replace("TABLE", "TEMP TABLE", 1)
            )
        if writing:
            database.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")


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
