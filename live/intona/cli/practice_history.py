"""`intona practice --list`, `--history` and `--export`: what needs no sound."""

from pathlib import Path

import msgspec
from rich.console import Console

from intona.apps.history.database import History, history_path, read_history
from intona.apps.history.export import history_csv
from intona.apps.practice.exercise_file import built_in_names, load_exercise
from intona.cli.messages import say
from intona.formats.saving import refuse_to_overwrite, write_text
from intona.model.errors import IntonaError
from intona.ui.terminal.practice.report import exercise_list, progress


def list_exercises() -> None:
    Console().print(exercise_list(map(load_exercise, built_in_names())))


def show_history(exercise: str | None, export: Path | None, as_json: bool) -> None:
    history = read_history()
    if exercise:
        name = Path(exercise).name.casefold()
        practices = [practice for practice in history.practices if practice.exercise.casefold() == name]
        history = History(practices, ranges=history.ranges if name == "range" else [])
    if export:
        _export(history, export)
    elif as_json:
        print(msgspec.json.encode(history).decode())
    elif history == History():
        say(
            f'no history of "{exercise}" yet.'
            if exercise
            else "no history yet. Start with `intona practice range`."
        )
    else:
        Console().print(progress(history))


def _export(history: History, path: Path) -> None:
    if str(path) == "-":
        print(history_csv(history), end="")
        return
    if path.suffix.lower() != ".csv":
        raise IntonaError(f'the history is exported as CSV. Give a name that ends in .csv, not "{path}".')
    refuse_to_overwrite([path], [history_path()])
    # By the byte order mark, Excel knows UTF-8.
    write_text(path, "\ufeff" + history_csv(history))
    say(f'saved "{path}".')
