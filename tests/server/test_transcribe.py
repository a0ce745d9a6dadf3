"""The screen that transcribes and corrects, in Chromium."""

import re
import subprocess
import sys

import pytest
import soundfile
from playwright.sync_api import expect

from intona.dsp.singer import sing
from intona.formats.reading import read_piece
from intona.model.note import PartNote
from tools.pictures.app import choose, drop

KEYS = [60, 62, 64, 65, 67, 65, 69, 67]
SONG = (
    "#TITLE:<b>Hi\n#MP3:tune.wav\n#VIDEO:v.mp4\n#BPM:150\n#GAP:1000\n: 0 5 12 Hi \n- 5\n* 6 5 14 there\nE\n"
)


@pytest.fixture
def tune(tmp_path):
    notes = [PartNote(1 + 0.6 * n, 1.5 + 0.6 * n, key) for n, key in enumerate(KEYS)]
    soundfile.write(tmp_path / "tune.wav", sing(notes, duration_s=7), 16_000)
    return tmp_path / "tune.wav"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def keys(page, *names):
    page.get_by_role("application").focus()
    for name in names:
        page.keyboard.press(name)


def engraved(page):
    return page.locator(".staves [id^=note-]")


def drag(page, time_s, key, to_s, to_key):
    """The whole tune is in view. The roll's own plane says where a time and a pitch lie."""
    canvas = page.locator(".roll-view canvas").last
    box = canvas.bounding_box()
    for action, place in ((page.mouse.down, (time_s, key)), (page.mouse.up, (to_s, to_key))):
        x, y = canvas.evaluate(
            "(canvas, [s, key]) => [canvas.roll.plane.x(s), canvas.roll.plane.y(key)]", list(place)
        )
        page.mouse.move(box["x"] + x, box["y"] + y, steps=3)
        action()


def download(page, format, folder):
    page.get_by_role("button", name=re.compile("^Save( as)?$")).click()
    page.get_by_label("Format").select_option(format)
    with page.expect_download() as started:
        press(page, "Download")
    started.value.save_as(folder / started.value.suggested_filename)
    return folder / started.value.suggested_filename


def test_a_dropped_recording_is_corrected_by_pointer_and_keys_and_saved(app, tune, tmp_path):
    page = app.open("transcribe")
    drop(page, tune, ".drop:visible")
    expect(engraved(page)).to_have_count(8)
    keys(page, "-", "-", "-")
    drag(page, 1.25, 60, 1.25, 62)
    expect(page.get_by_role("group", name="Pitch")).to_contain_text("D4")
    keys(page, "End")
    drag(page, float(page.get_by_label("To (s)").input_value()) - 0.01, 67, 6.5, 67)
    expect(page.get_by_label("To (s)")).to_have_value(re.compile(r"6\.[45]"))
    keys(page, "s", "ArrowUp", "ArrowUp")
    expect(engraved(page)).to_have_count(9)
    keys(page, "Home", "ArrowRight", "Delete", "j", "Control+z")
    expect(page.get_by_role("button", name="Redo")).to_be_enabled()
    keys(page, "Home", "t")
    page.keyboard.type("Hel-lo <i> ")
    expect(page.locator(".staves .syl")).to_have_text(["Hel", "lo", "<i>"])
    page.get_by_label("Key").select_option("D major")
    page.get_by_label("Metre").select_option("3/4")
    page.get_by_label("Tempo").fill("100")
    keys(page, "Home", "ArrowRight", "b")
    expect(page.get_by_label("Downbeat (s)")).to_have_value(re.compile(r"2\.[12]"))
    page.reload()
    expect(page.locator(".staves .syl")).to_have_count(3)
    piece = read_piece(download(page, "musicxml", tmp_path))
    timeline, notes = piece.timeline, piece.parts[0].notes
    assert [note.key for note in notes] == [62, 64, 65, 67, 65, 69, 67, 69]
    assert [note.syllable for note in notes[:3]] == ["Hel", "lo ", "<i> "]
    assert (timeline.key_at(0).name, timeline.metre_at(6).name, timeline.tempo_at(0)) == (
        "D major",
        "3/4",
        100,
    )
    assert timeline.bar_at(notes[1].start).start == notes[1].start
    assert "Hel" in download(page, "html", tmp_path).read_text("utf-8")


def test_a_take_is_recorded_transcribed_heard_and_given_words(app, server, tune):
    server.hub.stand_in = tune
    page = app.open("transcribe")
    press(page, "Record")
    expect(page.get_by_role("timer")).to_have_text(re.compile("0:0[4-7]"))
    press(page, "Stop and transcribe")
    expect(engraved(page).nth(3)).to_be_visible()
    assert len(list(server.hub.files.takes.glob("*.wav"))) == 1
    for sound in ("Notes", "Recording", "Both"):
        page.get_by_label("Hear").select_option(sound)
        keys(page, "Home", "Enter", "Space")
        expect(page.locator(".staves .sounding:not(.chosen)")).to_be_visible()
        assert f"{sound}.wav" in page.get_attribute("audio", "src")
        press(page, "Pause")
    press(page, "Lyrics")
    page.get_by_label("Paste all the words").fill("one two three")
    press(page, "Place them on the notes")
    expect(page.locator(".staves .syl").first).to_have_text("one")


def test_a_song_is_mended_in_its_own_file_but_only_when_that_is_asked_for(app, tune):
    song = tune.with_name("song.txt")
    song.write_text(SONG)
    page = app.open("karaoke")
    page.locator(".screen.karaoke").wait_for()
    page.get_by_role("link", name="Transcribe").click()
    page.locator(".transcribe").get_by_role("button", name="Choose a file").click()
    choose(page, song)
    expect(page.get_by_role("heading", name="<b>Hi")).to_be_visible()
    pane, staves = (
        page.get_by_role("region", name=name).bounding_box() for name in ("Sheet music", "Staves")
    )
    assert staves["width"] > 0.9 * pane["width"], "another screen's styles must not reach it"
    keys(page, "End", "ArrowDown", "Shift+ArrowRight")
    page.get_by_label("Kind").select_option(label="Rap")
    expect(page.get_by_role("button", name="Undo")).to_have_attribute("title", "Undo: mark the note")
    assert song.read_text() == SONG
    press(page, "Save the song")
    expect(page.get_by_text("The song is saved")).to_be_visible()
    assert song.read_text() == SONG.replace("* 6 5 14", "R 6 6 13")
    assert tune.with_name("song.old.txt").read_text() == SONG


def test_edits_are_there_after_the_server_was_killed(app, tune):
    command = [sys.executable, "-m", "intona", "app", "--no-open", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            page = app.open(url=f"{process.stdout.readline().strip()}#transcribe")
            drop(page, tune, ".drop:visible")
            expect(engraved(page)).to_have_count(8)
            keys(page, "Home", "Delete")
            expect(engraved(page)).to_have_count(7)
            page.close()
        finally:
            process.kill()
    page = app.open("transcribe")
    page.get_by_role("button", name=re.compile("^tune.wav")).click()
    expect(engraved(page)).to_have_count(7)
    press(page, "Undo")
    expect(engraved(page)).to_have_count(8)


def test_a_file_that_is_no_recording_gets_a_message_and_the_screen_goes_on(app, tmp_path):
    (tmp_path / "a.mp3").write_text("no sound")
    page = app.open("transcribe")
    drop(page, tmp_path / "a.mp3", ".drop:visible")
    expect(page.locator(".notice.error")).to_contain_text("a.mp3")
    expect(page.get_by_role("button", name="Record")).to_be_visible()
