"""Every writer is held to one rule: the user's file is kept, and our own is replaced."""

import re
from pathlib import Path

import pytest
import soundfile

import intona
from intona.cli.main import main
from intona.dsp.singer import sing
from intona.model.note import PartNote

TUNE = [PartNote(0.1 + 0.4 * n, 0.45 + 0.4 * n, key) for n, key in enumerate([60, 62, 64])]
# Each takes a number that changes what it writes.
COMMANDS = {
    "transcribe take.wav -o out/a.txt --transpose {}": "a.txt",
    "transcribe take.wav --out-dir out --transpose {}": "take.mid",
    "transcribe take.wav -o out/a.html --title {}": "a.html",
    "convert song.txt -o out/a.musicxml --transpose {}": "a.musicxml",
    "convert song.txt -o out/a.flac --transpose {}": "a.flac",
    "practice song.txt --file take.wav --report out/a.html --transpose {}": "a.html",
    "karaoke song.txt --file take.wav --report out/a.html --transpose {}": "a.html",
    "practice --export out/a.csv": "a.csv",
    "save {}": "a.mid",
}
# Recorders start under a free name, and the others write in a temporary folder, a cache or nowhere.
OPEN_FILES_THEMSELVES = {
    "formats/saving.py",
    "formats/growing_file.py",
    "runtime/audio_recorder.py",
    "formats/audio/file.py",
    "formats/audio/copying.py",
    "devices/muting.py",
    "lyrics/speech_model.py",
    "server/reviewing.py",
    "server/screens/transcribe.py",
    "server/uploads.py",
}


@pytest.mark.parametrize(("line", "name"), COMMANDS.items())
def test_the_users_file_is_kept_and_a_second_run_leaves_no_clutter(
    line, name, tmp_path, monkeypatch, capsys, recwarn
):
    def run(number):
        if line.startswith("save"):
            intona.transcribe("take.wav").save(path, title=str(number))
        else:
            assert main(line.format(number).split()) == 0
        return capsys.readouterr().err + "".join(str(each.message) for each in recwarn)

    monkeypatch.chdir(tmp_path)
    soundfile.write("take.wav", sing(TUNE), 16_000)
    Path("song.txt").write_text("#TITLE:A\n#BPM:150\n#GAP:100\n: 0 3 0 a\n: 4 3 2 b\n: 8 3 4 c\nE\n")
    path = Path("out", name)
    path.parent.mkdir()
    path.write_text("mine")
    old = path.with_suffix(f".old{path.suffix}")
    assert old.name in run(0)
    run(1)
    assert {each for each in path.parent.iterdir() if each.suffix != ".wav"} == {path, old}
    assert old.read_text() == "mine"


def test_no_writer_goes_around_the_rule():
    package = Path(intona.__file__).parent
    writes = re.compile(
        r"""\.write_(bytes|text)\(|soundfile\.write\(|shutil\.(copy2?|copyfile|move)\("""
        r"""|[./]open\((f?"[^"]*", |\w*path\w*, )?"[wax]"""
    )
    found = {
        path.relative_to(package).as_posix()
        for path in package.rglob("*.py")
        if writes.search(path.read_text("utf-8"))
    }
    assert found == OPEN_FILES_THEMSELVES
