import re

import numpy as np
import pyte
import pytest
from rich.color import ColorSystem

from intona import Engine, Pitch, load_config
from intona.apps.tuner.app import Command, Tuner
from intona.apps.tuner.needle import Needle
from intona.dsp.singer import Voice, sing
from intona.model.names import note_name
from intona.model.note import PartNote
from intona.model.units import midi_to_hz
from intona.ui.terminal import lettering, theme
from intona.ui.terminal.canvas import Canvas
from intona.ui.terminal.loop import Status
from intona.ui.terminal.screen import Painter
from intona.ui.terminal.tuner.screen import TunerView

TIMES_S = np.arange(200) / 100


def contour(midi, part="voice", start_s=0):
    return [
        Pitch(time_s=t, decided_s=t, f0_hz=midi_to_hz(m), confidence=1, level_db=-20, part=part)
        for t, m in zip(start_s + TIMES_S, np.broadcast_to(midi, TIMES_S.shape), strict=True)
    ]


class Shown(Tuner):
    def __init__(self, title, *args):
        super().__init__(*args)
        self._view = TunerView(title)

    def draw(self, width, height, status=None):
        return self._view.draw(self.state(), width, height, status or Status())


def tuner_after(events, parts=("voice",), title="mic", solfege=False, **config):
    tuner = Shown(title, parts, load_config(**config), "solfege" if solfege else "letters")
    tuner.push(events)
    return tuner


def readings(midi):
    needle = Needle()
    return [needle.push(t, m) or (needle.key, needle.cents) for t, m in zip(TIMES_S, midi, strict=True)]


def traced_rows(canvas):
    """The styles of the braille on each row that has any."""
    rows = {
        y: {style.split()[0] for text, style in canvas.runs(y) if any("⠁" <= c <= "⣿" for c in text)}
        for y in range(canvas.height)
    }
    return {y: styles for y, styles in rows.items() if styles}


@pytest.mark.parametrize("rate_hz", [4.5, 5.5, 7])
@pytest.mark.parametrize("phase", [0, 1.5, 3, 4.5])
def test_the_needle_stands_still_through_vibrato_of_a_semitone(rate_hz, phase):
    keys, cents = zip(*readings(69.2 + np.sin(2 * np.pi * rate_hz * TIMES_S + phase))[50:], strict=True)
    assert set(keys) == {69}
    assert cents == pytest.approx([20] * 150, abs=3)


def test_the_needle_ignores_stray_frames_takes_a_leap_at_once_and_rests_in_silence():
    midi = np.repeat([60.1, 72, 60.1, 67, 0], [50, 3, 47, 50, 50])
    shown = readings(midi)
    assert shown[10:103] == [(60, pytest.approx(10))] * 93
    assert shown[103] == (67, pytest.approx(0))
    assert shown[160] == (None, None)


def test_the_name_does_not_flicker_between_two_keys():
    assert {key for key, _ in readings(60.48 + 0.06 * np.sin(6 * TIMES_S - 1))[5:]} == {60}


def test_a_flat_note_is_named_measured_and_traced_on_its_key():
    canvas = tuner_after(contour(56.8)).draw(80, 24)
    lines = str(canvas).splitlines()
    assert "A3   217.5 Hz" in lines[2]
    assert "-20 cents  flat" in lines[2]
    assert lines[5].index("█") == lines[5].index("┼") - 12
    assert [(lines[y].split()[0], styles) for y, styles in traced_rows(canvas).items()] == [
        ("A3", {theme.NEAR})
    ]
    assert "-20 dB" in lines[-1]


def test_the_number_and_the_needle_agree_at_every_frame_of_a_slide():
    tuner, shown = tuner_after([]), 0
    for event in contour(np.concatenate([np.linspace(60.3, 62.6, 150), np.repeat([59.52, 60.3], 25)])):
        tuner.push([event])
        lines = str(tuner.draw(80, 24)).splitlines()
        if pointer := re.search("█|▐", lines[5]):
            cents = (pointer.start() + (pointer[0] == "▐") / 2 - 40) * 50 / 30
            assert int(re.search(r"([+-]\d+) cents", lines[2])[1]) == pytest.approx(cents, abs=0.5)
            shown += 1
    assert shown > 190


def test_concert_pitch_and_solfege():
    text = str(tuner_after(contour(69), solfege=True, a4_hz=442).draw(80, 24))
    assert all(words in text for words in ("La4   440.0 Hz", "-8 cents", "A4 = 442 Hz"))


def test_every_name_has_its_large_letters():
    names = {
        note_name(k, flats=f, solfege=s, octave=False) for k in range(12) for f in (0, 1) for s in (0, 1)
    }
    assert len({lettering.large(name) for name in names}) == len(names) == 34


def test_the_running_key_is_shown_and_spells_the_notes():
    notes = [
        PartNote.at_pitch(0.3 * n, 0.3 * n + 0.25, key)
        for n, key in enumerate([65, 69, 72, 70, 69, 67, 65, 72, 65])
    ]
    samples = sing([*notes, PartNote.at_pitch(3, 3.6, 70)], voice=Voice())
    text = str(tuner_after(Engine(load_config(), 16_000).push(samples[:-800])).draw(80, 24))
    assert "F major" in text
    assert "Bb4" in text


def test_an_instrument_is_dimmed_behind_the_voice():
    canvas = tuner_after(contour(64, "other") + contour(60), ("voice", "other")).draw(80, 24)
    assert list(traced_rows(canvas).values()) == [{theme.DIM}, {theme.GOOD}]
    assert "C4   261.6 Hz" in str(canvas)


def test_an_ensemble_gets_a_needle_for_each_part():
    events = [
        event for part, key in zip("SATB", (72, 67, 64, 48), strict=True) for event in contour(key, part)
    ]
    text = str(tuner_after(sorted(events, key=lambda event: event.time_s), "SATB").draw(80, 24))
    assert sum("█" in line for line in text.splitlines()) == 4


def test_the_roll_follows_the_voice_and_can_be_held():
    tuner = tuner_after(contour(48))
    tuner.handle(Command.HOLD)
    tuner.draw(80, 24)
    tuner.push(contour(84, start_s=2))
    assert "C3   130.8 Hz" in str(tuner.draw(80, 24))
    tuner.handle(Command.HOLD)
    canvas = [tuner.draw(80, 24) for _ in range(10)][-1]
    assert any(line.split()[0] == "C6" and "⠤" in line for line in str(canvas).splitlines()[7:-1] if line)


@pytest.mark.parametrize("size", [(1, 1), (10, 3), (40, 12), (80, 24), (131, 47), (400, 120)])
def test_a_terminal_of_any_size_ends_up_showing_the_canvas(size):
    tuner = tuner_after(contour(60 + TIMES_S), title="\x1b[2J[red]マイク\n" * 9)
    painter, screen = Painter(ColorSystem.TRUECOLOR), pyte.Screen(*size)
    for status in (Status("Clipping. " * 12, 2, True), Status()):
        canvas = tuner.draw(*size, status)
        pyte.Stream(screen).feed(painter.update(canvas))
        assert "\n".join(line.rstrip() for line in screen.display) == str(canvas)
    assert painter.update(canvas) == ""


def test_without_colour_no_colour_is_sent():
    codes = Painter(None).update(tuner_after(contour(60)).draw(80, 24))
    assert "in tune" in codes
    assert "38;" not in codes and "48;" not in codes


def test_half_a_wide_character_is_never_left_behind():
    canvas = Canvas(7, 1)
    canvas.text(-1, 0, "歌歌歌歌e\u0301")
    assert str(canvas) == " 歌歌歌"
    canvas.text(2, 0, "e\u0301x")
    assert str(canvas) == "  e\u0301x 歌"
