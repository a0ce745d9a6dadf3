"""From timed notes to bars and values."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from intona.config.tuning import TuningConfig
from intona.formats.tunes import parse_melody
from intona.model.errors import IntonaError, IntonaWarning
from intona.model.note import PartNote
from intona.notation.notate import notate
from intona.notation.settings import NotationSettings, parse_pickup
from tools.benchmark.notation import compare, later, pop_rows, take_of
from tools.benchmark.simulated.singers import perform
from tools.benchmark.simulated.tunes import TUNES
from tools.fit.rhythm.melodies import Melody

GRACE = TUNES[0].melody
AS_SUNG = TuningConfig(method="fixed")


def sung(melody, quarters_per_minute=100, clock=lambda time_s: time_s):
    """Each onset is off by up to 20 ms. `clock` bends the time."""
    random = np.random.default_rng(0)
    return [
        PartNote(
            1.37 + clock(note.onset_s) + random.uniform(-0.02, 0.02), 1.33 + clock(note.offset_s), note.key
        )
        for note in parse_melody(melody, quarters_per_minute)
    ]


def steps(notes):
    return [after.start - before.start for before, after in pairwise(notes)]


def place_in_bar(piece, note):
    return (note.start - piece.timeline.pickup) % piece.timeline.metre_at(note.start).bar_quarters


def assert_as_written(notation, melody, time, pickup):
    assert notation.piece.timeline.metres[0][1].name == time
    assert steps(notation.piece.parts[0].notes) == steps(parse_melody(melody, 100))
    assert notation.pickup == pytest.approx(pickup)


def test_traditional_tunes_with_human_timing_come_back_as_written():
    figures = []
    for seed, tune in enumerate(TUNES):
        first_bar = parse_melody(tune.melody.split("|")[0], 100)[-1].end
        starts, lengths, keys = np.array([(n.start, n.end - n.start, n.key) for n in tune.notes()], float).T
        truth = Melody(
            tune.title, tune.time, tune.quarters_per_minute, starts - float(first_bar), lengths, keys
        )
        notes = [
            PartNote.at_pitch(n.onset_s, n.offset_s, n.midi)
            for n in perform(tune, np.random.default_rng(seed))
        ]
        figures.append(compare(truth, notate(take_of(notes), tuning=AS_SUNG)))
    assert np.all(np.mean(figures, axis=0) >= [0.95, 0.95, 0.94, 0.85, 0.94])


def test_long_notes_that_are_not_waited_out_keep_their_values():
    melody = "C4 E4 G4 G4 | A4:2 A4:2 | G4:4 | F4 F4 F4 F4 | E4:2 E4:2 | D4 D4 D4 D4 | C4:4 | " * 2
    written = parse_melody(melody, 140)
    steps_s = [note.duration_s - 0.2 * max(note.duration_s - 0.5, 0) for note in written]
    onsets_s = np.cumsum([1, *steps_s]) + np.random.default_rng(0).uniform(-0.02, 0.02, len(written) + 1)
    notes = [PartNote(on, off - 0.1, n.key) for (on, off), n in zip(pairwise(onsets_s), written, strict=True)]
    found = steps(notate({"voice": notes}).piece.parts[0].notes)
    assert [step / found[0] for step in found] == steps(written)


def test_real_pop_singing_keeps_its_figures(recordings):
    rows = [figures for name, figures in pop_rows(recordings / "check" / "pjs", every_way=False)]
    assert np.all(np.mean(rows, axis=0)[:4] >= [0.98, 0.98, 0.87, 0.72])


@pytest.mark.parametrize(
    ("melody", "quarters_per_minute", "time", "pickup"),
    [
        (GRACE, 100, "3/4", 1),
        (
            "C5:1/2 B4:1/2 C5:1/2 G4:3/2 E4:3/2 | D4:1/2 C#4:1/2 D4:1/2 A4:3 | "
            "G4:1/2 B4:1/2 A4:1/2 A4:1/2 G4:1/2 F4:1/2 "
            "F4:1/2 E4:1/2 D4:1/2 | E4:9/2 | " * 2,
            96,
            "9/8",
            0,
        ),
    ],
    ids=["3/4", "9/8"],
)
def test_the_metre_and_the_pickup_are_found(melody, quarters_per_minute, time, pickup):
    assert_as_written(notate({"voice": sung(melody, quarters_per_minute)}), melody, time, pickup)


@pytest.mark.parametrize(("time", "bpm", "pickup"), [("2/2", 69, 0.5), ("4/4", 138, 1)])
def test_a_given_tempo_counts_the_beats_of_the_metre(time, bpm, pickup):
    melody = next(tune.melody for tune in TUNES if tune.title.startswith("God Rest"))
    assert_as_written(notate({"voice": sung(melody, 138)}, NotationSettings(bpm, time)), melody, time, pickup)


@pytest.mark.parametrize(
    "clock",
    [lambda t: t + 0.025 * max(t - 20, 0) ** 2, lambda t: t + 0.75 * min(max(t - 11.5, 0), 1)],
    ids=["ritardando", "pause"],
)
def test_a_bend_in_time_changes_no_value_and_the_tempo_map_follows_it(clock):
    notation = notate({"voice": sung(GRACE, clock=clock)})
    notes, timeline = notation.piece.parts[0].notes, notation.piece.timeline
    assert steps(notes) == steps(parse_melody(GRACE, 100))
    assert [timeline.seconds(note.start) for note in notes] == pytest.approx(
        [n.onset_s for n in notes], abs=0.05
    )
    assert notation.printed.timeline.tempos == ((0, pytest.approx(100, abs=4)),)


def test_singing_to_a_click_has_one_tempo():
    assert [round(tempo) for _, tempo in notate({"voice": sung(GRACE)}).piece.timeline.tempos] == [100]


def test_a_triplet_and_a_rest_are_written():
    melody = "C3 | F3:3/2 G3:1/2 A3 | Bb3:1/3 A3:1/3 G3:1/3 E3 r | F3:2 C3 | F3:3"
    notation = notate({"voice": sung(melody)}, NotationSettings(100, "3/4"))
    assert [(n.start, n.end) for n in notation.piece.parts[0].notes] == [
        (n.start, n.end) for n in parse_melody(melody, 100)
    ]
    assert notation.summary().startswith("F major, 100 beats a minute, 3/4, pickup 1.")


@pytest.mark.parametrize("pickup", [0, 0.5, 2])
def test_a_given_pickup_holds_against_the_music(pickup):
    notation = notate({"voice": sung(GRACE)}, NotationSettings(100, "3/4", pickup=pickup))
    assert notation.piece.timeline.pickup == notation.pickup == pickup


@pytest.mark.parametrize("index", [0, 3, 25])
def test_a_given_downbeat_moves_every_bar_line(index):
    notes = sung(GRACE)
    piece = notate({"voice": notes}, NotationSettings(time="3/4", downbeat_s=notes[index].onset_s)).piece
    assert place_in_bar(piece, piece.parts[0].notes[index]) == 0


def test_the_runner_up_is_named_by_options_that_choose_it():
    notes = {"voice": sung("C4 D4 E4 F4 G4 F4 E4 D4")}
    _, bpm, _, time, _, pickup = notate(notes).runners_up[0].split()
    chosen = notate(notes, NotationSettings(float(bpm), time, parse_pickup(pickup)))
    assert f"{bpm} beats a minute, {time}" in chosen.summary()
    assert chosen.pickup == parse_pickup(pickup)
    assert chosen.piece != notate(notes).piece


def test_start_and_end_cut_both_the_page_and_the_performance():
    notes = sung(GRACE)
    notation = notate({"voice": notes}, NotationSettings(start_s=5, end_s=12))
    wanted = [note.onset_s for note in notes if 5 <= note.onset_s < 12]
    for piece in (notation.piece, notation.sung):
        assert [note.onset_s for note in piece.parts[0].notes] == wanted
    with pytest.warns(IntonaWarning, match="leave no notes"):
        assert not notate({"voice": notes}, NotationSettings(start_s=500)).piece.parts[0].notes


@pytest.mark.parametrize(("finest", "wanted"), [(32, ["7/8", "1/8"]), (8, ["1"]), (4, ["1"])])
def test_the_finest_value(finest, wanted):
    notes = sung("C4:7/8 D4:1/8 E4 F4:2 " * 4, 50)
    written = notate(take_of(notes), NotationSettings(50, "4/4", 0, finest=finest)).piece.parts[0].notes
    assert steps(written)[: len(wanted) + 1] == [*map(Fraction, wanted), 1]


def test_a_scoop_joins_its_note_on_the_page_but_plain_notes_are_all_kept():
    notes = sung(GRACE)
    scooped = notes[4]
    notes[4:5] = [
        PartNote(scooped.onset_s, scooped.onset_s + 0.07, scooped.key - 1),
        PartNote(scooped.onset_s + 0.07, scooped.offset_s, scooped.key),
    ]
    heard = notate(take_of(notes), tuning=AS_SUNG)
    assert [note.key for note in heard.piece.parts[0].notes] == [note.key for note in sung(GRACE)]
    for piece in (heard.sung, notate({"voice": notes}, tuning=AS_SUNG).piece):
        assert [note.key for note in piece.parts[0].notes] == [note.key for note in notes]


def test_a_note_that_is_heard_as_two_is_written_as_one_but_a_note_sung_twice_as_two():
    notes = [replace(note, offset_s=note.offset_s - 0.08, level_db=-20) for note in sung(GRACE)]
    whole = notes[4]
    notes[4:5] = [
        replace(whole, offset_s=whole.onset_s + 0.16, cents=-50),
        replace(whole, onset_s=whole.onset_s + 0.16),
    ]
    assert_as_written(notate(take_of(notes)), GRACE, "3/4", 1)


def test_a_softened_dotted_rhythm_is_written_as_dotted():
    melody = "D4:3/4 D4:1/4 | E4 D4 G4 | F#4:2 D4:3/4 D4:1/4 | E4 D4 A4 | G4:2"
    softened = sung(melody.replace("3/4", "2/3").replace("1/4", "1/3"), 85, lambda t: t + 0.2 * np.sin(t / 2))
    assert_as_written(notate(take_of(softened)), melody, "3/4", 1)


def test_a_plain_note_with_no_room_is_a_grace_note_to_the_next():
    notes = sung(GRACE)
    notes.insert(5, PartNote(notes[5].onset_s - 0.01, notes[5].onset_s, 70))
    written = notate({"voice": notes}, tuning=AS_SUNG).piece.parts[0].notes
    assert [note.key for note in written if note.is_grace] == [70]
    assert steps([note for note in written if not note.is_grace]) == steps(parse_melody(GRACE, 100))


def test_ragged_entries_of_a_choir_are_written_together():
    random = np.random.default_rng(1)
    parts = {
        name: [
            PartNote(note.onset_s + random.normal(0, 0.05), note.offset_s - 0.1, note.key - below)
            for note in sung(GRACE, 80)
        ]
        for name, below in zip("SATB", (0, 5, 12, 24), strict=True)
    }
    notation = notate(parts, tuning=AS_SUNG)
    assert_as_written(notation, GRACE, "3/4", 1)
    assert len({tuple(note.start for note in part.notes) for part in notation.piece.parts}) == 1


def test_minutes_of_silence_keep_both_halves_on_the_clock():
    piece = notate({"voice": sung(GRACE) + later(sung(GRACE), 600)}).piece
    assert max(abs(piece.timeline.seconds(note.start) - note.onset_s) for note in piece.parts[0].notes) < 0.06


@settings(max_examples=40)
@given(
    st.lists(
        st.lists(st.tuples(st.floats(0, 2), st.floats(0, 1.5), st.floats(40, 84)), max_size=8),
        min_size=1,
        max_size=3,
    ),
    st.builds(
        NotationSettings,
        bpm=st.sampled_from([None, 20, 400]),
        time=st.sampled_from([None, "1/8", "3/8", "6/4", "5/4", "2/2", "7/8", "12/8", "16/2", "15/2"]),
        downbeat_s=st.sampled_from([None, 0, 2.2, 1000]),
        finest=st.sampled_from([4, 8, 16, 32]),
    ),
    st.booleans(),
)
def test_any_notes_are_written_in_order(parts, chosen, is_heard):
    ends_s = [np.cumsum([length + rest for length, rest, _ in part]) for part in parts]
    notes = {
        name: [
            PartNote.at_pitch(end - length, end, midi)
            for end, (length, _, midi) in zip(ends, part, strict=True)
        ]
        for name, ends, part in zip("SAT", ends_s, parts, strict=False)
    }
    piece = notate(take_of(notes["S"]) if is_heard else notes, chosen).piece
    assert all(0 < tempo < np.inf for _, tempo in piece.timeline.tempos)
    for part in piece.parts:
        edges = [0, *(edge for note in part.notes for edge in (note.start, note.end))]
        assert edges == sorted(edges)
        assert len(part.notes) > 0 or not notes["S" if is_heard else part.name]
        assert is_heard or len(part.notes) == len(notes[part.name])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pickup": 3, "time": "3/4"}, "does not fit in a bar of 3/4"),
        ({"pickup": 1, "downbeat_s": 2}, "only one"),
        ({"start_s": 5, "end_s": 4}, "not after the start"),
        ({"downbeat_s": float("nan")}, "not a time"),
        ({"finest": 12}, "4, 8, 16 or 32"),
    ],
)
def test_settings_that_cannot_hold_are_refused(options, message):
    with pytest.raises(IntonaError, match=message):
        NotationSettings(**options)


def test_quick_notes_with_no_contour_are_not_taken_for_talk():
    quick = [PartNote.at_pitch(0.1 * n, 0.1 * n + 0.06, 60 + n % 5) for n in range(40)]
    slow = [PartNote.at_pitch(6 + 2 * n, 7.9 + 2 * n, 60 + n % 5) for n in range(8)]
    assert not [remark for remark in notate(take_of(quick + slow)).remarks if "Talk" in remark]
