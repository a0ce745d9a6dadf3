"""Events as Open Sound Control 1.0 messages."""

import struct

import msgspec

from intona.model.events import Event


def encode(event: Event) -> bytes:
    """`/intona/PART/EVENT`, with the event's own fields and then `time_s` and `decided_s`."""
    fields = msgspec.structs.asdict(event)
    part, times = fields.pop("part"), [fields.pop("time_s"), fields.pop("decided_s")]
    values = [*fields.values(), *times]
    tags = "".join("i" if name == "key" else "f" for name in fields) + "ff"
    address = f"/intona/{part}/{event.__struct_config__.tag}"
    return _string(address) + _string("," + tags) + struct.pack(">" + tags, *values)


def _string(text: str) -> bytes:
    data = text.encode()
    return data + bytes(4 - len(data) % 4)
