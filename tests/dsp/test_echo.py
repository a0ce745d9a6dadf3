import numpy as np
import pytest

from intona.apps.karaoke.attempt import Match
from intona.apps.karaoke.backing import guide
from intona.apps.karaoke.report import report
from intona.apps.karaoke.take import score_take
from intona.config import load_config
from intona.dsp.echo import EchoCanceller
from tools.benchmark.simulated.takes import LEAD_VOICE, RATE, Room, amazing_grace, sung

# A whole song: it has no introduction, and the canceller takes its first two seconds to learn the room.
SONG = amazing_grace()
SECONDS = int(SONG.last_offset_s)


@pytest.fixture(scope="module")
def record():
    """The lead vocal in the middle, an organ a third below on the left, and a hiss of cymbals all round."""
    lead = sung(SONG, voice=LEAD_VOICE)[: SECONDS * RATE, None]
    organ = guide(SONG.transposed(-4), RATE).samples[: SECONDS * RATE]
    cymbals = 0.02 * np.random.default_rng(0).standard_normal((SECONDS * RATE, 2))
    return (lead + organ * [0.9, 0.2] + cymbals).astype(np.float32)


def score(heard, played=None):
    return report(score_take(Match(SONG), load_config(), [heard[:, None]], RATE, played=played)).score


def cancelled(heard, played, rate=RATE, block=10**9):
    canceller = EchoCanceller(rate)
    pieces = [
        canceller.push(heard[i : i + block], played[i : i + block]) for i in range(0, len(heard), block)
    ]
    return np.concatenate([*pieces, canceller.flush()])


@pytest.mark.parametrize("room", [Room(), Room(delay_s=0.15, reverberation_s=0.6, drive=0.3, drift_ppm=60)])
def test_the_record_scores_nothing_and_a_singer_beside_it_scores_as_on_headphones(record, room):
    echo, singer = room.hear(record), sung(SONG)[: len(record)]
    assert score(echo) > 1500
    assert score(echo, record) < 500
    assert score(echo + singer, record) > 0.9 * score(singer)


def test_headphones_lose_nothing(record):
    singer = sung(SONG)[: len(record)]
    assert score(singer, record) > 0.97 * score(singer)


def test_it_learns_again_when_the_microphone_is_moved():
    played = (0.1 * np.random.default_rng(0).standard_normal((8 * RATE, 2))).astype(np.float32)
    heard = np.concatenate([Room().hear(played)[: 3 * RATE], Room(delay_s=0.05).hear(played)[3 * RATE :]])
    voice = sung(SONG)[: len(heard)]
    error = (cancelled(heard + voice, played) - voice)[7 * RATE :]
    assert error.std() < 0.4 * voice[7 * RATE :].std()


@pytest.mark.parametrize("rate", [8000, 44_100, 48_000])
def test_with_nothing_played_the_microphone_passes_sample_for_sample(rate):
    heard = sung(SONG, rate=rate)[rate : rate * 3 // 2]
    assert cancelled(heard, np.zeros((len(heard), 2), np.float32), rate) == pytest.approx(heard, abs=2e-3)


def test_blocks_of_any_size_give_the_same_and_nan_does_no_harm(record):
    played = record[RATE : 2 * RATE]
    heard = Room().hear(played) + sung(SONG)[RATE : 2 * RATE]
    heard[100] = np.nan
    whole = cancelled(heard, played)
    assert np.isfinite(whole).all()
    assert cancelled(heard, played, block=97) == pytest.approx(whole, abs=1e-5)


def delays_ms(heard, played, rate=RATE, block=64):
    """After each block, how much of what went in has not come out."""
    canceller, starts = EchoCanceller(rate), range(0, len(heard) - block, block)
    given = np.cumsum([len(canceller.push(heard[i : i + block], played[i : i + block])) for i in starts])
    return 1000 * (np.array(starts) + block - given) / rate


@pytest.mark.parametrize("rate", [16_000, 44_100, 48_000])
def test_on_loudspeakers_the_voice_waits_at_most_15_ms(rate):
    played = (0.1 * np.random.default_rng(0).standard_normal((rate, 2))).astype(np.float32)
    delays = delays_ms(Room().hear(played, rate), played, rate)
    assert delays[-20:].min() > 0 and delays.max() <= 15


def test_on_headphones_the_voice_does_not_wait_until_they_are_pulled_out(record):
    played, unplugged = record[: 9 * RATE], np.arange(9 * RATE) >= 6 * RATE
    hiss = np.random.default_rng(0).normal(0, 1e-3, len(played))
    delays = delays_ms(sung(SONG)[: len(played)] + hiss + Room().hear(played) * unplugged, played)
    seconds = np.arange(len(delays)) * 64 / RATE
    assert not delays[(seconds > 3) & (seconds < 6)].any() and delays[seconds > 8].all()
