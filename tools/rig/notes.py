"""Reading notes out of what the synth received."""

from collections.abc import Iterable
from pathlib import Path

import mido
import numpy as np
import soundfile

from tools.rig.studio import Message


def note_ons(messages: Iterable[Message]) -> list[Message]:
    return [message for message in messages if message.data[0] & 0xF0 == 0x90]


def unpaired(messages: Iterable[Message]) -> int:
    """Note-ons that were never ended or came twice, and note-offs that ended nothing."""
    sounding, faults = set(), 0
    for _, (status, key, *_) in messages:
        note = (status & 0x0F, key)
        if status & 0xF0 == 0x90:
            faults += note in sounding
            sounding.add(note)
        elif status & 0xF0 == 0x80:
            faults += note not in sounding
            sounding.discard(note)
    return faults + len(sounding)


def read_performance(path: Path) -> list[Message]:
    messages, time_s = [], 0.0
    for message in mido.MidiFile(path):
        time_s += message.time
        if not message.is_meta:
            messages.append(Message(time_s, bytes(message.bytes())))
    return messages


def lead_frames(recording: Path, sung: np.ndarray) -> int:
    """How many frames the recording holds before the take begins: the offset between the two clocks."""
    recorded, _ = soundfile.read(recording, frames=1 << 21, dtype="float32")
    threshold = 1e-3
    return int((abs(recorded) > threshold).argmax() - (abs(sung) > threshold).argmax())


def delays_s(received: list[Message], performance: Path, lead_s: float) -> np.ndarray:
    """For each note-on, from its `decided_s`, which the recorded performance holds, to its arrival."""
    pairs = zip(note_ons(received), note_ons(read_performance(performance)), strict=True)
    return np.array([arrived.time_s - (decided.time_s - lead_s) for arrived, decided in pairs])
