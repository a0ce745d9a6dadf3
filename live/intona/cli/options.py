"""The options of every command that analyses sound, and the Config that they make."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from intona.config import Config, load_config, preset_names
from intona.config.schema import ENSEMBLE_PIPELINES
from intona.config.tuning import Method
from intona.model.errors import IntonaError

Encoding = Annotated[
    str | None,
    Option(metavar="NAME", help="The encoding of the song or lyrics, such as cp1251, if they look garbled."),
]
PartChoice = Annotated[
    str | None, Option("--part", metavar="N|NAME", help="The part to take, by its name or its number from 1.")
]
Accompany = Annotated[
    bool, Option("--accompany", help="Play chords and a bass under a tune that has no accompaniment.")
]


def check_report(path: Path | None, take: Path | None) -> None:
    """Before anyone has sung."""
    from intona.formats.saving import check_writable, refuse_to_overwrite

    if path is None:
        return
    if path.suffix.lower() not in (".html", ".htm"):
        raise IntonaError(f'--report writes a web page. Give a name that ends in .html, not "{path}".')
    refuse_to_overwrite([path], filter(None, [take]))
    check_writable(path)


def analysis_config(
    preset: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="solo (the default, also over a band), dual, choir, or a paper's method.",
            autocompletion=preset_names,
        ),
    ] = None,
    config_file: Annotated[
        Path | None, Option("--config", metavar="FILE", help="TOML that overrides values of the preset.")
    ] = None,
    a4: Annotated[float | None, Option("--a4", metavar="HZ", help="Concert pitch; 440 by default.")] = None,
    tuning: Annotated[Method | None, Option(help="How sung pitches become keys.")] = None,
    key: Annotated[
        str | None, Option(metavar="KEY", help='The key, such as "D minor" or Bb: live notes keep to it.')
    ] = None,
    scale: Annotated[
        str | None, Option(metavar="SCALE", help='Keep to a scale, such as "A blues" or "C D E G A".')
    ] = None,
    response: Annotated[
        Literal["fast", "balanced", "steady"] | None,
        Option(help="Earlier live notes, or fewer wrong ones."),
    ] = None,
    voices: Annotated[
        str | None, Option(metavar="PARTS", help="The parts of a choir, such as SATB, TTBB or duet.")
    ] = None,
    whistle: Annotated[bool, Option("--whistle", help="Listen for whistling, up to C8.")] = False,
) -> Config:
    overrides = _given(
        a4_hz=a4,
        trigger=_given(response=response) or None,
        tuning=_given(method=tuning, key=key, scale=scale) or None,
        choir=_given(voices=voices) or None,
    )
    if whistle and preset not in (None, "solo", "rules", "whistle"):
        raise IntonaError("--whistle is a preset of its own, for one whistler. Leave out --preset.")
    implied = "choir" if voices else "solo"
    config = load_config("whistle" if whistle else preset or implied, config_file, **overrides)
    if voices and config.pipeline not in ENSEMBLE_PIPELINES:
        raise IntonaError("--voices is for the presets choir, mcleod and stems. Choose one of those.")
    return config


def _given(**values: Any) -> dict[str, Any]:
    """An option that was left out must not hide the config file's value."""
    return {name: value for name, value in values.items() if value is not None}
