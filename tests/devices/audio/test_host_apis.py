"""Windows and macOS, on a stand-in for sounddevice."""

import os
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from intona.devices.audio.devices import CORE_AUDIO, WASAPI, find_device
from intona.devices.audio.driver.host_apis import DropoutDetector
from intona.devices.audio.microphone import Microphone
from intona.devices.audio.replay import Replay
from intona.model.errors import IntonaError

STAND_IN = Path(__file__).parent / "laptop"


@pytest.fixture
def laptop(monkeypatch):
    def use(description):
        monkeypatch.setenv("FAKE_LAPTOP", description)
        monkeypatch.setenv("PYTHONPATH", str(STAND_IN), prepend=os.pathsep)
        module = SimpleNamespace(**runpy.run_path(str(STAND_IN / "sounddevice.py")))
        monkeypatch.setitem(sys.modules, "sounddevice", module)

    return use


def first_frame(microphone):
    microphone.start()
    while not microphone.heard.written:
        microphone.wait()
    return microphone.heard.read(0, 1)[0]


@pytest.mark.parametrize("fault", ["noise suppression", "no raw mode"])
def test_windows_gives_one_input_unmixed_and_unprocessed_where_it_can(laptop, fault):
    laptop(f"Windows, {fault}")
    with Microphone(channels=[1]) as microphone:
        assert first_frame(microphone) == pytest.approx([0.1])


def test_a_microphone_that_windows_denies_names_the_setting(laptop):
    laptop("Windows, denied")
    with Microphone() as microphone, pytest.raises(IntonaError, match="Privacy & security > Microphone"):
        microphone.start()


@pytest.mark.parametrize(
    ("system", "latency_s"), [("Windows", 0.022 + 256 / 48e3), ("Mac", 0.05 + 2048 / 48e3)]
)
def test_a_headset_does_not_dull_the_speakers_and_empty_buffers_are_no_delay(laptop, system, latency_s):
    laptop(system)
    with Microphone("headset", output="speakers", duplex=True) as microphone:
        microphone.start()
        assert (microphone.sample_rate, microphone.device_rate) == (48_000, 16_000)
        assert microphone.latency_s == pytest.approx(latency_s)


def test_a_number_names_the_same_device_under_any_api_and_is_never_part_of_a_name(laptop):
    laptop("Windows")
    assert find_device("3", "output", WASAPI).name == "Speakers (Realtek High Definition Audio)"
    assert find_device("1000", "output", WASAPI).name == "Headphones (WH-1000XM3)"
    with pytest.raises(IntonaError, match="device 2 is not an input"):
        find_device("2", "input")


@pytest.mark.parametrize(
    ("fault", "reason"), [("no speakers", "no output device"), ("busy speakers", "Realtek")]
)
def test_the_microphone_works_without_speakers_that_are_optional(laptop, fault, reason):
    laptop(f"Mac, {fault}")
    with Microphone(duplex=True, output_optional=True) as microphone:
        assert first_frame(microphone) == pytest.approx([0.1, 0.3])
        assert microphone.output_name is None
        assert reason in microphone.output_error


def test_a_replay_goes_on_without_speakers(laptop):
    laptop("Mac, no speakers")
    with Replay.of_array(np.ones(80, np.float32), 8000) as replay:
        replay.add_speakers(None)
        replay.start()
        while replay.wait():
            pass
        assert replay.heard.written == 80
        assert "no output device" in replay.output_error


def dropouts(api, delay_s, underflows=()):
    """Of 500 blocks of 10 ms, each late by `delay_s(block)`."""
    detector = DropoutDetector(api, 48_000)
    flags = (SimpleNamespace(input_overflow=False, input_underflow=n in underflows) for n in range(500))
    return sum(detector.push(480, status, 7 + 0.010001 * n + delay_s(n)) for n, status in enumerate(flags))


def test_wasapi_flags_nothing_so_lost_blocks_are_told_from_late_ones_by_the_clock():
    assert dropouts(WASAPI, lambda block: 0.03 * (block > 250)) == 1
    assert dropouts(WASAPI, lambda block: 0.01 * max(0, 20 - abs(block - 250))) == 0


def test_core_audio_flags_underflow_which_counts_once_the_devices_have_started():
    assert dropouts(CORE_AUDIO, lambda _: 0, underflows=(0, 1, 300)) == 1
