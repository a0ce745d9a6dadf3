"""Events as Open Sound Control 1.0 messages."""

import msgspec
from pythonosc.osc_message_builder import build_msg

from intona.model.events import Event


def encode(event: Event) -> bytes:
    """`/intona/PART/EVENT`, with the event's own fields and then `time_s` and `decided_s`."""
    fields = msgspec.structs.asdict(event)
    address = f"/intona/{fields.pop('part')}/{event.__struct_config__.tag}"
    times_s = [float(fields.pop("time_s")), float(fields.pop("decided_s"))]
    values = [int(value) if name == "key" else float(value) for name, value in fields.items()]
    return build_msg(address, [*values, *times_s]).dgram
