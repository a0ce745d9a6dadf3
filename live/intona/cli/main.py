"""The `intona` command: finds the subcommand, and turns every failure into one line."""

import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Annotated

import typer

from intona.cli.help import GroupedCommand
from intona.cli.messages import say, saying_warnings
from intona.files.reading import cause, is_broken_pipe
from intona.model.errors import IntonaError
from intona.runtime.signals import unwinding_on

# Each is `command` in the module of its name. The summaries stand here so that listing them imports none.
COMMANDS = {
    "app": "Open all of Intona in your browser.",
    "demo": "Transcribe a built-in singer; needs no microphone.",
    "tune": "Show the pitch that you sing.",
    "midi": "Play a synth with your voice.",
    "transcribe": "Turn recordings into MIDI, sheet music, tables or pictures.",
    "convert": "Print a score, convert it, or make rehearsal tracks.",
    "practice": "Learn a piece or a song, or sing exercises, with feedback.",
    "karaoke": "Sing a song and get a score.",
    "evaluate": "Score a transcription against its labels.",
    "devices": "List microphones, speakers and MIDI ports.",
    "doctor": "Check your microphone, speakers and MIDI.",
    "calibrate": "Measure the delay from your speakers to your microphone.",
}

FAILED = 1
MISUSED = 2
INTERRUPTED = 130


def main(args: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    _tolerate_any_text()
    if args is None:
        atexit.register(gc.freeze)  # Python's last sweeps through numba's objects would delay the exit
    words = list(sys.argv[1:] if args is None else args)
    try:
        with unwinding_on(signal.SIGINT), saying_warnings():
            status = build_app(words)(
                args if words else ["--help"], prog_name="intona", standalone_mode=False
            )
        sys.stdout.flush()
    except IntonaError as error:
        say(str(error))
        return FAILED
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except typer.TyperException as error:
        say(_usage_message(error, words))
        return MISUSED
    except OSError as error:
        if is_broken_pipe(error):
            # The reader has seen enough, as `head` does. Python would try to flush again at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return FAILED
        subject = f'"{error.filename}": ' if error.filename else ""
        say(f"{subject}{cause(error)}. Check the disk's free space and permissions.")
        return FAILED
    except MemoryError:
        say("out of memory. Close other programs, or use a shorter file.")
        return FAILED
    return status if isinstance(status, int) else 0


def _tolerate_any_text() -> None:
    """Files and pipes get UTF-8, on Windows too. Text that a console cannot show is no error."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="replace")


def build_app(words: list[str]) -> typer.Typer:
    app = typer.Typer(
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    completing = "_INTONA_COMPLETE" in os.environ
    for name, summary in COMMANDS.items():
        needed = completing or name == _command_in(words)
        app.command(name, cls=GroupedCommand, short_help=summary)(_load(name) if needed else lambda: None)
    return app


def _command_in(words: list[str]) -> str | None:
    return next((word for word in words if not word.startswith("-")), None)


def _load(name: str) -> Callable[..., object]:
    return import_module(f"intona.cli.{name}").command


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"intona {version('intona')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A real-time singing tuner and transcriber.

    \b
    Examples:
      intona app
      intona demo
      intona tune
      intona transcribe take.m4a -o take.mid
    """


def _usage_message(error: Exception, words: list[str]) -> str:
    name = _command_in(words)
    problem = " ".join(getattr(error, "format_message", error.__str__)().split()).rstrip(".")
    problem = problem[:1].lower() + problem[1:] + ("" if problem.endswith("?") else ".")
    return f"{problem} See `intona {name} --help`." if name in COMMANDS else f"{problem} See `intona --help`."
