"""What cannot be shown on JACK, with a stand-in for RtMidi on Windows and macOS."""

import sys
import threading
from types import SimpleNamespace

import pytest

from intona.devices.midi import ports
from intona.devices.midi.ports import MidiPort
from intona.model.errors import IntonaError

CORE_MIDI, ALSA, WINDOWS_MM = 1, 2, 4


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


@pytest.fixture(params=["rtmidi", "supriya_midi"])
def install(request, monkeypatch):
    """Either binding, with one API."""

    def install(api, midi_out):
        binding = SimpleNamespace(RtMidiError=RtMidiError, get_api_display_name=str, MidiOut=midi_out)
        setattr(binding, "get_compiled_api" + "s" * (request.param != "rtmidi"), lambda: [api])
        monkeypatch.setitem(sys.modules, "rtmidi", None)
        monkeypatch.setitem(sys.modules, request.param, binding)

    monkeypatch.setattr(ports, "prefer_system_jack", lambda: None)
    return install


@pytest.fixture
def windows(install):
    out = MidiOut()
    install(WINDOWS_MM, lambda *_: out)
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


@pytest.mark.parametrize("error", [SystemError, RuntimeError])
def test_with_no_midi_system_the_remedy_is_named(install, error):
    def fail(*_):
        raise error("error creating ALSA sequencer client object")

    install(ALSA, fail)
    with pytest.raises(IntonaError, match="no MIDI system is running"):
        MidiPort(None)


def test_a_mac_sees_a_port_go_from_any_thread(install):
    connected = ["IAC Driver Bus 1"]

    class CoreMidiOut(MidiOut):
        """Its list is fresh only on the thread that made it."""

        def __init__(self, *_):
            self.devices, self.thread = [*connected], threading.current_thread()

        def get_ports(self):
            return connected if threading.current_thread() is self.thread else self.devices

    install(CORE_MIDI, CoreMidiOut)
    port, seen = MidiPort("iac"), []
    connected.clear()
    watcher = threading.Thread(target=lambda: seen.append(port.is_present()))
    watcher.start()
    watcher.join()
    assert seen == [False]
