"""Small scores in 2/4 for the reader's tests, and short ways to look at what was read."""

import re

OPENING = (
    "<attributes><divisions>12</divisions><time><beats>2</beats><beat-type>4</beat-type></time></attributes>"
)
FORWARD = '<barline location="left"><repeat direction="forward"/></barline>'
BACKWARD = '<barline><repeat direction="backward"/></barline>'
CHORD = "<chord/>"
BACK = "<backup><duration>24</duration></backup>"


def note(name, *verses, quarters=1, more=""):
    """A verse that ends in a hyphen goes on in the next note."""
    step, sign, octave = re.fullmatch(r"([A-Gr])([#b]?)(\d?)", name).groups()
    alter = {"#": 1, "b": -1, "": 0}[sign]
    pitch = f"<pitch><step>{step}</step><alter>{alter}</alter><octave>{octave}</octave></pitch>"
    words = "".join(
        f'<lyric number="{number}"><syllabic>{"begin" if text[-1] == "-" else "single"}</syllabic>'
        f"<text>{text.rstrip('-')}</text></lyric>"
        for number, text in enumerate(verses, 1)
        if text
    )
    duration = f"<duration>{round(12 * quarters)}</duration>" if quarters else "<grace/>"
    return f"<note>{'<rest/>' if step == 'r' else pitch}{duration}{more}{words}</note>"


def half(name, *verses, more=""):
    return note(name, *verses, quarters=2, more=more)


def ending(number, music):
    mark = '<barline><ending number="{}" type="{}"/></barline>'
    return mark.format(number, "start") + music + mark.format(number, "stop")


def says(text, more=""):
    """A direction: words, or else the elements that are given."""
    inner = text if text.startswith("<") else f"<words>{text}</words>"
    return f"<direction><direction-type>{inner}</direction-type>{more}</direction>"


def voice(number):
    return f"<voice>{number}</voice>"


def score(*named, head="", **parts):
    """Parts are given as keywords, or as pairs of a name and its bars."""
    named = [*named, *((name.replace("_", "/"), bars) for name, bars in parts.items())]
    listed = "".join(
        f'<score-part id="P{id}"><part-name>{name}</part-name></score-part>'
        for id, (name, _) in enumerate(named)
    )
    music = "".join(
        f'<part id="P{id}">'
        + "".join(
            f'<measure number="{n}">{OPENING * (n == 1)}{bar}</measure>' for n, bar in enumerate(bars, 1)
        )
        + "</part>"
        for id, (_, bars) in enumerate(named)
    )
    return f"<score-partwise>{head}<part-list>{listed}</part-list>{music}</score-partwise>"


def keys(part):
    return [note.key for note in part.notes]


def words(part):
    return " ".join(phrase.text for phrase in part.phrases)
