"""The page says what the terminal says."""

from dataclasses import replace

import pytest
from rich.console import Console

from intona.apps.practice.choosing import choose
from intona.apps.practice.sitting import Outcome
from intona.review.judge import review_take
from intona.ui.terminal.practice.report import report
from intona.ui.web.page import review_of
from intona.ui.web.practice import practice_page
from tools.benchmark.simulated.hymn import drawn_take, hymn, moved

NOTES = [replace(note, cents=-200) for note in hymn().parts[0].notes]


@pytest.fixture
def shown(tmp_path):
    def show(notes):
        take = drawn_take(notes)
        review = review_take(take, choose(hymn()))
        return review, practice_page(take, tmp_path / "a.wav", review, Outcome(review, [review], None))

    return show


def test_a_note_has_one_figure_and_one_spelling_and_the_words_are_all_there(shown):
    review, page = shown([*NOTES[:13], replace(NOTES[13], cents=-245), *NOTES[14:]])
    assert [note.grade for note in review_of(page).music.notes] == ["good"] * 13 + ["near"] + ["good"] * 2
    figures = page.targets[13].figures
    assert f"{figures['note']} on “wretch” {figures['cents'][1:]} cents flat" == review.faults[0].text
    console = Console(width=500, record=True)
    console.print(report(review, None))
    printed = console.export_text().replace(":", "").split()
    assert printed == ["Amazing", "Grace", *" ".join(map(str, page.summary)).replace(":", "").split()]
    assert "<p>Nearly all of it was in tune." in review_of(page).html


def test_after_a_fresh_start_a_passages_button_loops_one_try(shown):
    again_s = NOTES[-1].offset_s + 2
    second = [moved(note, again_s) for note in NOTES[:11]]
    review, page = shown([*NOTES[:11], replace(NOTES[11], cents=0), *NOTES[12:], *second])
    (passage,), (button,) = review.passages, page.passages
    assert passage.bar <= 5 <= passage.last_bar
    assert button.start_s <= NOTES[11].onset_s < button.end_s <= NOTES[-1].offset_s
