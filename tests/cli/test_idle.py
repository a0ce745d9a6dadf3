import re
from pathlib import Path

import pytest
import typer

from intona import cli
from intona.apps.transcribe.outputs import SUFFIXES
from intona.cli.idle import IDLE
from intona.cli.main import build_app, main

CLI_SOURCE = "".join(path.read_text("utf-8") for path in Path(cli.__file__).parents[1].rglob("*.py"))


@pytest.mark.parametrize("name", IDLE)
def test_the_table_names_only_flags_that_exist_and_facts_that_a_command_states(name):
    options = typer.main.get_command(build_app([name])).commands[name].params
    known = {flag for option in options for flag in option.opts + option.secondary_opts} | set(SUFFIXES)
    words = {word for row in IDLE[name] for word in f"{row.flags} {row.when} {row.unless}".split()}
    unknown = {word.partition("=")[0] for word in words} - known
    assert [word for word in unknown if not re.search(rf'[( ]{word}=|"{word}":', CLI_SOURCE)] == []


@pytest.mark.parametrize(
    ("line", "warnings"),
    [
        ("-o a.csv --title x", ["--title has no effect on the format notes."]),
        ("-o a.csv -o a.mid --title x", []),
        ("-o a.csv --bpm 90", ["--bpm has no effect on these notes without --quantize."]),
        ("-o a.mid --bpm 90 --transpose 0", []),
        ("-o a.csv --chord-symbols", ["--chord-symbols has no effect on the format notes."]),
    ],
)
def test_an_option_that_does_nothing_gets_one_warning(line, warnings, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("in.csv").write_text("onset,offset,midi\n0.13,0.9,60\n")
    assert main(["convert", "in.csv", *line.split()]) == 0
    assert re.findall("warning: (.*)", capsys.readouterr().err) == warnings
