"""Chord symbols as a lead sheet spells them, such as "Bbm7/F", and MusicXML's names for their kinds."""

from xml.etree.ElementTree import Element

NO_CHORD = "N.C."
SUFFIXES = {
    "major": "",
    "minor": "m",
    "augmented": "aug",
    "diminished": "dim",
    "dominant": "7",
    "major-seventh": "maj7",
    "minor-seventh": "m7",
    "diminished-seventh": "dim7",
    "augmented-seventh": "aug7",
    "half-diminished": "m7b5",
    "major-minor": "m(maj7)",
    "major-sixth": "6",
    "minor-sixth": "m6",
    "dominant-ninth": "9",
    "major-ninth": "maj9",
    "minor-ninth": "m9",
    "dominant-11th": "11",
    "major-11th": "maj11",
    "minor-11th": "m11",
    "dominant-13th": "13",
    "major-13th": "maj13",
    "minor-13th": "m13",
    "suspended-second": "sus2",
    "suspended-fourth": "sus4",
    "power": "5",
}
KINDS = {suffix: kind for kind, suffix in SUFFIXES.items()}
_OTHER_KINDS = {"dominant-seventh": "7", "half-diminished-seventh": "m7b5", "min": "m"}


def chord_name(harmony: Element) -> str:
    """Empty for a Roman numeral, which has no root."""
    kind, root = harmony.find("kind"), _note(harmony, "root")
    name, printed = ("", "") if kind is None else ((kind.text or "").strip(), kind.get("text", ""))
    if name == "none":
        return NO_CHORD
    suffix = SUFFIXES.get(name, _OTHER_KINDS.get(name, printed))
    for degree in harmony.findall("degree"):
        signs = _signs(degree.findtext("degree-alter"))
        words = {"add": "" if signs else "add", "subtract": "no"}
        word = words.get(degree.findtext("degree-type", "").strip(), "")
        suffix += f"({word}{signs}{degree.findtext('degree-value', '').strip()})"
    if printed.startswith(f"{suffix}("):
        suffix = printed
    bass = _note(harmony, "bass")
    return root and root + " ".join(suffix.split()) + (f"/{bass}" if bass not in ("", root) else "")


def _note(harmony: Element, tag: str) -> str:
    step = harmony.findtext(f"{tag}/{tag}-step", "").strip()
    return step + _signs(harmony.findtext(f"{tag}/{tag}-alter")) if step in list("ABCDEFG") else ""


def _signs(alter: str | None) -> str:
    return {"-2": "bb", "-1": "b", "1": "#", "2": "##"}.get((alter or "").strip().removesuffix(".0"), "")
