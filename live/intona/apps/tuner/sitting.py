"""The tuner on a source. A terminal and a browser start it alike."""

from collections.abc import Sequence
from typing import NamedTuple

from intona.apps.tuner.app import Tuner
from intona.apps.tuner.audio import History, Speakers
from intona.apps.tuner.naming import Style
from intona.config import Config
from intona.devices.audio.source import Source
from intona.runtime.echo import EchoOnDemand, echo_on_demand
from intona.runtime.recorders import Recording
from intona.runtime.session import TICK_S, Session
from intona.runtime.sink import Sink


class Setup(NamedTuple):
    """What the tuner and the instrument both take. `latency_ms` overrides the calibrated delay."""

    names: Style = "letters"
    sinks: Sequence[Sink] = ()
    recording: Recording = Recording()
    latency_ms: float | None = None
    cancels_echo: bool = True
    tick_s: float = TICK_S

    def echo(self, source: Source, config: Config) -> EchoOnDemand | None:
        return echo_on_demand(source, config, self.latency_ms) if self.cancels_echo else None

    def session(
        self, source: Source, config: Config, echo: EchoOnDemand | None, synths: Sequence[Sink] = ()
    ) -> Session:
        sinks = [*synths, *self.sinks]
        return Session(source, config, process=echo, sinks=sinks, record=self.recording, tick_s=self.tick_s)


def start_tuner(
    source: Source, config: Config, setup: Setup, just_tonic: int | None = None, keeps_sound: bool = True
) -> tuple[Session, Tuner]:
    """The session has yet to be entered. Without `keeps_sound` there is no spectrum and no replay."""
    echo = setup.echo(source, config)
    session = setup.session(source, config, echo)
    speakers = Speakers(source, session.playback, echo.start if echo else lambda: None)
    history = History(source) if keeps_sound else None
    return session, Tuner(session.parts, config, setup.names, just_tonic, history, speakers)
