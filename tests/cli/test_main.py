import os
import subprocess
import sys
from importlib.metadata import version

import pytest

from intona.cli import evaluate
from intona.cli.help import SECTIONS
from intona.cli.main import COMMANDS, main
from intona.model.errors import IntonaError


@pytest.mark.parametrize("name", COMMANDS)
def test_every_commands_help_has_an_example(name, capsys):
    assert main([name, "--help"]) == 0
    examples = capsys.readouterr().out.partition("Example")[2]
    assert f"intona {name}" in examples


@pytest.mark.parametrize("name", SECTIONS)
def test_a_long_help_has_every_option_in_a_group(name, capsys):
    assert main([name, "--help"]) == 0
    assert capsys.readouterr().out.partition("Other options:")[2].split()[:2] == ["-h,", "--help"]


def test_alone_it_lists_the_commands(capsys):
    assert main([]) == 0
    assert all(f"\n  {name} " in out for out in [capsys.readouterr().out] for name in COMMANDS)


def test_version(capsys):
    assert (main(["--version"]), capsys.readouterr().out) == (0, f"intona {version('intona')}\n")


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["transcibe"], "Did you mean 'transcribe'? See `intona --help`."),
        (["transcribe"], "missing argument"),
        (["transcribe", "a.wav", "--outdir", "x"], "--out-dir"),
        (["transcribe", "a.wav", "--a4", "high"], "--a4"),
        (["transcribe", "a.wav", "--tuning", "just"], "mcnab"),
        (["transcribe", "a.wav", "--jobs", "-1"], "See `intona transcribe --help`."),
    ],
)
def test_a_usage_error_is_one_line(args, message, capsys):
    status = main(args)
    out, err = capsys.readouterr()
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("intona: ") and message in err


@pytest.mark.parametrize(
    ("failure", "status", "message"),
    [
        (IntonaError('no "a\n\x1b[2Jb". Try.'), 1, 'intona: no "a b". Try.\n'),
        (KeyboardInterrupt(), 130, ""),
        (PermissionError(13, "Permission denied", "x"), 1, 'intona: "x": permission denied.'),
        (MemoryError(), 1, "intona: out of memory."),
    ],
)
def test_a_failure_is_never_a_traceback(failure, status, message, monkeypatch, capsys):
    def command():
        raise failure

    monkeypatch.setattr(evaluate, "command", command)
    assert main(["evaluate"]) == status
    err = capsys.readouterr().err
    assert err.startswith(message) and err.count("\n") == bool(message)


def python(*args, **options):
    return subprocess.run([sys.executable, *args], stderr=subprocess.PIPE, text=True, timeout=120, **options)


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_a_reader_that_has_gone_ends_it_quietly(flag):
    reader, writer = os.pipe()
    os.close(reader)
    result = python("-m", "intona", flag, stdout=writer)
    os.close(writer)
    assert (result.returncode, result.stderr) == (1, "")


def test_help_loads_no_slow_library():
    program = """
import sys
from intona.cli.help import SECTIONS
from intona.cli.main import COMMANDS, main
for name in COMMANDS: main([name, "--help"])
sys.exit(" ".join({"numba", "scipy", "av", "mir_eval", "sounddevice", "rtmidi"} & set(sys.modules)) or 0)
"""
    result = python("-c", program, stdout=subprocess.DEVNULL)
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("intona tr", ["transcribe"]),
        ("intona transcribe --qu", ["--quantize"]),
        ("intona transcribe --tuning m", ["mcnab"]),
        ("intona transcribe --preset sol", ["solo"]),
    ],
)
def test_the_shell_completes_commands_flags_and_values(line, offered, monkeypatch, capsys):
    monkeypatch.setenv("_INTONA_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", line)
    monkeypatch.setenv("COMP_CWORD", str(line.count(" ")))
    with pytest.raises(SystemExit):
        main([])
    assert capsys.readouterr().out.split() == offered
