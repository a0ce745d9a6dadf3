"""A take's three tables, with times in seconds."""

from collections.abc import Iterator, Mapping

from intona.model.take import TakePart

HEADERS = {
    "f0": "time,hz",
    "notes": "onset,offset,midi,key,level_db",
    "live": "onset,offset,midi,decided",
}


def table_csv(table: str, parts: Mapping[str, TakePart], *, whole_keys: bool) -> bytes:
    """Several parts in one table get a last column, `part`. `whole_keys` writes keys as the notes' `midi`."""
    several = len(parts) > 1
    data = bytearray(f"{HEADERS[table]}{',part' if several else ''}\n".encode())
    for name, part in parts.items():
        end = f",{name}\n" if several else "\n"
        for row in _rows(table, part, whole_keys):
            data += (row + end).encode()
    return bytes(data)


def _rows(table: str, part: TakePart, whole_keys: bool) -> Iterator[str]:
    if table == "f0":
        for time_s, f0_hz in zip(
            map(float, part.contour.times_s), map(float, part.contour.f0_hz), strict=True
        ):
            yield f"{time_s:.3f},{f0_hz:.3f}" if f0_hz else f"{time_s:.3f},0"
    elif table == "notes":
        for note in part.notes:
            midi = note.key if whole_keys else f"{note.midi:.3f}"
            yield f"{note.onset_s:.4f},{note.offset_s:.4f},{midi},{note.key},{note.level_db:.1f}"
    else:
        for live in part.live_notes:
            yield f"{live.time_s:.4f},{live.offset_s:.4f},{live.key},{live.decided_s:.6f}"
