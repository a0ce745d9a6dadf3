"""What cannot be shown on JACK, with a stand-in for RtMidi on Windows."""

import sys
from types import SimpleNamespace

import pytest

from intona.devices.midi.ports import MidiPort
from intona.model.errors import IntonaError


class RtMidiError(Exception):
    pass


class MidiOut:
    def __init__(self):
        self.devices = ["Microsoft GS Wavetable Synth", "USB MIDI", "loopMIDI Port"]
        self.opened = None

    def get_ports(self):
        return [f"{name} {place}" for place, name in enumerate(self.devices)]

    def open_port(self, place, _name):
        self.opened = self.devices[place]

    def send_message(self, _message):
        raise RtMidiError("error sending MIDI message")

    def close_port(self):
        self.opened = None

    delete = close_port


@pytest.fixture
def windows(monkeypatch):
    out = MidiOut()
    rtmidi = SimpleNamespace(API_UNIX_JACK=3, API_WINDOWS_MM=4, API_RTMIDI_DUMMY=5, RtMidiError=RtMidiError)
    vars(rtmidi).update(get_compiled_api=lambda: [4], get_api_display_name=str, MidiOut=lambda *_: out)
    monkeypatch.setitem(sys.modules, "rtmidi", rtmidi)
    return out


def test_windows_has_no_virtual_port_so_loopmidi_and_the_real_ports_are_named(windows):
    with pytest.raises(
        IntonaError, match=r'no virtual.*loopMIDI.*--port.*"Microsoft GS Wavetable Synth", "USB'
    ):
        MidiPort(None)


def test_a_port_is_still_there_when_windows_renumbers_it(windows):
    port = MidiPort("loop")
    assert windows.opened == "loopMIDI Port"
    windows.devices.remove("USB MIDI")
    assert port.is_present()
    windows.devices.remove("loopMIDI Port")
    assert not port.is_present()


def test_a_port_that_refuses_messages_has_gone_even_if_it_is_listed(windows):
    port = MidiPort("loop")
    port.send(b"\x90\x3c\x40")
    assert not port.is_present()


def test_a_name_that_fits_two_ports_is_not_guessed_at(windows):
    with pytest.raises(IntonaError, match='more than one MIDI port: "USB MIDI", "loopMIDI Port"'):
        MidiPort("midi")


def test_with_no_midi_system_the_remedy_is_named(windows, monkeypatch):
    def fail(*_):
        raise SystemError("error creating ALSA sequencer client object")

    monkeypatch.setattr(sys.modules["rtmidi"], "MidiOut", fail)
    with pytest.raises(IntonaError, match="no MIDI system is running"):
        MidiPort(None)
