import pytest

from tests.formats.musicxml.scores import BACK, CHORD, half, keys, note, score, voice, words


def chord(names, text="", more=""):
    first, *others = names.split()
    return half(first, text, more=more) + "".join(half(name, more=CHORD + more) for name in others)


def line(chords, text=""):
    return [chord(names, text) for names in chords.split(",")]


def two_staves(upper, lower, text="la"):
    return [
        chord(a, text) + BACK + chord(b, more="<voice>5</voice><staff>2</staff>")
        for a, b in zip(upper.split(","), lower.split(","), strict=True)
    ]


def parts(piece):
    return {part.name: keys(part) for part in piece.parts}


WOMEN, MEN = "C4,D4,E4,E4 C5", "C3,D3,E3,C3 G3"
CHOIR = {
    "Soprano": [60, 62, 64, 72],
    "Alto": [60, 62, 64, 64],
    "Tenor": [48, 50, 52, 55],
    "Bass": [48, 50, 52, 48],
}


@pytest.mark.parametrize(
    "names",
    [
        "Soprano/Alto|Tenor/Bass",
        "S.\nA.|T.\nB.",
        "SA|TB",
        "Sopran und Alt|Tenor und Baß",
        "Women|Men",
        "|",
        "Voice|Voice",
        "MusicXML Part|MusicXML Part",
    ],
)
def test_singers_who_start_in_unison_are_whole_parts(read, names):
    upper, lower = names.split("|")
    piece = read(score((upper, line(WOMEN, "la")), (lower, line(MEN, "la" * (upper == "Voice")))))
    assert (parts(piece), piece.accompaniment) == (CHOIR, ())
    assert {words(part) for part in piece.parts} == {"la la la la"}


@pytest.mark.parametrize("name", ["Piano", "Organ", "Choir", "SATB", ""])
def test_a_hymn_on_a_keyboards_staves_has_four_singers(read, name):
    piece = read(score((name, two_staves(WOMEN, MEN))))
    assert (parts(piece), words(piece.parts[3])) == (CHOIR, "la la la la")


@pytest.mark.parametrize(
    ("name", "upper", "lower", "text", "expected"),
    [
        ("Piano", "C5 G4 E4", "C3", "la", "Soprano 72 Alto 67 Tenor 64 Bass 48"),
        ("Piano", "C5 G4", "C3 E3", "", "Soprano 72 Alto 67 Tenor 52 Bass 48"),
        ("SAB", "C5 G4", "C3", "la", "Soprano 72 Alto 67 Bass 48"),
        ("Choir", "C4 G3", "E3 C3", "la", "Tenor 1 60 Tenor 2 55 Bass 1 52 Bass 2 48"),
        ("Voices", "C5", "E4", "la", "Voices 1 72 Voices 2 64"),
    ],
)
def test_other_choirs_on_two_staves(read, name, upper, lower, text, expected):
    piece = read(score((name, two_staves(",".join([upper] * 4), ",".join([lower] * 4), text))))
    assert " ".join(f"{name} {found[0]}" for name, found in parts(piece).items()) == expected


def test_a_chorales_bass_may_walk(read):
    tenor, bass = (f"<voice>{number}</voice><staff>2</staff>" for number in (5, 6))
    bar = chord("C5 E4", "la") + BACK + half("G3", more=tenor) + BACK + note("C3", more=bass) * 2
    assert parts(read(score(Piano=[bar]))) == {"Soprano": [72], "Alto": [64], "Tenor": [55], "Bass": [48, 48]}


def test_a_song_in_a_piano_part_is_its_top_line(read):
    left = note("C3", quarters=0.5, more="<voice>5</voice><staff>2</staff>") * 4
    piece = read(score(Piano=[chord("E4 G4 C5", "la") + BACK + left]))
    assert (parts(piece), [len(part.notes) for part in piece.accompaniment]) == ({"Melody": [72]}, [6])


def test_a_divisi_is_a_whole_part(read):
    bars = [chord(top, "la") + BACK + half("E4", more=voice(2)) for top in ("G4", "A4", "B4", "C5 G4")]
    piece = read(score(("Soprano Alto", bars), Bass=line("C3,C3,C3,C3 C2")))
    assert {name: found[2:] for name, found in parts(piece).items()} == {
        "Soprano": [71, 72],
        "Soprano 2": [71, 67],
        "Alto": [64, 64],
        "Bass": [48, 48],
        "Bass 2": [48, 36],
    }
    assert [piece.find_part(name) for name in ("soprano", "soprano 1", "S2", "b")] == [0, 0, 1, 3]


def test_a_soloists_choice_of_notes_is_no_second_singer(read):
    small = half("G5", more=CHORD + '<type size="cue">half</type>')
    piece = read(score(Soprano=[half("C5", "la") + small] * 6, Voice=line("C4,C4,C4,C4,C4,C4 E4", "la")))
    assert [(part.name, keys(part)[-1]) for part in piece.all_parts] == [
        ("Soprano", 72),
        ("Voice", 64),
        ("Small notes of Soprano", 79),
        ("Small notes of Voice", 60),
    ]


def test_a_second_voice_may_be_written_only_where_the_rhythms_differ(read):
    gap = "<forward><duration>12</duration></forward>"
    hidden = note("r", more=voice(2)).replace("<note>", '<note print-object="no">')
    bars = [
        note("C5", "a") + note("E4", more=CHORD) + note("D5", "b") + BACK + gap + note("F4", more=voice(2)),
        note("C5", "c") + note("D5", "d") + BACK + hidden + note("r", more=voice(2)),
    ]
    piece = read(score(Soprano_Alto=bars))
    assert (parts(piece), words(piece.parts[1])) == (
        {"Soprano": [72, 74, 72, 74], "Alto": [64, 65, 72]},
        "a b c",
    )


def test_voices_keep_their_singers_when_they_cross_or_are_numbered_from_below(read):
    pairs = [("E4", "C5"), ("A4", "G4"), ("E4", "C5")]
    piece = read(score(S_A=[half(a, "la") + BACK + half(b, more=voice(2)) for a, b in pairs]))
    assert parts(piece) == {"Soprano": [72, 67, 72], "Alto": [64, 69, 64]}


@pytest.mark.parametrize(
    "names",
    [
        "S.|A.|T.|B.",
        "Soprani|Contralti|Tenori|Bassi",
        "Sopran|Alt|Tenor|Baß",
        "Sopranes|Altos|Ténors|Basses",
        "Cantus|Altus|Tenor|Bassus",
        "Сопрано|Альт|Тенор|Бас",
        "ソプラノ|アルト|テノール|バス",
        "Sop. 1|A1|1st Tenor|Bajo I",
        "|||",
    ],
)
def test_parts_answer_to_initials_and_to_other_languages(read, names):
    staves = zip(names.split("|"), ("C5", "E4", "G3", "C3"), strict=True)
    piece = read(
        score(
            *((name, [half(pitch, "la" * (pitch == "C5"))]) for name, pitch in staves),
            ("Alto Sax", [half("C4")]),
        )
    )
    assert len(piece.parts) == 4
    for choices in ("soprano alto tenor bass", "s a t b", "sopran alt ténor basso"):
        assert [piece.find_part(choice) for choice in choices.split()] == [0, 1, 2, 3]
