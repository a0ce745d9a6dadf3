"""A score with some of everything, damaged at random."""

import copy
from xml.etree import ElementTree

from intona.formats.musicxml.document import compress
from tests.formats.musicxml.scores import (
    BACK,
    BACKWARD,
    CHORD,
    FORWARD,
    ending,
    half,
    note,
    says,
    score,
    voice,
)

_SIGNS = (
    "<attributes><key><fifths>2</fifths><mode>minor</mode></key><staves>2</staves>"
    "<clef number='2'><sign>G</sign>"
    "<line>2</line><clef-octave-change>-1</clef-octave-change></clef><transpose><diatonic>0</diatonic>"
    "<chromatic>0</chromatic><octave-change>-1</octave-change></transpose></attributes>"
    "<harmony><root><root-step>B</root-step><root-alter>-1</root-alter></root><kind>minor</kind>"
    "<offset>3</offset></harmony>"
)
_SCORE = score(
    Soprano_Alto=[
        FORWARD + says("q = 60", '<sound tempo="60"/>') + note("E5", "1. a-", "2. b") + note("D5", "c", "d"),
        says("<segno/>")
        + half("C5", "e", more=voice(1))
        + BACK
        + note("A4", more=voice(2)) * 2
        + says("To Coda"),
        ending(1, note("D5", quarters=0) + half("C5", "f") + half("G4", more=CHORD) + BACKWARD),
        ending(
            2, half("C5", "", "g", more='<tie type="start"/>') + says("D.S. al Coda", '<sound dalsegno="a"/>')
        ),
        says("<coda/>") + half("C5", more='<tie type="stop"/>') + says("Fine"),
    ],
    Bass=[half("C3"), note("r") + note("G2", "h"), half("C3"), half("r"), half("C3")],
    Piano=[_SIGNS + half("C4") + BACK + half("C3", more="<staff>2</staff>"), *[half("E4")] * 4],
    head='<credit page="1"><credit-words default-y="1600" font-size="22">T</credit-words></credit>',
)
_WRONG = [
    "",
    " ",
    "0",
    "-1",
    "1",
    "2",
    "3",
    "7",
    "64",
    "0.001",
    "1e99",
    "nan",
    "x",
    "²",
    "1-3",
    "9" * 30,
    "999",
]


def damaged(draw):
    root = ElementTree.fromstring(_SCORE)
    for _ in range(draw.choice([1, 2, 4, 12])):
        pairs = [(parent, child) for parent in root.iter() for child in parent]
        if not pairs:
            break
        (parent, child), (other, _) = draw.choice(pairs), draw.choice(pairs)
        match draw.randrange(6):
            case 0:
                parent.remove(child)
            case 1:
                other.insert(draw.randint(0, len(other)), copy.deepcopy(child))
            case 2:
                draw.choice(list(root.iter(parent.tag))).insert(draw.randint(0, 3), copy.deepcopy(child))
            case 3 if child.attrib:
                child.set(draw.choice(list(child.attrib)), draw.choice(_WRONG))
            case _:
                child.text = draw.choice(_WRONG)
    data = ElementTree.tostring(root)
    if draw.random() < 0.1:
        data = draw.choice([data, compress(data)])
        place = draw.randrange(len(data))
        data = data[:place] + draw.randbytes(1) + data[place + draw.choice([1, 50, len(data)]) :]
    return data
