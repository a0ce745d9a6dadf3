"""The singer's exercises, pieces, scores and range, kept in SQLite.

Each entry is one transaction, so a kill loses that entry at most. A file that is damaged, newer or not ours
is never written to.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec

from intona.files.reading import cause, user_folder
from intona.model.errors import IntonaError
from intona.review.notes import NoteResult
from intona.review.passages import Passage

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
    (
        *(f"ALTER TABLE practice ADD {column} REAL" for column in ("pitch_score", "rhythm_score")),
        *(
            f"ALTER TABLE note ADD {column} REAL"
            for column in ("key_cents", "target_cents", "late_s", "due_length_s")
        ),
        *(f"ALTER TABLE note ADD {column} INTEGER" for column in ("fifths", "run")),
        *(
            f"ALTER TABLE note ADD {column} INTEGER NOT NULL DEFAULT 0"
            for column in ("number", "bar", "bar_index")
        ),
        *(f"ALTER TABLE note ADD {column} TEXT NOT NULL DEFAULT ''" for column in ("part", "word")),
        "ALTER TABLE piece_run ADD fingerprint TEXT NOT NULL DEFAULT ''",
        """CREATE TABLE course (
        at TEXT NOT NULL, level INTEGER NOT NULL, allowance_cents REAL NOT NULL, key INTEGER NOT NULL,
        tries INTEGER NOT NULL, successes INTEGER NOT NULL)""",
    ),
)
SCHEMA_VERSION = len(_MIGRATIONS)


class Entry(msgspec.Struct, frozen=True, kw_only=True):
    """`at` is the singer's own time of day, with its zone."""

    at: datetime = msgspec.field(default_factory=lambda: datetime.now().astimezone().replace(microsecond=0))


Stored = TypeVar("Stored", bound=Entry)


class PieceRun(msgspec.Struct, frozen=True, kw_only=True):
    """What was sung of a piece: `bars` by name, and as a `Passage` counts them. And what needed work.

    `fingerprint` tells the piece by its content, and is empty in a run from before version 3.
    """

    title: str
    part: str
    bars: str
    start: int
    end: int
    speed: float
    passages: tuple[Passage, ...] = ()
    fingerprint: str = ""


class Practice(Entry, frozen=True, kw_only=True):
    """`exercise` is the name of one that is built in, or of a file. Scores came with version 3."""

    exercise: str
    notes: tuple[NoteResult, ...]
    piece: PieceRun | None = None
    pitch_score: float | None = None
    rhythm_score: float | None = None


class CourseProgress(Entry, frozen=True, kw_only=True):
    """Where a lesson of the course ended. `level` counts from 0, and `key` is where the voice is at ease."""

    level: Annotated[int, msgspec.Meta(ge=0)]
    allowance_cents: float
    key: Annotated[int, msgspec.Meta(ge=0, le=127)]
    tries: int = 0
    successes: int = 0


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
    lessons: list[CourseProgress] = []


def history_path() -> Path:
    return user_folder() / "history.sqlite"


def save_practice(practice: Practice) -> None:
    row = msgspec.to_builtins(practice)
    notes, piece = row.pop("notes"), row.pop("piece")
    with _transaction(writing=True) as database:
        number = _insert(database, "practice", row)
        for note in notes:
            _insert(database, "note", {"practice": number, **note})
        if piece:
            for passage in piece.pop("passages"):
                _insert(database, "passage", {"practice": number, **passage})
            _insert(database, "piece_run", {"practice": number, **piece})


def save_score(score: SongScore) -> None:
    with _transaction(writing=True) as database:
        _insert(database, "song", msgspec.to_builtins(score))


def save_range(vocal_range: VocalRange) -> None:
    with _transaction(writing=True) as database:
        _insert(database, "vocal_range", msgspec.to_builtins(vocal_range))


def save_course_progress(progress: CourseProgress) -> None:
    with _transaction(writing=True) as database:
        _insert(database, "course", msgspec.to_builtins(progress))


def best_score(title: str, artist: str, difficulty: str, singer: str = "") -> int | None:
    query = "SELECT max(score) FROM song WHERE (title, artist, difficulty, singer) = (?, ?, ?, ?)"
    with _transaction(writing=False) as database:
        (best,) = database.execute(query, [*map(_storable, (title, artist, difficulty, singer))]).fetchone()
        return msgspec.convert(best, int | None)


def latest_range() -> VocalRange | None:
    return _latest("vocal_range", VocalRange)


def latest_course_progress() -> CourseProgress | None:
    return _latest("course", CourseProgress)


def runs_with(fingerprint: str) -> list[Practice]:
    where = "WHERE id IN (SELECT practice FROM piece_run WHERE fingerprint = ?)"
    with _transaction(writing=False) as database:
        return msgspec.convert(_practices(database, where, fingerprint), list[Practice])


def practices_of(exercise: str) -> list[Practice]:
    with _transaction(writing=False) as database:
        return msgspec.convert(
            _practices(database, "WHERE exercise = ?", _storable(exercise)), list[Practice]
        )


def read_history() -> History:
    with _transaction(writing=False) as database:
        practices = _practices(database)
        songs, ranges, lessons = (_rows(database, table) for table in ("song", "vocal_range", "course"))
        return msgspec.convert(
            {"practices": practices, "songs": songs, "ranges": ranges, "lessons": lessons}, History
        )


def _latest(table: str, kind: type[Stored]) -> Stored | None:
    with _transaction(writing=False) as database:
        rows = _rows(database, table)
        return msgspec.convert(rows[-1], kind) if rows else None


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
        with ExitStack() as stack:
            database = stack.enter_context(_connect(place))
            database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            version = _version(database, path)
            if version < SCHEMA_VERSION:
                if not writing:
                    # A reader brings a copy up to date, and leaves the file as it is.
                    stored, database = database, stack.enter_context(_connect(":memory:"))
                    stored.backup(database)
                for statement in chain(*_MIGRATIONS[version:]):
                    database.execute(statement)
                database.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")
            yield database
            if writing:
                database.execute("COMMIT")
    except (OSError, sqlite3.Error, msgspec.ValidationError) as error:
        raise _explain(error, path) from None


def _connect(place: Path | str) -> "closing[sqlite3.Connection]":
    database = sqlite3.connect(place, timeout=_LOCK_WAIT_S, isolation_level=None)
    database.row_factory = sqlite3.Row
    return closing(database)


def _version(database: sqlite3.Connection, path: Path) -> int:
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
    return int(version)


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
