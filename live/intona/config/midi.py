"""How a synth is played."""

from typing import Annotated, Literal

from msgspec import Meta

from intona.config.section import Section
from intona.model.errors import IntonaError

Destination = Annotated[int, Meta(ge=0, le=119)] | Literal["pressure", "off"]
"""A controller's number, or channel pressure."""

# A stream of values to one of these would do harm.
_RESERVED = {
    **dict.fromkeys((0, 32), "selects the bank"),
    **dict.fromkeys((6, 38, *range(96, 102)), "sets the bend range"),
    **dict.fromkeys((64, 66, 69), "holds notes"),
}


class MidiConfig(Section, frozen=True, kw_only=True):
    """The settings that are None have one default for MPE and another without it."""

    port: str | None = None
    """Part of its name. Without one, a virtual port is opened."""
    monitor: bool = False
    """Whether the built-in synth plays."""
    channel: Annotated[int, Meta(ge=1, le=16)] = 1
    """Of the first part; the others follow."""
    program: Annotated[int, Meta(ge=1, le=128)] | None = None
    transpose: Annotated[int, Meta(ge=-48, le=48)] = 0
    bend: bool = True
    bend_range: Annotated[int, Meta(ge=1, le=48)] | None = None
    legato: bool = False
    chords: bool = False
    mpe: bool = False
    loudness: Destination | None = None
    brightness: Destination | None = None

    def __post_init__(self) -> None:
        self.check()

    def check(self) -> None:
        for name, to in (("loudness", self.loudness), ("brightness", self.brightness)):
            if isinstance(to, int) and to in _RESERVED:
                raise IntonaError(
                    f"controller {to} {_RESERVED[to]}. Send {name} to another, such as 1 or 11."
                )
        if self.loudness_to == self.brightness_to != "off":
            raise IntonaError(f"loudness and brightness both go to {self.loudness_to}. Change one of them.")

    @property
    def bend_semitones(self) -> int:
        """0 if no bend is sent."""
        return (self.bend_range or (48 if self.mpe else 2)) if self.bend else 0

    @property
    def loudness_to(self) -> Destination:
        return self.loudness or ("pressure" if self.mpe else "off")

    @property
    def brightness_to(self) -> Destination:
        return self.brightness or (74 if self.mpe else "off")
