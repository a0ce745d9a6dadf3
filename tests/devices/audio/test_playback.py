import numpy as np
import pytest

from intona.devices.audio.combined import Follower
from intona.devices.audio.playback import REACTION_S, Playback
from intona.devices.audio.replay import Replay

RATE = 8000
TAPE = np.arange(1, 5 * RATE + 1, dtype=np.float32) / (5 * RATE)


class Card:
    """Stands in for the callback."""

    def __init__(self):
        self.source = Replay("card", RATE, 1, [])
        self.playback = Playback(self.source)
        self.out = np.zeros((0, 2))

    def run(self, seconds):
        self.playback.start()
        for _ in range(round(seconds * 10)):
            start = self.source.heard.written
            self.out = np.vstack([self.out, self.source.to_play.read(start, start + RATE // 10)])
            self.source.heard.write(np.zeros((RATE // 10, 1), np.float32))
            self.playback.refill()


def test_what_sounds_is_what_position_at_says_through_pauses_and_seeks():
    card = Card()
    playback = card.playback
    assert playback.queue(TAPE) == 0
    card.run(1)
    playback.pause()
    card.run(0.5)
    assert playback.position_s == pytest.approx(1 + REACTION_S)
    playback.resume()
    card.run(0.5)
    playback.seek(0.25)
    card.run(4)
    assert playback.position_s < playback.end_s
    card.run(6)
    assert playback.position_s > playback.end_s

    positions_s = [playback.position_at(frame / RATE) for frame in range(len(card.out))]
    expected = [0 if at is None or at >= 5 else TAPE[round(at * RATE)] for at in positions_s]
    assert positions_s.count(None) == RATE // 2
    assert np.array_equal(card.out, np.column_stack([expected, expected]))


def test_a_clip_queued_late_starts_where_it_says_and_the_next_follows():
    card = Card()
    card.run(9)
    start_s = card.playback.queue(TAPE[:RATE])
    assert card.playback.queue(TAPE[RATE : 2 * RATE]) == start_s + 1 == 10 + REACTION_S
    card.run(3)
    assert np.array_equal(np.trim_zeros(card.out[:, 0]), TAPE[: 2 * RATE])
    assert np.flatnonzero(card.out[:, 0])[0] == round(start_s * RATE)


def test_forgetting_what_was_played_keeps_what_is_sounding():
    card = Card()
    card.playback.queue(TAPE[:RATE])
    card.playback.queue(TAPE[RATE:])
    card.run(2)
    card.playback.forget_played()
    card.run(3)
    assert np.array_equal(card.out[:, 0], TAPE)
    card.playback.seek(0)
    card.run(0.9)
    assert not card.out[len(TAPE) :].any()


def test_clearing_leaves_the_loop_running():
    card = Card()
    card.playback.loop(np.float32([0.25, -0.25, 0]))
    card.playback.queue(np.full((3 * RATE, 2), [0.5, 0]))
    card.run(1)
    card.playback.clear()
    card.run(3)
    drone = np.resize([0.25, -0.25, 0], 4 * RATE)
    assert np.array_equal(card.out[:, 1], drone)
    assert np.array_equal(card.out[:, 0] - drone, 0.5 * (np.arange(4 * RATE) < (1 + REACTION_S) * RATE))


def test_a_second_device_on_a_drifting_clock_is_followed_without_a_click():
    other = Replay("other", 11025, 1, [])
    follower, heard = Follower(other, RATE), []
    for step in range(1, 3001):
        frames = np.arange(other.heard.written, round(step * 220.5 * 1.0002))
        other.heard.write(np.sin(2 * np.pi * 100 * frames / 11025).astype(np.float32)[:, None])
        heard.append(follower.read(160))
    assert abs(np.diff(np.concatenate(heard))).max() < 1.01 * 2 * np.pi * 100 / RATE
    assert np.concatenate(heard[-50:]).std() == pytest.approx(0.5**0.5, abs=0.01)
