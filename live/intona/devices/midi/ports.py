"""MIDI output ports, under whichever of the computer's MIDI systems work."""

import re
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any, TypeVar

from intona.devices.matching import choose, quoted
from intona.devices.midi.jack_server import JackServer, prefer_system_jack
from intona.model.errors import IntonaError

CLIENT_NAME = "Intona"

# RtMidi's numbers for its APIs.
_CORE_MIDI, _JACK, _WINDOWS_MM, _DUMMY = 1, 3, 4, 5
# Core MIDI tells of ports that come and go only on the thread that first called it.
_CORE_MIDI_THREAD = ThreadPoolExecutor(1, "Core MIDI")

Result = TypeVar("Result")


class _System:
    """ALSA, JACK, Core MIDI or Windows MM. Raises `OSError` if it is not running."""

    def __init__(self, rtmidi: ModuleType, api: int) -> None:
        self._api = api
        self.name: str = rtmidi.get_api_display_name(api)
        self.has_virtual_ports = api != _WINDOWS_MM
        self.errors = (rtmidi.RtMidiError, RuntimeError, SystemError)
        try:
            self.out: Any = self._ask(lambda: rtmidi.MidiOut(api, CLIENT_NAME))
        except self.errors as error:
            raise OSError(str(error)) from None
        # Second, because libjack misses a client that leaves while a process's first one opens. The next
        # to open takes the place that was left, and is never woken: harmless only if it never runs.
        self.jack = JackServer() if api == _JACK else None
        if self.jack and not self.jack.running:
            self.close()
            raise OSError("no JACK server")

    def names(self) -> list[str]:
        names = [name or "" for name in self._ask(self.out.get_ports)]
        # On Windows each name ends in its place in the list, which changes as other ports come and go.
        return names if self.has_virtual_ports else [re.sub(r" \d+$", "", name) for name in names]

    def close(self) -> None:
        with suppress(*self.errors):
            self.out.close_port()
        self.out.delete()
        if self.jack:
            self.jack.close()

    def _ask(self, question: Callable[[], Result]) -> Result:
        return _CORE_MIDI_THREAD.submit(question).result() if self._api == _CORE_MIDI else question()


class MidiPort:
    """The port with `wanted` in its name or, for None, a virtual port that others connect to.

    `try_again` waits a little, and says whether the port is still worth waiting for.
    """

    def __init__(self, wanted: str | None, try_again: Callable[[], bool] = lambda: False) -> None:
        self._virtual = wanted is None
        self._failed = False
        with _systems() as systems:
            if wanted is None:
                self._system, place, self.name = systems[0], 0, CLIENT_NAME
                _check_virtual(self._system, [name for system in systems for name in system.names()])
            else:
                self._system, place, self.name = _find(wanted, systems, try_again)
            self._open(place)
            systems.remove(self._system)

    def send(self, message: bytes) -> None:
        if self._works():
            try:
                self._system.out.send_message(message)
            except self._system.errors:
                self._failed = True

    def is_present(self) -> bool:
        """Most systems take messages for a port that has gone without a word, so this has to be asked."""
        try:
            return self._works() and (self._virtual or self.name in self._system.names())
        except self._system.errors:  # The list changed while it was being read.
            return True

    def close(self) -> None:
        self._failed = True
        self._system.close()

    def _works(self) -> bool:
        return not self._failed and (self._system.jack is None or self._system.jack.running)

    def _open(self, place: int) -> None:
        try:
            if self._virtual:
                self._system.out.open_virtual_port(CLIENT_NAME)
            else:
                self._system.out.open_port(place, CLIENT_NAME)
        except self._system.errors:
            raise IntonaError(
                f'cannot open the MIDI port "{self.name}". Close other programs that use it.'
            ) from None


def _find(wanted: str, systems: list[_System], try_again: Callable[[], bool]) -> tuple[_System, int, str]:
    """On JACK, one client does the waiting: one that leaves while others join can stall the server."""
    while True:
        ports = [(system, place, name) for system in systems for place, name in enumerate(system.names())]
        try:
            return ports[choose(wanted, [name for _, _, name in ports], "MIDI port")]
        except IntonaError:
            jack = next((system.jack for system in systems if system.jack), None)
            if not (jack and try_again() and jack.running):
                raise


def list_ports() -> list[tuple[str, str]]:
    """Each port's name and its system's."""
    with _systems() as systems:
        return [(name, system.name) for system in systems for name in system.names()]


@contextmanager
def _systems() -> Iterator[list[_System]]:
    """Those that work. What is still in the list afterwards is closed."""
    rtmidi, apis = _load_rtmidi()
    systems: list[_System] = []
    try:
        for api in apis:
            if api != _DUMMY:
                with suppress(OSError):
                    systems.append(_System(rtmidi, api))
        if not systems:
            remedy = "Run `sudo modprobe snd-seq` or start JACK" if sys.platform == "linux" else "Restart it"
            raise IntonaError(f"no MIDI system is running. {remedy}; or use `intona tune --record take.mid`.")
        yield systems
    finally:
        for system in systems:
            system.close()


def _load_rtmidi() -> tuple[ModuleType, list[int]]:
    """A binding of RtMidi, and its APIs. supriya-midi is installed where python-rtmidi has no wheel."""
    try:
        with suppress(ModuleNotFoundError):
            import rtmidi

            return rtmidi, rtmidi.get_compiled_api()
        prefer_system_jack()
        import supriya_midi

        return supriya_midi, [*supriya_midi.get_compiled_apis()]
    except ModuleNotFoundError:
        raise IntonaError(
            "no MIDI library is installed. Run `pip install supriya-midi` or `pip install python-rtmidi`."
        ) from None
    except ImportError as error:
        raise IntonaError(f"the MIDI library cannot load: {error}. Install what it names.") from None


def _check_virtual(system: _System, names: list[str]) -> None:
    if not system.has_virtual_ports:
        raise IntonaError(
            "Windows has no virtual MIDI ports. Make one with loopMIDI, and name it with --port. "
            f"The ports now: {quoted(names) or 'none'}."
        )
