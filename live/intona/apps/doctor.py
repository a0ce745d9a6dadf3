"""Trying a microphone, speakers and MIDI, and saying what to change."""

from collections.abc import Callable
from contextlib import closing
from typing import Literal

import msgspec
import numpy as np

from intona.devices.audio.devices import NARROWBAND_HZ
from intona.devices.audio.source import Source
from intona.devices.matching import quoted
from intona.devices.midi.ports import MidiPort, list_ports
from intona.devices.muting import libraries_muted
from intona.model.errors import IntonaError
from intona.model.units import Samples, power_to_db
from intona.runtime.calibration import round_trip_s
from intona.runtime.round_trip import DURATION_S, NOISY_DB, Measurement, measure, play_and_record, quiet_part

SINGING_S = 3.0

_WINDOW_S = 0.1
_CLIPPED = 0.99
_CLIPPED_SAMPLES = 3
_SOFT_DB = -40.0
_LEAST_RISE_DB = 6.0
_CLEAR_RISE_DB = 20.0
# No microphone and preamplifier are this quiet by themselves.
_GATED_DB = -110.0
_MAINS_HZ = (50, 60)
_HUM_HARMONICS = 10
_AUDIBLE_HUM_DB = -65.0
_LONG_DELAY_S = 0.15
_SAME_DELAY_S = 0.01


class Finding(msgspec.Struct, frozen=True):
    """A `fault` keeps Intona from working. With `advice` it works, and could work better."""

    check: str
    status: Literal["ok", "advice", "fault"]
    found: str
    remedy: str = ""

    @property
    def title(self) -> str:
        return "MIDI" if self.check == "midi" else self.check.capitalize()


def check_sound(source: Source, ask_to_sing: Callable[[], None]) -> list[Finding]:
    """Listens to the room, plays four sweeps, and listens to a sung note."""
    return findings_in(play_and_record(source, SINGING_S, ask_to_sing), source)


def findings_in(heard: Samples, source: Source) -> list[Finding]:
    rate = source.sample_rate
    if not heard.any():
        return [
            Finding("microphone", "fault", f'"{source.name}" delivers only zeros.', source.silence_advice)
        ]
    room = measure(heard, rate)
    return [
        _microphone(source),
        _level(heard[round(DURATION_S * rate) :], rate, room.noise_db),
        _noise(quiet_part(heard, rate), rate, room.noise_db),
        _delay(source, room),
    ]


def check_midi(port: str | None) -> Finding:
    """Opens the port that `intona midi` would, and sends nothing. MIDI is needed only if a port is named."""
    try:
        with libraries_muted():
            names = [name for name, _ in list_ports()]
            with closing(MidiPort(port)) as opened:
                found = f'"{opened.name}" opens.' if port else "A virtual port opens."
    except IntonaError as error:
        return failure("midi", error, "fault" if port else "advice")
    return Finding("midi", "ok", f"{found} Ports to play: {quoted(names) or 'none'}.")


def failure(check: str, error: IntonaError, status: Literal["advice", "fault"] = "fault") -> Finding:
    """An error's message has both the cause and the remedy."""
    message = str(error)
    return Finding(check, status, message[:1].upper() + message[1:])


def _microphone(source: Source) -> Finding:
    found = f'"{source.name}", at {source.device_rate} Hz.'
    if source.overflows:
        found += f" Its driver flagged {source.overflows} dropout{'s' * (source.overflows > 1)}."
        return Finding("microphone", "advice", found, "Close other programs, and plug the laptop in.")
    if source.device_rate < NARROWBAND_HZ:
        remedy = "That is a telephone's rate. If it is Bluetooth, a wired or built-in microphone is quicker."
        return Finding("microphone", "advice", found, remedy)
    return Finding("microphone", "ok", found)


def _level(sung: Samples, sample_rate: int, noise_db: float) -> Finding:
    level_db = _sung_level_db(sung, sample_rate)
    found = f"Your voice is at {level_db:.0f} dBFS."
    if np.count_nonzero(np.abs(sung) >= _CLIPPED) >= _CLIPPED_SAMPLES:
        return Finding("level", "advice", "The input clips.", "Turn the gain down, or step back.")
    if level_db < noise_db + _LEAST_RISE_DB:
        remedy = "If you sang, choose another --input or --input-channel, or turn the gain up."
        return Finding("level", "advice", "Nothing rose above the room's noise.", remedy)
    if level_db < _SOFT_DB:
        return Finding("level", "advice", found, "That is soft. Turn the gain up, or come closer.")
    if level_db < noise_db + _CLEAR_RISE_DB:
        remedy = f"That is only {level_db - noise_db:.0f} dB above the room. Come closer to the microphone."
        return Finding("level", "advice", found, remedy)
    return Finding("level", "ok", found)


def _noise(quiet: Samples, sample_rate: int, noise_db: float) -> Finding:
    if noise_db < _GATED_DB:
        remedy = "Switch off noise suppression and any noise gate, which can cut a held note."
        return Finding("noise", "advice", "Between sounds, the input is completely silent.", remedy)
    found = f"The room is at {noise_db:.0f} dBFS"
    if noise_db > _AUDIBLE_HUM_DB and (mains_hz := _hum_hz(quiet, sample_rate)):
        remedy = "Unplug the laptop's charger, or try another cable or socket."
        return Finding("noise", "advice", f"{found}, mostly mains hum at {mains_hz} Hz.", remedy)
    if noise_db > NOISY_DB:
        remedy = "Soft notes may be missed. Switch off fans, lower the gain, and sing closer."
        return Finding("noise", "advice", f"{found}, which is noisy.", remedy)
    return Finding("noise", "ok", f"{found}.")


def _delay(source: Source, room: Measurement) -> Finding:
    if source.output_error:
        return Finding("delay", "advice", f"Not measured: {source.output_error}")
    if room.delay_s is None:
        return Finding("delay", "advice", f"Not measured: {room.why_no_delay()}")
    found = f'{1000 * room.delay_s:.0f} ms from "{source.output_name}" to the microphone.'
    remedies = []
    if room.delay_s > _LONG_DELAY_S:
        remedies.append("That is long, as with Bluetooth. Wired headphones are quicker.")
    try:
        stored_s = round_trip_s(source.name, source.output_name or "")
    except IntonaError as error:
        remedies.append(str(error))
    else:
        if stored_s is None or abs(stored_s - room.delay_s) > _SAME_DELAY_S:
            remedies.append("Run `intona calibrate`, so that karaoke and practice allow for it.")
    return Finding("delay", "advice" if remedies else "ok", found, " ".join(remedies))


def _sung_level_db(sung: Samples, sample_rate: int) -> float:
    """Of the loudest quarter: a singer needs a moment to begin, and one knock is not a note."""
    windows = np.array_split(sung, max(1, round(len(sung) / (_WINDOW_S * sample_rate))))
    return power_to_db(float(np.percentile([window.var() for window in windows], 75)))


def _hum_hz(quiet: Samples, sample_rate: int) -> int | None:
    """The mains frequency whose harmonics hold most of the power, if there is one."""
    power = np.abs(np.fft.rfft((quiet - quiet.mean()) * np.hanning(len(quiet)))) ** 2
    hz = np.fft.rfftfreq(len(quiet), 1 / sample_rate)

    def hum_power(mains_hz: int) -> float:
        harmonic = np.clip(np.rint(hz / mains_hz), 1, _HUM_HARMONICS)
        return float(power[np.abs(hz - harmonic * mains_hz) < 2.5].sum())

    likeliest = max(_MAINS_HZ, key=hum_power)
    return likeliest if hum_power(likeliest) > power.sum() / 2 else None
