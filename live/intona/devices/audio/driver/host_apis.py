"""Where PortAudio's host APIs differ, as its source shows (version 19.7)."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from intona.devices.audio.devices import CORE_AUDIO, NARROWBAND_HZ, WASAPI, WINDOWS_APIS, Device

_BLOCK_S = 0.005
_MAX_LATENCY_S = 2.0
_WASAPI_RAW = 1
# A denied microphone is an invalid device to WASAPI, and a host error to the older APIs.
_REFUSALS = (-9996, -9999)
_WINDOW_S = 1.0
_LEAST_DROPOUT_S = 0.02


def stream_rate(microphone: Device, speakers: Device | None) -> int:
    """The microphone's own rate, as some give silence at any other.

    Both directions share it, so a Bluetooth headset's microphone would dull the music on any speakers.
    Where the system converts rates, the stream then runs at the speakers'.
    """
    if speakers and microphone.sample_rate < NARROWBAND_HZ and microphone.api in (CORE_AUDIO, *WINDOWS_APIS):
        return max(microphone.sample_rate, speakers.sample_rate)
    return microphone.sample_rate


def block_frames(api: str, sample_rate: int) -> int:
    """JACK's period is the user's choice. Core Audio, left to choose, gives blocks of a few frames."""
    return 0 if "JACK" in api else 2 ** round(math.log2(_BLOCK_S * sample_rate))


def channels_to_open(microphone: Device, wanted: list[int]) -> int:
    """Windows and sound servers mix a device down to fewer channels. ALSA's default claims dozens."""
    if microphone.api in WINDOWS_APIS:
        return microphone.channels
    return max(*wanted, min(2, microphone.channels))


def extra_settings(portaudio: Any, api: str, raw: bool = False) -> Any:
    """`raw` asks Windows to leave out noise suppression and gain control, which cut a held note."""
    if api != WASAPI:
        return None
    settings = portaudio.WasapiSettings(auto_convert=True)
    if raw:
        with suppress(AttributeError):  # sounddevice offers it only in this private field.
            settings._streaminfo.streamOption = _WASAPI_RAW
    return settings


def advice_on_refusal(api: str, error_code: object) -> str:
    if api in WINDOWS_APIS and error_code in _REFUSALS:
        return (
            "Windows may be denying access: allow desktop apps in Settings > Privacy & security > "
            "Microphone, or choose another from `intona devices`."
        )
    return "Close other programs that use it, or choose another from `intona devices`."


def real_latency_s(
    claimed_s: float | Sequence[float], microphone: Device, speakers: Device | None, sample_rate: int
) -> float | None:
    """From the speakers to the callback, or from the microphone alone. None if the claim is absurd."""
    input_s, output_s = claimed_s if isinstance(claimed_s, Sequence) else (claimed_s, 0.0)
    if not (input_s > 0 and input_s + output_s < _MAX_LATENCY_S):  # Under JACK it can be a whole day.
        return None
    if speakers and microphone.api == WASAPI:
        # The output's buffer is counted whole, but holds only the block that has just come in.
        output_s = min(output_s, block_frames(WASAPI, sample_rate) / sample_rate)
    if speakers and microphone.api == CORE_AUDIO and speakers.number != microphone.number:
        # Between two devices lies a ring, counted whole and a quarter full. Its size is a power of two,
        # and more than the rest of the input's latency.
        ring_frames = 2 ** math.floor(math.log2(input_s * sample_rate))
        input_s -= 0.75 * ring_frames / sample_rate
    return input_s + output_s


class DropoutDetector:
    """Whether audio was lost before a block: by the driver's flags, and under WASAPI by the clock.

    WASAPI flags nothing. A late block is made up by the next, but a lost one leaves all later ones late.
    """

    def __init__(self, api: str, sample_rate: int) -> None:
        self._by_clock, self._sample_rate = api == WASAPI, sample_rate
        self._frames = 0
        self._window_end_s = _WINDOW_S
        self._least_lag_s = self._earlier_lag_s = math.inf

    def push(self, frames: int, status: Any, now_s: float) -> bool:
        self._frames += frames
        heard_s = self._frames / self._sample_rate
        # Core Audio flags underflow between two devices, and also while they start.
        dropped = status.input_overflow or (heard_s > _WINDOW_S and status.input_underflow)
        self._least_lag_s = min(self._least_lag_s, now_s - heard_s)
        if heard_s >= self._window_end_s:
            dropped |= self._by_clock and self._least_lag_s - self._earlier_lag_s > _LEAST_DROPOUT_S
            self._earlier_lag_s, self._least_lag_s = self._least_lag_s, math.inf
            self._window_end_s += _WINDOW_S
        return bool(dropped)
