"""Takes against their scores. Most are drawn straight from notes, so that the truth is known to the frame."""

from dataclasses import replace

import numpy as np
import pytest

from intona.apps.practice.choosing import choose
from intona.formats.tunes import parse_melody
from intona.review import alignment, beam
from intona.review.follower import score_of
from intona.review.judge import NotThePiece, review_take
from tools.benchmark import pieces
from tools.benchmark.simulated.hymn import drawn_take, hymn, moved

SOPRANO = choose(hymn(), "Soprano")
NOTES = [target.note for target in SOPRANO.targets]
ENTRY = 9  # "that", after a rest, in bar 4


def one_after_another(*stretches):
    """Of lists of notes, and of seconds of silence."""
    notes, time_s = [], 0.5
    for stretch in stretches:
        if isinstance(stretch, list):
            notes += [moved(note, time_s - stretch[0].onset_s) for note in stretch]
            time_s = notes[-1].offset_s
        else:
            time_s += stretch
    return notes


def changed(index, **fields):
    return [replace(note, **fields) if place == index else note for place, note in enumerate(NOTES)]


def faults_of(notes, excerpt=SOPRANO):
    return [(fault.kind, fault.bar) for fault in review_take(drawn_take(notes), excerpt).faults]


@pytest.mark.parametrize("speed", [0.5, 1, 1.6])
def test_a_right_take_at_any_pace_and_octave_has_no_fault(speed):
    sung = [replace(note, key=note.key - 12) for note in hymn(120 * speed).parts[0].notes]
    review = review_take(drawn_take(sung), SOPRANO)
    assert [note.onset_s for note in review.notes] == pytest.approx([n.onset_s for n in sung], abs=0.011)
    assert (review.faults, review.passages, review.notes[0].name) == ([], [], "D3")
    assert review.tempo == pytest.approx(speed, abs=0.02)


@pytest.mark.parametrize(
    ("sung", "faults"),
    [
        (changed(6, cents=100), [("wrong note", 3)]),
        (changed(6, cents=-40), [("flat", 3)]),
        (changed(15, cents=-60), [("flat", 7), ("leap", 7)]),
        (changed(4, offset_s=NOTES[4].onset_s + 0.4), [("cut short", 2)]),
        (changed(ENTRY, onset_s=NOTES[ENTRY].onset_s + 0.2), [("late", 4)]),
        (one_after_another(NOTES[:ENTRY], 0.7, NOTES[ENTRY:]), [("late", 4)]),
        (one_after_another(NOTES[:ENTRY], 0.3, NOTES[ENTRY:]), [("early", 4)]),
        (one_after_another(NOTES[:6], 30.0, NOTES[6:]), [("stopped", 3)]),
        (one_after_another(NOTES[:4], NOTES[6:]), [("left out", 2)]),
        ([replace(note, cents=-45) for note in NOTES], [("key flat", 0)]),
    ],
)
def test_each_fault_is_named_at_its_bar_and_nothing_else_is(sung, faults):
    assert faults_of(sung) == faults


def test_a_sinking_key_is_told_apart_from_a_flat_note_in_it():
    excerpt = choose(hymn(verses=3), "Soprano")
    notes = [target.note for target in excerpt.targets]
    sung = [replace(note, cents=np.interp(index, [14, 36], [0, -130])) for index, note in enumerate(notes)]
    sung[42] = replace(sung[42], cents=-175)
    sank, flat, *others = review_take(drawn_take(sung), excerpt).faults
    assert [fault.kind for fault in others] == ["leap"]
    assert (sank.kind, sank.amount) == ("key sank", pytest.approx(-130, abs=15))
    assert 6 <= sank.bar <= 10 < 15 <= sank.last_bar <= 19
    assert (flat.kind, flat.note, flat.amount) == ("flat", 43, pytest.approx(-45, abs=8))


def test_after_a_fresh_start_the_last_try_counts():
    sung = one_after_another(changed(4, cents=-100)[:7], 2.0, NOTES)
    review = review_take(drawn_take(sung), SOPRANO)
    assert (review.faults, len(review.earlier_tries)) == ([], 7)
    assert [note.onset_s for note in review.notes] == pytest.approx([n.onset_s for n in sung[7:]], abs=0.011)


def test_a_take_is_judged_from_where_it_starts_as_far_as_it_goes():
    review = review_take(drawn_take(one_after_another(NOTES[5:12])), SOPRANO)
    assert [note.number for note in review.notes] == list(range(6, 13))
    assert (review.bars_name, review.faults) == ("bars 2-5", [])


def test_talk_before_the_song_is_not_taken_for_it():
    talk = [replace(note, cents=40) for note in parse_melody("C#3 G#3 Eb3 F3 Bb2 C#3", 300)]
    sung = one_after_another(talk, 1.0, NOTES)
    assert faults_of(sung) == []


def test_a_take_in_another_key_is_judged_in_that_key():
    review = review_take(drawn_take([replace(note, key=note.key - 3) for note in NOTES]), SOPRANO)
    assert (review.transposed, review.faults, review.notes[1].name) == (-3, [], "E4")


def test_another_part_is_named_and_another_song_refused():
    review = review_take(drawn_take(hymn().parts[1].notes), SOPRANO)
    assert (review.sounds_like, review.passages) == ("Alto", [])
    other = parse_melody("C4 Db4 Eb4 F4 Gb4 F4 Bb4 Ab4 Gb4 F4 Eb4 C4 Db4 Ab3 Bb3 C4 Db4 Eb4 F4 Db4", 200)
    with pytest.raises(NotThePiece, match='does not sound like "Amazing Grace"'):
        review_take(drawn_take(other), SOPRANO)


def test_the_worst_passages_come_first_with_their_words():
    sung = changed(13, cents=100)
    sung[1] = replace(sung[1], cents=-40)
    worst, other = review_take(drawn_take(sung), SOPRANO).passages
    assert worst.bar <= 6 <= worst.last_bar
    assert ("wretch like" in worst.words, worst.problem) == (True, "C5 for B4 on “wretch”")
    assert other.words.startswith("Amazing")


def test_a_choir_is_told_which_part_was_flat_in_which_bar_whichever_voice_heard_it():
    soprano, alto = (list(part.notes) for part in hymn().parts)
    alto[10:13] = [replace(note, cents=-35) for note in alto[10:13]]
    review = review_take(drawn_take(alto, soprano), choose(hymn(), is_choir=True))
    assert [(fault.kind, fault.part, fault.bar) for fault in review.faults] == [("flat", "Alto", 5)]


def test_a_long_piece_keeps_no_more_hypotheses_than_a_short_one(monkeypatch):
    """What a second of following costs lies in how many there are."""
    most, advance = [], beam.advance

    def counting(hypotheses, *others):
        most[-1] = max(most[-1], len(hypotheses) + len(others[-2]))
        return advance(hypotheses, *others)

    take = drawn_take(NOTES)
    heard = alignment.hear(take, [take.first])
    monkeypatch.setattr(beam, "advance", counting)
    for verses in (40, 120):
        most.append(0)
        alignment.follow(heard, score_of(choose(hymn(verses=verses), "Soprano")))
    assert most[1] <= most[0] < 500


def test_real_takes_are_followed_also_over_a_cut_a_repeat_and_a_pause(recordings):
    songs = [pieces.Song(path) for path in sorted((recordings / "check" / "pjs").glob("*.flac"))[:4]]
    edits = ("untouched", "a bar cut out", "a bar repeated", "a pause of 5 s")
    assert np.concatenate(list(map(pieces.found_in_place, songs, edits))).mean() >= 0.93


def test_a_real_alto_is_in_tune_on_her_own_line_and_is_no_tenor(recordings):
    folder = recordings / "check" / "choir-scores" / "if-you-love-me"
    take = pieces.hear(pieces.read_samples(folder / "A.opus")[: 20 * pieces.RATE])
    figures = review_take(take, pieces.excerpt_of(folder / "score.mxl", 2)).figures
    assert figures.in_tune >= 0.9 * figures.notes > 10
    assert review_take(take, pieces.excerpt_of(folder / "score.mxl", 3)).sounds_like == "Alto"
