import json

import pytest

from intona.cli.main import main

NOTES = "onset,offset,midi\n1,2,60\n2,3,62\n"
HALF_RIGHT = "onset,offset,midi\n1,2,60\n2,3,70\n"
CONTOUR = "time,hz\n0,220\n0.5,220\n1,220\n"


@pytest.fixture
def evaluate(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(files, *args):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        status = main(["evaluate", *args])
        out, err = capsys.readouterr()
        return status, json.loads(out) if "--json" in args else out, err

    return run


def test_two_files_give_a_table_for_people(evaluate):
    status, out, _ = evaluate({"a.csv": NOTES, "b.txt": HALF_RIGHT}, "a.csv", "b.txt")
    figures = {line.split()[0]: line.split()[1] for line in out.splitlines() if line.startswith("  ")}
    assert (status, figures["COn"], figures["COnP"], figures["spurious"]) == (0, "1.000", "0.500", "0.500")


def test_folders_give_means_and_a_missing_estimate_scores_as_silence(evaluate):
    files = {f"true/{clip}.notes.csv": NOTES for clip in ("a", "b.v2", "c")}
    files |= {"out/a.notes.csv": NOTES, "out/b.v2.csv": HALF_RIGHT, "out/a.f0.csv": CONTOUR}
    files["true/._a.notes.csv"] = "\0 left by macOS"
    _, report, err = evaluate(files, "true", "out", "--json", "--worst", "note_error_rate")
    assert (report["clips"], report["COnP"], report["worst"]) == (3, 0.5, ["c", "b.v2", "a"])
    assert report["by_clip"]["b.v2"]["COnP"] == 0.5
    assert "rpa" not in report
    assert '1, such as "c"' in err


def test_another_table_about_a_clip_is_left_out_with_a_warning(evaluate):
    files = {
        "t/a.notes.csv": NOTES,
        "t/a.phonemes.csv": "onset,offset,phoneme\n1,2,a\n",
        "e/a.csv": HALF_RIGHT,
    }
    status, out, err = evaluate(files, "t", "e")
    assert status == 0 and ["COnP", "0.500"] in [line.split()[:2] for line in out.splitlines()]
    assert err.count("a.phonemes.csv") == 1 and "left out" in err


def test_one_estimate_finds_its_labels_in_a_folder(evaluate):
    files = {
        "true/a.notes.csv": NOTES,
        "true/b.notes.csv": HALF_RIGHT,
        "a.live.csv": "onset,offset,midi,decided\n",
    }
    _, report, _ = evaluate(files, "true", "a.live.csv", "--json")
    assert (report["clips"], report["live_F150"], report["live_delay_ms"]) == (1, 0, None)


def test_a_choir_with_two_parts_swapped_has_its_pitches_but_not_its_voices(evaluate):
    pitches = {"true": (440, 330, 220, 110), "out": (330, 440, 220, 110)}
    files = {
        f"{side}/hymn.{part}.f0.csv": CONTOUR.replace("220", str(hz))
        for side in pitches
        for part, hz in zip("SATB", pitches[side], strict=True)
    }
    _, report, _ = evaluate(files, "true", "out", "--json")
    assert (report["clips"], report["multipitch_F"], report["voice_F"]) == (1, 1, 0.5)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["a.csv", "c.csv"], "nothing to compare"),
        (["a.csv", "gone.csv"], "no such file"),
        (["true", "gone"], "no such file or folder"),
        (["true", "."], "no clip in"),
        (["a.csv", "a.csv", "--worst", "rpa"], "Choose one of COn, COnP"),
    ],
)
def test_bad_input_is_one_line(evaluate, args, message):
    status, out, err = evaluate({"a.csv": NOTES, "c.csv": CONTOUR, "true/z.f0.csv": CONTOUR}, *args)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert message in err
