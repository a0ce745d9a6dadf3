import re
from dataclasses import replace

import numpy as np
import soundfile
from playwright.sync_api import expect

from intona.apps.history.database import CourseProgress, read_history, save_course_progress
from intona.dsp.singer import sing
from intona.formats.musicxml.writing import musicxml_bytes
from intona.model.note import PartNote
from tools.benchmark.simulated.hymn import RATE, hymn, sung
from tools.pictures.app import choose, drop


def test_a_part_is_chosen_sung_reviewed_looped_and_charted(app, server, tmp_path):
    """The alto sings a tone lower, as chosen, and then a semitone too high on "wretch"."""
    piece, score, server.hub.stand_in = hymn(200), tmp_path / "hymn.musicxml", tmp_path / "alto.wav"
    score.write_bytes(musicxml_bytes(piece))
    notes = piece.at_speed(0.9).transposed(-2).parts[1].notes
    alto = [replace(note, cents=100 * (note.syllable == "wretch ")) for note in notes]
    soundfile.write(server.hub.stand_in, np.pad(sung(alto, 0.7), (0, 60 * RATE)), RATE)
    page = app.open("practice")
    drop(page, score)
    choices = {"Part": "Alto", "To": "bar 6", "Tempo": "90%", "Key": "2 lower", "Count-in": "None"}
    for name, choice in (choices | {"Way of singing": "It follows me"}).items():
        page.get_by_label(name, exact=True).select_option(label=choice)
    expect(page.get_by_text(re.compile(r"Alto, bars 0-6, 180 beats a minute \(90%\)"))).to_be_visible()
    page.get_by_role("button", name="Sing", exact=True).click()
    expect(page.locator(".lyric-text")).to_contain_text("Amazing grace")

    expect(page.locator(".review .summary")).to_contain_text("bar 6, F#4 for F4 on “wretch”")
    with page.expect_download() as download:
        page.get_by_role("button", name="Save as a page").click()
    assert "F#4 for F4" in download.value.path().read_text("utf-8")
    page.get_by_role("button", name="Sing it", exact=True).first.click()
    expect(page.locator(".cue").first).to_contain_text("looping")
    expect(page.locator(".singing header").first).to_contain_text(re.compile("Alto, bars [3-5]-6"))
    page.reload()

    # That ended the loop, which has a review only if some of it was heard by then.
    from_review, from_setup = (
        page.get_by_role("button", name=name, exact=True) for name in ("Back", "Back to the list")
    )
    expect(from_review.or_(from_setup)).to_be_visible()
    if from_review.is_visible():
        from_review.click()
    from_setup.click()
    page.get_by_label("Show").select_option(label=f"{piece.title}, Alto, bars 0-6")
    score_out_of_100 = round(read_history().practices[0].pitch_score)
    expect(
        page.get_by_role("img", name=re.compile(f"bars 0-6. Pitch: {score_out_of_100}\\."))
    ).to_be_visible()
    page.get_by_role("button", name="hymn.musicxml").click()
    expect(page.get_by_label("Part", exact=True)).to_be_visible()


def test_a_take_is_judged_against_a_recording_or_as_the_part_that_it_sounds_like(app, tmp_path):
    (score := tmp_path / "hymn.musicxml").write_bytes(musicxml_bytes(hymn()))
    soundfile.write(take := tmp_path / "alto.wav", sung(hymn().parts[1].notes), RATE)
    page = app.open("practice")
    for piece in (take, score):
        drop(page, piece)
        page.get_by_role("button", name="Judge a recording").click()
        choose(page, take)
        if piece is score:
            page.get_by_role("button", name="Judge it as Alto").click()
        expect(page.locator(".review .summary")).to_contain_text(re.compile(r"(\d+) of \1 in tune"))
        page.get_by_role("button", name="Back", exact=True).click()
        page.get_by_role("button", name="Back to the list").click()


def test_the_range_sets_the_exercises_and_the_course_keeps_its_place(app, server, tmp_path):
    def hear(*notes, duration_s):
        server.hub.stand_in = tmp_path / f"{duration_s}.wav"
        samples = sing([PartNote.at_pitch(*note) for note in notes], duration_s=duration_s)
        soundfile.write(server.hub.stand_in, samples, 16_000)

    hear((0.2, 1.0, 43), (1.2, 2.0, 57), duration_s=2.5)
    page = app.open("practice")
    page.get_by_role("button", name="Find my range").click()
    expect(page.get_by_text(re.compile("Range on .*: G2 to A3"))).to_be_visible()
    page.get_by_role("button", name="Hold a note").click()
    expect(page.get_by_text(re.compile("6 phrases to sing back, [AB]b?2 to [FG]#?3"))).to_be_visible()
    page.get_by_role("button", name="Back to the list").click()

    save_course_progress(CourseProgress(level=0, allowance_cents=500, key=50))
    hear((59, 59.5, 50), duration_s=60)
    page.get_by_role("button", name="Start a lesson").click()
    page.get_by_role("button", name="Higher").click()
    expect(page.locator(".singing .cue").first).to_contain_text(
        re.compile("Yes: it went up|Not quite: it went down")
    )
    page.get_by_role("button", name="Finish").click()
    expect(page.get_by_text(re.compile("[01] of your 1 tries succeeded"))).to_be_visible()
    assert read_history().lessons[-1].tries == 1
