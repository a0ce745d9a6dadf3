"""The lines that `intona practice --json` prints."""

from collections.abc import Sequence

import msgspec

from intona.apps.practice.feedback import NoteFeedback

JSON_VERSION = 1


def print_event(event: str, **fields: object) -> None:
    print(msgspec.json.encode({"event": event, "version": JSON_VERSION, **fields}).decode(), flush=True)


def as_json(notes: Sequence[NoteFeedback]) -> list[dict[str, object]]:
    return [{"name": note.name, "verdict": note.verdict, **msgspec.structs.asdict(note)} for note in notes]
