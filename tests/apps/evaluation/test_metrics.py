import mir_eval
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from intona.apps.evaluation import Contour, Notes
from intona.apps.evaluation.contours import score_choir, score_contour
from intona.apps.evaluation.error_rate import edit_distance, score_error_rates
from intona.apps.evaluation.notes import score_live, score_notes
from intona.apps.evaluation.taxonomy import classify, score_taxonomy
from intona.model.errors import IntonaError


@pytest.mark.parametrize("longest_step_s", [0.3, 0.07], ids=["sung", "crowded"])
def test_a_long_take_scored_in_stretches_has_mir_evals_figures(longest_step_s):
    random = np.random.default_rng(0)
    onsets_s = np.cumsum(random.uniform(0.03, longest_step_s, 500)).round(2) + 1
    true = np.column_stack([onsets_s, onsets_s + 0.3, random.integers(60, 63, 500)])
    found = (true + random.normal(0, [0.04, 0.04, 0.3], true.shape)).round(2)[random.random(500) < 0.9]
    to_hz = mir_eval.util.midi_to_hz
    judge = mir_eval.transcription.evaluate(true[:, :2], to_hz(true[:, 2]), found[:, :2], to_hz(found[:, 2]))
    assert score_notes(Notes.of(true), Notes.of(found)) == pytest.approx(
        {"COn": judge["Onset_F-measure"], "COnP": judge["F-measure_no_offset"], "COnPOff": judge["F-measure"]}
    )


def test_frames_given_as_notes_are_refused():
    frames = Notes.of([(n / 100, (n + 1) / 100, 60) for n in range(600)])
    with pytest.raises(IntonaError, match="notes, not frames"):
        score_notes(frames, frames)


@pytest.mark.parametrize(("true", "found"), [([], []), ([(0, 1, 60)], []), ([], [(0, 1, 60)])])
def test_no_notes_score_zero(true, found):
    assert score_notes(Notes.of(true), Notes.of(found)) == {"COn": 0, "COnP": 0, "COnPOff": 0}


def test_late_wrong_and_extra_note_ons_all_count_against():
    truth = Notes.of([(1, 2, 60.6), (2, 3, 62), (3, 4, 64), (4, 5, 65)])
    sent = [(60, 1.02), (61, 1.04), (62, 2.1), (63, 3.02), (65, 4.2), (65, 3.9)]
    scores = score_live(truth, Notes.of([(at, at + 0.1, key, at) for key, at in sent], live=True))
    assert scores == pytest.approx(
        {"live_F60": 0.2, "live_F150": 0.4, "live_precision": 2 / 6, "live_recall": 0.5, "live_delay_ms": 60}
    )


def test_a_contours_figures():
    times_s = np.arange(6) / 100
    truth = Contour(times_s, np.array([0, 0, 220, 220, 220, 220.0]))
    scores = score_contour(truth, Contour(times_s, np.array([0, 220, 220, 221, 440, 0.0])))
    assert scores == {"rpa": 0.5, "rca": 0.75, "overall": 0.5, "recall": 0.75, "false_alarm": 0.5}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(40))
def test_a_contour_on_another_grid_has_mir_evals_figures(seed):
    random = np.random.default_rng(seed)

    def contour():
        times_s = random.choice([0, 0.02]) + np.arange(random.choice([60, 200])) * random.choice(
            [0.01, 0.0058]
        )
        signs = random.choice(random.choice([1, 1, 1, 0, -1], 3), len(times_s))
        return times_s, signs * random.uniform(210, 230, len(times_s)) * random.choice(
            [1, 1, 2], len(times_s)
        )

    truth, estimate = contour(), contour()
    judge = mir_eval.melody.evaluate(*truth, *estimate)
    titles = "Raw Pitch Accuracy,Raw Chroma Accuracy,Overall Accuracy,Voicing Recall,Voicing False Alarm"
    ours = score_contour(Contour(*truth), Contour(*estimate))
    assert list(ours.values()) == pytest.approx([judge[title] for title in titles.split(",")])


def test_a_choirs_figures_are_mir_evals():
    random = np.random.default_rng(1)
    times_s = np.arange(301) * 0.02
    true, found = random.uniform(215, 240, (2, 4, 301)) * (random.random((2, 4, 301)) < 0.8)

    def judge(*sides):
        frames = [[hz[hz > 0] for hz in side.T[:-1]] for side in sides]
        return mir_eval.util.f_measure(
            *mir_eval.multipitch.metrics(times_s[:-1], frames[0], times_s[:-1], frames[1])[:2]
        )

    choirs = (
        {part: Contour(times_s, hz) for part, hz in zip("SATB", side, strict=True)} for side in (true, found)
    )
    by_part = [judge(true[[part]], found[[part]]) for part in range(4)]
    assert score_choir(*choirs) == pytest.approx(
        {"multipitch_F": judge(true, found), "voice_F": np.mean(by_part)}
    )


@pytest.mark.parametrize(
    ("true", "found", "true_kinds", "found_kinds"),
    [
        ([(0, 1, 60)], [(0.05, 0.9, 60.4)], "c", "c"),
        ([(0, 1, 60)], [(0.06, 1, 60)], "b", "b"),
        ([(0, 1, 60)], [(0, 0.4, 60)], "b", "b"),
        ([(0, 1, 60)], [(0, 1, 61)], "n", "u"),
        ([(0, 1, 60)], [(1, 2, 60)], "n", "u"),
        ([(0, 1, 60)], [(0, 0.6, 60), (0.6, 1, 60)], "s", "ss"),
        ([(0, 1, 60)], [(0, 0.1, 60), (0.6, 0.7, 60)], "b", "bb"),
        ([(0, 0.6, 60), (0.6, 1, 60)], [(0, 1, 60)], "mm", "m"),
        ([(0, 1, 60), (1, 2, 60)], [(0, 0.98, 60), (0.98, 2, 60)], "cc", "cc"),
    ],
)
def test_each_kind_of_the_taxonomy(true, found, true_kinds, found_kinds):
    kinds = classify(Notes.of(true), Notes.of(found))
    letters = ["".join("u" if kind == "spurious" else kind[0] for kind in side) for side in kinds]
    assert letters == [true_kinds, found_kinds]


def test_the_taxonomys_rates_follow_the_papers_equations():
    truth = Notes.of([(0, 3, 60), (4, 5, 62)])
    scores = score_taxonomy(truth, Notes.of([(0, 1, 60), (1, 3, 60), (6, 8, 70)]))
    expected = {"split": (1 / 2 + 2 / 3) / 2, "split_time": (3 / 4 + 3 / 5) / 2}
    expected |= {"not_detected": 1 / 2, "not_detected_time": 1 / 4, "spurious": 1 / 3, "spurious_time": 2 / 5}
    assert {name: value for name, value in scores.items() if value} == pytest.approx(expected)


@given(st.lists(st.integers(0, 3), max_size=40), st.lists(st.integers(0, 3), max_size=40))
def test_edit_distance_is_that_of_the_usual_table(first, second):
    row = list(range(len(second) + 1))
    for item in first:
        above, row = row, [row[0] + 1]
        for index, other in enumerate(second):
            row.append(min(above[index] + (item != other), above[index + 1] + 1, row[-1] + 1))
    assert edit_distance(first, second) == row[-1]


def test_a_transposed_tune_has_wrong_keys_and_right_intervals():
    truth, higher = (
        Notes.of([(n, n + 1, key + up) for n, key in enumerate([60, 64, 67])]) for up in (0, 1.2)
    )
    assert score_error_rates(truth, higher) == {"note_error_rate": 1, "interval_error_rate": 0}
