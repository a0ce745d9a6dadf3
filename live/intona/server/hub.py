"""What the screens share: each other, the user's files and settings, and the sound devices."""

import threading
import time
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msgspec.structs import replace

from intona.runtime.sources import open_source
from intona.server.files import Files
from intona.server.screen import Screen
from intona.server.settings import Settings, load_settings, save_settings

if TYPE_CHECKING:
    from intona.config import Config
    from intona.devices.audio.source import Source

_LAST_WORK_S = 4.0


class Hub:
    """`guest_url` is None unless guests are let in. `stand_in` is heard in place of the microphone."""

    def __init__(self, root: str, guest_url: str | None = None, stand_in: Path | None = None) -> None:
        self.guest_url, self.stand_in = guest_url, stand_in
        self.files = Files(root)
        self.settings: Settings = load_settings()
        self._screens: dict[str, Screen] = {}
        self._making = threading.RLock()
        self._devices = threading.Lock()
        self._holder: Screen | None = None
        self._is_warm = False

    def screen(self, name: str) -> Any:
        """Made, and its module imported, when it is first needed. Reach into it only through its `call`."""
        with self._making:
            if name not in self._screens:
                module = import_module(f"intona.server.screens.{name}")
                self._screens[name] = getattr(module, f"{name.title()}Screen")(self)
                self._screens[name].start()
            return self._screens[name]

    def change_settings(self, **changes: Any) -> None:
        self.settings = replace(self.settings, **changes)
        save_settings(self.settings)

    def warm_up(self, screen: Screen) -> None:
        """Load the engine, or compile it, while the user reads the first screen."""

        def load() -> None:
            with self._making:  # two threads that import numba at once can each find it half imported
                if len(self._screens) > 1:
                    return
                from intona.analysis.engine import Engine, shorten_first_start
            shorten_first_start(config := self.config())
            Engine(config, 48_000)

        if not self._is_warm:
            self._is_warm = True
            screen.in_background(load, lambda _: None)

    def config(self, preset: str = "solo", **overrides: Any) -> "Config":
        """With the user's concert pitch."""
        from intona.config import load_config

        return load_config(preset, None, **{"a4_hz": self.settings.a4_hz} | overrides)

    def open_source(
        self,
        plays: bool = False,
        low_latency: bool = False,
        inputs: Sequence[str] = (),
        channels: str | None = None,
    ) -> "Source":
        """The chosen microphone, or else `inputs`, and with `plays` the speakers if there are any.

        Call it only in a live generator.
        """
        settings = self.settings
        if not (inputs or self.stand_in):
            inputs, channels = [settings.input] if settings.input else [], channels or settings.input_channel
        return open_source(
            None if self.stand_in else inputs,
            channels,
            self.stand_in,
            output=settings.output,
            duplex=plays,
            audible=plays,
            output_optional=True,
            low_latency=low_latency,
        )

    @property
    def devices_are_free(self) -> bool:
        """Or soon will be. A page that has just opened must not cut off a song in another."""
        holder = self._holder
        return holder is None or not holder.visitors

    def take_devices(self, screen: Screen) -> None:
        """Wait until the screen that has them has ended its live run."""
        while not self._devices.acquire(timeout=0.02):
            if holder := self._holder:
                holder.ask_to_end()
        self._holder = screen

    def release_devices(self) -> None:
        self._holder = None
        self._devices.release()

    def close(self) -> None:
        """Notes end, and takes are saved."""
        screens = list(self._screens.values())
        for screen in screens:
            screen.stop()
        deadline_s = time.monotonic() + _LAST_WORK_S
        for screen in screens:
            screen.join(max(0.0, deadline_s - time.monotonic()))
        self.files.close()
