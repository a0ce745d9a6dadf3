"""The triad on a note."""

from intona.model.scales import Key

_MAJOR = (0, 4, 7)


def triad(root: int, key: Key | None) -> list[int]:
    """Thirds stacked within the key. A note outside it, or with no key yet, gets its major triad."""
    classes = key.pitch_classes if key else frozenset()
    if key and len(classes) != 7:  # a pentatonic or blues scale takes the chords of its signature
        classes = Key.of_signature(key.sharps).pitch_classes
    if root % 12 not in classes:
        return [root + step for step in _MAJOR]
    return [note for note in range(root, root + 12) if note % 12 in classes][:5:2]
