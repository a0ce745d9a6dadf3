"""Where each option has no effect, declared once. A command only says what kind of run it is."""

from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from typer.core import TyperCommand, TyperOption

from intona.model.errors import warn


@dataclass(frozen=True)
class Idle:
    """`flags` have no effect in a run that has all the words of `when`, and none of `unless`.

    A run's words are its flags, each also with its value as in `--mode=echo`, and what `warn_idle` was told.
    With neither condition the flags are dropped, and left out of `--help`.
    """

    flags: str
    where: str
    when: str = ""
    unless: str = ""


def _only(flags: str, formats: str) -> Idle:
    return Idle(flags, "on {formats}", unless=formats)


_SHEET, _MIDI, _LIVE = "musicxml mxl pdf staves", "mid kar", "live performance"
_PICTURES, _AUDIO = "svg png html", "mp3 m4a ogg opus flac wav"
_MUSIC = f"{_SHEET} {_MIDI} {_AUDIO}"
_SETTLED = f"{_MUSIC} {_PICTURES} notes ultrastar lrc"
_BAR_LINES = "--pickup --downbeat --finest"
_IN_BARS = "--quantize --chord-symbols --accompany"
_SYNTH = (
    "--channel --program --bend --no-bend --bend-range --legato --no-legato --chords --no-chords "
    "--mpe --no-mpe --loudness --brightness --expression"
)
_SPEAKERS = "--output --latency-ms --no-cancel-echo"
_ACCOMPANIMENT, _EXERCISE = "--loop --guide --count-in", "--drone --from --rounds"
_SINGING = f"--part --bars --tempo --transpose --mode --report {_ACCOMPANIMENT} {_EXERCISE}"
_ONE_SONG = "--lyrics --vocals --instrumental"

_LISTENING = (
    Idle("--raw-format --raw-rate --raw-channels", "without --file -", unless="--file=-"),
    Idle("--names", "with --json", "--json"),
    Idle("--reconnect --latency-ms", "with --file", "--file"),
)
_INSTRUMENT = (
    Idle("--expression", "beside --loudness", "--loudness", unless="--loudness=11"),
    Idle("--bend-range", "with --no-bend", "unbent"),
    Idle("--channel", "with --mpe, which takes all channels", "mpe"),
    Idle("--brightness", "with this preset", "deaf_to_brightness", unless="--brightness=off"),
)

# The first row that fits a flag gives the reason.
IDLE: dict[str, tuple[Idle, ...]] = {
    "tune": (
        *_LISTENING,
        Idle("--just", "with --json", "--json", unless="--drone"),
        Idle(_SPEAKERS, "where the tuner plays nothing", "silent"),
    ),
    "midi": (*_LISTENING, *_INSTRUMENT, Idle(_SPEAKERS, "without --monitor or a click", "silent")),
    "transcribe": (
        _only("--bpm --time", f"{_MUSIC} notes performance"),
        _only(_BAR_LINES, f"{_MUSIC} notes"),
        _only("--accompany", _MUSIC),
        _only("--chord-symbols", f"{_SHEET} {_MIDI}"),
        _only("--key", f"{_MUSIC} {_LIVE} notes"),
        _only("--start --end --vocals", f"{_SETTLED} f0 live"),
        _only("--tuning --a4 --scale", f"{_SETTLED} {_LIVE}"),
        _only("--lyrics --language --speech-model", f"{_SHEET} {_MIDI} ultrastar html lrc"),
        _only("--clef", _SHEET),
        _only("--instrumental", "ultrastar"),
        _only("--response", _LIVE),
        _only("--quantize", f"{_MIDI} {_AUDIO} notes"),
        _only("--bends", _MIDI),
        _only("--transpose", f"{_MUSIC} notes ultrastar performance"),
        _only("--title", f"{_MUSIC} {_PICTURES} ultrastar lrc performance"),
        Idle(
            "--bpm --time",
            "on {formats} without --quantize",
            unless=f"--quantize {_MUSIC} performance",
        ),
        Idle("--key", "on {formats} without --quantize", unless=f"--quantize {_MUSIC} {_LIVE}"),
        Idle(_BAR_LINES, "on {formats} without --quantize", unless=f"{_IN_BARS} {_SHEET}"),
        Idle(_SYNTH, "without --format performance", unless="performance"),
        *_INSTRUMENT,
        # A karaoke song also finds its words beside the recording.
        Idle("--encoding --language --speech-model", "without --lyrics", unless="--lyrics ultrastar lrc"),
    ),
    "convert": (
        Idle("--chord-symbols", "on a score that has its own", "has_chords", _MIDI),
        Idle("--accompany", "on a piece that has an accompaniment", "has_band"),
        _only("--chord-symbols", f"{_SHEET} {_MIDI}"),
        _only("--accompany", _MUSIC),
        _only("--clef", _SHEET),
        _only("--count-in", _AUDIO),
        _only("--lyrics --verse", f"{_SHEET} {_MIDI} notes ultrastar"),
        _only("--title", f"{_MUSIC} ultrastar"),
        Idle("--time --key --pickup --downbeat", "in a format without bars", "written", _MUSIC),
        Idle("--finest", "on notes that already have a written rhythm", "written"),
        Idle("--quantize", "on notes that already have a written rhythm, but with --bpm", "written", "--bpm"),
        Idle(
            "--quantize", "on sheet music, which always has one", unless=f"{_MIDI} {_AUDIO} notes ultrastar"
        ),
        Idle(_BAR_LINES, "on these notes without --quantize", unless=f"written {_IN_BARS} {_SHEET}"),
        Idle(
            "--bpm --time --key", "on these notes without --quantize", unless=f"written --quantize {_MUSIC}"
        ),
    ),
    "practice": (
        Idle("--tuning --response", "in practice"),
        Idle(f"{_SINGING} --range --file", "with --list or --history", "listing"),
        Idle(f"{_SINGING} --key --scale --cancel-echo {_SPEAKERS}", "on finding your range", "range"),
        Idle(
            f"--part --bars --tempo --transpose --mode {_ACCOMPANIMENT} {_EXERCISE} --range --key --scale",
            "in the course",
            "course",
        ),
        Idle("--lyrics --language --speech-model", "but on a recording to learn", unless="audio"),
        Idle("--verse", "but on a score", unless="score"),
        Idle(
            "--accompany", "but on a tune that is sung live, with nothing else to play", unless="accompanies"
        ),
        Idle("--cancel-echo", "on a recording", "--file"),
        Idle(f"--part --bars --mode=in-time --mode=follow {_ACCOMPANIMENT}", "on an exercise", "exercise"),
        Idle("--encoding", "on an exercise", "built_in"),
        Idle(_ACCOMPANIMENT, "with --mode echo", "echoed"),
        Idle(f"{_EXERCISE} --range", "on a piece, but with --mode echo", "piece"),
        Idle("--transpose", "with --key", "piece --key"),
        Idle(
            f"{_ACCOMPANIMENT} --mode=in-time",
            "on a recording, which is followed at its own pace",
            "piece --file",
        ),
        Idle("--scale", 'as a list of notes: name it, as in "D dorian"', "keyless"),
        Idle("--transpose", "on a recording in a free key", "free_key"),
    ),
    "karaoke": (
        Idle("--tuning --key --scale --response", "in karaoke"),
        Idle(_ONE_SONG, "on a folder", "folder"),
        Idle(f"{_ONE_SONG} --language --speech-model", "on a song that is made already", "made"),
        Idle("--output --reconnect", "with --file", "--file"),
        Idle(
            "--lead-vocal --backing", "with --file, unless --cancel-echo is given", "--file", "--cancel-echo"
        ),
        Idle("--accompany", "on a song that has a recording or an accompaniment", "has_band"),
        Idle("--lead-vocal", "without a stereo recording, or a stem of its voice", "fixed_lead"),
    ),
}


@dataclass
class _Run:
    rows: tuple[Idle, ...]
    words: set[str]
    warned: set[str] = field(default_factory=set)


_run: ContextVar[_Run] = ContextVar("run")


def warn_idle(*formats: str, **facts: object) -> None:
    """Warn once of each option that does nothing in a run with these formats, and these facts where true.

    Call it again when more is known. A fact that a row names in `unless` must be in the first call.
    """
    run = _run.get()
    run.words |= {*formats, *(name for name, holds in facts.items() if holds)}
    named = f"the format{'s' * (len(formats) > 1)} {', '.join(formats)}"
    _warn(run, run.rows, named)


def _warn(run: _Run, rows: tuple[Idle, ...], formats: str = "") -> None:
    for row in rows:
        if run.words.issuperset(row.when.split()) and run.words.isdisjoint(row.unless.split()):
            for flag in (word.partition("=")[0] for word in row.flags.split() if word in run.words):
                if flag not in run.warned:
                    run.warned.add(flag)
                    warn(f"{flag} has no effect {row.where.format(formats=formats)}.")


class Command(TyperCommand):
    """Notes which options were given, for `warn_idle`."""

    def __init__(self, name: str, **settings: Any) -> None:
        super().__init__(name, **settings)
        self._rows = IDLE.get(name, ())
        self._always = tuple(row for row in self._rows if not row.when + row.unless)
        never = {flag for row in self._always for flag in row.flags.split()}
        self._options = [each for each in self.params if isinstance(each, TyperOption)]
        self._dropped = [option for option in self._options if never.intersection(option.opts)]
        for option in self._dropped:
            option.hidden = True

    def invoke(self, ctx: Any) -> Any:
        words = set()
        for option in self._options:
            value = ctx.params.get(option.name)
            if value not in (None, (), option.default):
                flag = max(option.secondary_opts if value is False else option.opts, key=len)
                words |= {flag, f"{flag}={value}"}
        ctx.params |= {option.name: option.default for option in self._dropped}
        _run.set(run := _Run(self._rows, words))
        _warn(run, self._always)
        return super().invoke(ctx)
