"""How each command's `--help` groups its options: by what the user wants to do, the most usual first."""

from typing import Any

from typer.core import TyperArgument, TyperOption

from intona.cli.idle import Command

_LISTENING = {"What to listen for": "--preset --voices --whistle --a4 --tuning --response --config"}
_DEVICES = {
    "Microphone and speakers": "--input --input-channel --output --latency-ms --cancel-echo --reconnect"
}
_BARS = {"Tempo, metre and rhythm": "--bpm --time --pickup --downbeat --finest --quantize"}
_SYNTH = (
    "--program --channel --legato --bend --bend-range --chords --mpe --loudness --brightness --expression"
)
_LIVE = {
    **_DEVICES,
    **_LISTENING,
    "In place of a microphone": "--file --raw-format --raw-rate --raw-channels",
    "For other programs": "--json --osc",
}

# An option that is not named here comes last, under "Other options".
SECTIONS: dict[str, dict[str, str]] = {
    "tune": {
        "The tuner": "--names --key --scale --just --drone",
        "Recording": "--record --record-notes",
        **_LIVE,
    },
    "midi": {
        "The synth": f"--port --monitor {_SYNTH}",
        "The notes": "--key --scale --transpose --names",
        "Recording": "--record --record-notes --bpm --time",
        **_LIVE,
    },
    "transcribe": {
        "What to write": "--output --out-dir --format --title --start --end --jobs",
        **_BARS,
        "Key and pitch": "--key --scale --transpose --clef --bends",
        "Words": "--lyrics --language --speech-model --encoding",
        "Chords": "--chord-symbols --accompany",
        "Stems, for a karaoke song": "--vocals --instrumental",
        **_LISTENING,
        "The synth of --format performance": _SYNTH,
    },
    "convert": {
        "What to write": "--output --part --each-part --verse --title --start --end",
        "Rehearsal tracks": "--tempo --count-in",
        "Key and pitch": "--key --scale --transpose --clef",
        "Words and chords": "--lyrics --encoding --chord-symbols --accompany",
        **_BARS,
    },
    "practice": {
        "What to sing": "--part --bars --verse --tempo --transpose --key --scale",
        "What you hear": "--mode --loop --guide --count-in --accompany",
        "Exercises": "--list --drone --from --range --rounds",
        "Takes and progress": "--file --record --report --history --export --no-save --json",
        "Words": "--lyrics --language --speech-model --encoding",
        **_DEVICES,
        **_LISTENING,
    },
    "karaoke": {
        "What to sing": "--search --singer --part --difficulty --transpose --tempo --start --loop",
        "What you hear and see": "--backing --lead-vocal --accompany --big-lyrics",
        "Making songs": "--prepare --lyrics --language --speech-model --vocals --instrumental --encoding",
        "Takes": "--file --record --report --json",
        **_DEVICES,
        **_LISTENING,
    },
}

# Options that are declared once for several commands, and mean something narrower in these.
MEANINGS = {
    "transcribe": {
        "--key": 'The key that it is in, such as "D minor" or Bb. It moves no note.',
        "--lyrics": 'Words to put to the notes, a line for each phrase; or "auto" to hear them.',
    },
    "practice": {
        "--key": 'Sing it in this key, such as "D minor" or Bb.',
        "--scale": 'The same, for a mode such as "D dorian".',
    },
}


class GroupedCommand(Command):
    """Typer groups options only in its framed help, which loads rich, and cuts words in a narrow window."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        name, params = self.name or "", self.get_params(ctx)
        left = {max(each.opts, key=len): each for each in params if isinstance(each, TyperOption)}
        for flag, meaning in MEANINGS.get(name, {}).items():
            left[flag].help = meaning
        rows: dict[str, list[Any]] = {
            "Arguments": [(each.metavar, each.help) for each in params if isinstance(each, TyperArgument)]
        }
        rest = "Other options" if name in SECTIONS else "Options"
        for title, flags in {**SECTIONS.get(name, {}), rest: " ".join(left)}.items():
            rows[title] = [left.pop(flag).get_help_record(ctx) for flag in flags.split() if flag in left]
        for title, records in rows.items():
            if any(records):
                with formatter.section(title):
                    formatter.write_dl(list(filter(None, records)))
