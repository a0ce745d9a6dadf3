"""The Start screen: the devices, a level meter and the sound check."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from msgspec.structs import asdict

from intona.devices.audio.devices import Device, Direction, list_devices_afresh
from intona.model.errors import IntonaError
from intona.runtime.calibration import round_trip_of
from intona.server.hub import Hub
from intona.server.messages import explain, sentence
from intona.server.screen import Command, Live, Screen
from intona.server.settings import Sound
from intona.ui.web.meter import level_of

if TYPE_CHECKING:
    from intona.apps.doctor import Finding

_TICK_S = 1 / 30
_TONES = {"ok": "good", "advice": "warning", "fault": "error"}


class Listen(Command, frozen=True):
    """Look for devices, and show the level. With `if_free`, only if nobody else is singing."""

    if_free: bool = False


class Choose(Command, frozen=True):
    sound: Sound


class Check(Command, frozen=True):
    """Run the sound check and keep its calibration, or break it off."""


class StartScreen(Screen):
    commands = Listen | Choose | Check

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._devices: dict[Direction, list[Device]] = {"input": [], "output": []}
        self._microphone = self._problem = self._warning = self._delay = ""
        self._level_db: float | None = None
        self._check: dict[str, object] | None = None
        self._findings: list[Finding] = []

    def handle(self, command: Listen | Choose | Check) -> None:
        match command:
            case Listen(if_free) if not if_free or self.hub.devices_are_free:
                self.go_live(self._run(finds_devices=True))
            case Listen():
                self._find_devices()
            case Choose(sound):
                self.hub.change_settings(**asdict(sound))
                self._findings = []
                if self.is_live or self.hub.devices_are_free:
                    self.go_live(self._run())
            case Check():
                self.go_live(self._run(checks=self._check is None))

    def state(self) -> dict[str, Any]:
        settings = self.hub.settings
        return {
            "sound": {name: getattr(settings, name) for name in Sound.__struct_fields__},
            "inputs": self._choices("input", settings.input),
            "outputs": self._choices("output", settings.output),
            "channels": self._channels(),
            "is_live": self.is_live,
            "microphone": self._microphone,
            "level": level_of(self._level_db),
            "problem": self._problem,
            "warning": self._warning,
            "delay": self._delay,
            "check": self._check,
            "findings": [
                (_TONES[each.status], each.title, sentence(each.found), sentence(each.remedy))
                for each in self._findings
            ],
        }

    def _choices(self, direction: Direction, chosen: str | None) -> list[tuple[str, str]]:
        names = {device.name: device.name for device in self._devices[direction]}
        missing = [(chosen, f"{chosen} (not connected)")] if chosen and chosen not in names else []
        return [("", "The system's choice"), *names.items(), *missing]

    def _channels(self) -> list[tuple[str, str]]:
        wanted = self.hub.settings.input
        devices = (
            each for each in self._devices["input"] if each.name == wanted or (not wanted and each.is_default)
        )
        count = max((each.channels for each in devices), default=1)
        each = [(str(number), f"Input {number}") for number in range(1, count + 1)]
        return [("", "Inputs 1 and 2"), *each] if count > 1 else []

    def _find_devices(self) -> None:
        with suppress(IntonaError):  # opening the microphone says why there are none
            self._devices = list_devices_afresh()

    def _run(self, finds_devices: bool = False, checks: bool = False) -> Live:
        self._problem = ""
        yield
        if finds_devices:
            self._find_devices()
            yield
        try:
            if checks:
                yield from self._check_sound()
            if not self.is_ending:
                yield from self._show_level()
        except (IntonaError, OSError) as error:
            self._problem = explain(error)
        finally:
            self._microphone = self._warning = ""
            self._level_db = self._check = None
            self.hub.warm_up(self)

    def _show_level(self) -> Live:
        from intona.runtime.input_check import LevelMeter

        with self.hub.open_source(plays=True) as source:
            source.start()
            self._microphone, meter = source.name, LevelMeter(source)
            delay_s = round_trip_of(source)
            self._delay = "" if delay_s is None else f"Calibrated: the delay is {1000 * delay_s:.0f} ms."
            self.hub.warm_up(self)
            while not self.is_ending and meter.listen(_TICK_S):
                self._level_db, self._warning = meter.level_db, sentence(meter.warning or "")
                yield

    def _check_sound(self) -> Live:
        from intona.apps.doctor import SINGING_S, check_midi, findings_in
        from intona.runtime.round_trip import DURATION_S, Probing, keep, measure

        self._findings = []
        with self.hub.open_source(plays=True) as source:
            self._microphone = source.name
            for time_s in (probing := Probing(source, SINGING_S)):
                if self.is_ending:
                    return
                prompt = (
                    "Stay quiet, please." if time_s < DURATION_S else "Now sing one loud note, and hold it."
                )
                self._check = {"prompt": prompt, "done": round(time_s / probing.duration_s, 2)}
                yield
            heard = probing.heard
            if not (found := measure(heard, source.sample_rate)).is_silent:
                keep(found, source)
            self._findings = [*findings_in(heard, source), check_midi(self.hub.settings.instrument.midi.port)]
        self._check = None
