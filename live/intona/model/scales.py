"""Keys and scales: their notes, their signatures, and how people type them."""

import re
from dataclasses import dataclass
from typing import Protocol

from intona.model.errors import IntonaError
from intona.model.names import NAME_PATTERN, fifths_from, fifths_name, matched_fifths, pitch_class

# Semitones above the tonic, and the signature's sharps when that tonic is C.
MODES: dict[str, tuple[tuple[int, ...], int]] = {
    "major": ((0, 2, 4, 5, 7, 9, 11), 0),
    "minor": ((0, 2, 3, 5, 7, 8, 10), -3),
    "dorian": ((0, 2, 3, 5, 7, 9, 10), -2),
    "phrygian": ((0, 1, 3, 5, 7, 8, 10), -4),
    "lydian": ((0, 2, 4, 6, 7, 9, 11), 1),
    "mixolydian": ((0, 2, 4, 5, 7, 9, 10), -1),
    "locrian": ((0, 1, 3, 5, 6, 8, 10), -5),
    "harmonic minor": ((0, 2, 3, 5, 7, 8, 11), -3),
    "melodic minor": ((0, 2, 3, 5, 7, 9, 11), -3),
    "pentatonic": ((0, 2, 4, 7, 9), 0),
    "minor pentatonic": ((0, 3, 5, 7, 10), -3),
    "blues": ((0, 3, 5, 6, 7, 10), -3),
    "chromatic": (tuple(range(12)), 0),
}
_ALIASES = {
    "": "major",
    "maj": "major",
    "ionian": "major",
    "m": "minor",
    "min": "minor",
    "aeolian": "minor",
    "natural minor": "minor",
    "major pentatonic": "pentatonic",
    "pentatonic major": "pentatonic",
    "pentatonic minor": "minor pentatonic",
    "minor blues": "blues",
}


@dataclass(frozen=True)
class Key:
    """A tonic, by its place on the line of fifths, and one of the `MODES`."""

    tonic_fifths: int = 0
    mode: str = "major"

    @classmethod
    def on(cls, tonic: int, mode: str = "major") -> "Key":
        """The key on a pitch class, spelled so that its signature is shortest."""
        return cls(fifths_from(tonic, -6 - MODES[mode][1]), mode)

    @property
    def tonic(self) -> int:
        return pitch_class(self.tonic_fifths)

    @property
    def name(self) -> str:
        return f"{fifths_name(self.tonic_fifths)} {self.mode}"

    @property
    def sharps(self) -> int:
        """The signature; flats count as negative."""
        return self.tonic_fifths + MODES[self.mode][1]

    @property
    def has_minor_signature(self) -> bool:
        return MODES[self.mode][1] == MODES["minor"][1]

    @property
    def pitch_classes(self) -> frozenset[int]:
        return frozenset((self.tonic + step) % 12 for step in MODES[self.mode][0])

    def transposed(self, semitones: int) -> "Key":
        return Key.on(self.tonic + semitones, self.mode) if semitones % 12 else self

    @classmethod
    def of_signature(cls, sharps: int, mode: str = "major") -> "Key":
        """Flats count as negative. More than seven of either are respelled."""
        return _writable(cls(sharps - MODES[mode][1], mode))


class ScaleSettings(Protocol):
    """`--key` and `--scale`, as they were typed."""

    @property
    def key(self) -> str | None: ...

    @property
    def scale(self) -> str | None: ...


def parse_key(text: str) -> Key:
    """Read "Bb", "B♭", "a#m", "f sharp minor", "D dorian" or "la minor"."""
    key = _match_key(text)
    if key is None:
        raise IntonaError(
            f'{text[:40]!r} is not a key. Give a tonic and a mode, as in Bb, a#m or "D minor"; '
            f"the modes are {', '.join(MODES)}."
        )
    return key


def requested_key(config: ScaleSettings) -> Key | None:
    """The key that `key` and `scale` name between them. A list of notes names none."""
    key = None if config.key is None else parse_key(config.key)
    if config.scale is None:
        return key
    if mode := _mode(config.scale):
        if key is None:
            raise IntonaError(f'the scale "{mode}" has no tonic. Give one, as in --scale "D {mode}".')
        in_minor = mode == "pentatonic" and key.mode == "minor" and "major" not in config.scale.lower()
        return _writable(Key(key.tonic_fifths, "minor pentatonic" if in_minor else mode))
    return key or _match_key(config.scale)


def locked_pitch_classes(config: ScaleSettings) -> frozenset[int] | None:
    """The only pitch classes that may be played, or None if all may."""
    if config.scale is None or _mode(config.scale):
        key = requested_key(config)
        return key.pitch_classes if key else None
    key = _match_key(config.scale)
    return key.pitch_classes if key else _parse_list(config.scale)


def _mode(text: str) -> str | None:
    words = " ".join(re.findall(r"[^\s_-]+", text.lower()))
    words = _ALIASES.get(words, words)
    return words if words in MODES else None


def _match_key(text: str) -> Key | None:
    text = " ".join(text.split())
    # As in chord symbols, "DM" is major and "Dm" minor.
    text = re.sub(r"(?<=^[A-G])([#♯b♭]?) ?M$", r"\1 major", text).lower()
    modes = "|".join(name.replace(" ", "[ _-]") for name in (*MODES, *_ALIASES))
    match = re.fullmatch(rf"{NAME_PATTERN}[ _:-]?(?P<mode>{modes})", text)
    if match is None:
        return None
    return _writable(Key(matched_fifths(match), _mode(match["mode"]) or "major"))


def _writable(key: Key) -> Key:
    """D♯ major would need nine sharps: it is written as E♭."""
    return key if abs(key.sharps) <= 7 else Key.on(key.tonic, key.mode)


def _parse_list(text: str) -> frozenset[int]:
    classes = set()
    rest = text.lower().strip(" ,;")
    for word in re.split(r"[\s,;]+(?![\s,;]|sharp|flat)", rest):
        match = re.fullmatch(NAME_PATTERN + "[0-9]?", word)
        if match is None:
            raise IntonaError(
                f'{text[:40]!r} is not a scale. List its notes, as in "C D E G A", '
                f"or give a tonic and one of {', '.join(MODES)}."
            )
        classes.add(pitch_class(matched_fifths(match)))
    return frozenset(classes)
