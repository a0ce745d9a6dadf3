"""Twenty traditional tunes, on which labelling is measured and notation is tested."""

from intona.formats.tunes import AMAZING_GRACE, Tune

TUNES = (
    AMAZING_GRACE,
    Tune(
        "Twinkle, Twinkle, Little Star",
        "C major",
        "4/4",
        108,
        "C4 C4 G4 G4 | A4 A4 G4:2 | F4 F4 E4 E4 | D4 D4 C4:2 | G4 G4 F4 F4 | E4 E4 D4:2 | G4 G4 F4 F4 |"
        "E4 E4 D4:2 | C4 C4 G4 G4 | A4 A4 G4:2 | F4 F4 E4 E4 | D4 D4 C4:2",
    ),
    Tune(
        "Frère Jacques",
        "F major",
        "4/4",
        120,
        "F4 G4 A4 F4 | F4 G4 A4 F4 | A4 Bb4 C5:2 | A4 Bb4 C5:2 | C5:1/2 D5:1/2 C5:1/2 Bb4:1/2 A4 F4 |"
        "C5:1/2 D5:1/2 C5:1/2 Bb4:1/2 A4 F4 | F4 C4 F4:2 | F4 C4 F4:2",
    ),
    Tune(
        "Greensleeves",
        "A minor",
        "6/8",
        84,
        "A3:1/2 | C4 D4:1/2 E4:3/4 F#4:1/4 E4:1/2 | D4 B3:1/2 G3:3/4 A3:1/4 B3:1/2 |"
        "C4 A3:1/2 A3:3/4 G#3:1/4 A3:1/2 | B3 G#3:1/2 E3 A3:1/2 | C4 D4:1/2 E4:3/4 F#4:1/4 E4:1/2 |"
        "D4 B3:1/2 G3:3/4 A3:1/4 B3:1/2 | C4:3/4 B3:1/4 A3:1/2 G#3:3/4 F#3:1/4 G#3:1/2 | A3:3/2 A3:3/2",
    ),
    Tune(
        "Auld Lang Syne",
        "Eb major",
        "4/4",
        84,
        "Bb2 | Eb3:3/2 Eb3:1/2 Eb3 G3 | F3:3/2 Eb3:1/2 F3 G3 | Eb3:3/2 Eb3:1/2 G3 Bb3 | C4:3 C4 |"
        "Bb3:3/2 G3:1/2 G3 Eb3 | F3:3/2 Eb3:1/2 F3 G3 | Eb3:3/2 C3:1/2 C3 Bb2 | Eb3:3",
    ),
    Tune(
        "Scarborough Fair",
        "D dorian",
        "3/4",
        116,
        "D4:2 D4 | A4:2 A4 | E4:3/2 F4:1/2 E4 | D4:3 | r A4 C5 | D5:2 C5 | A4 B4 G4 | A4:3 | r:2 D5 |"
        "D5:2 D5 | C5:2 A4 | A4 G4 F4 | E4 C4:2 | D4:2 A4 | G4:2 F4 | E4 D4 C4 | D4:3",
    ),
    Tune(
        "Row, Row, Row Your Boat",
        "D major",
        "6/8",
        132,
        "D4:3/2 D4:3/2 | D4 E4:1/2 F#4:3/2 | F#4 E4:1/2 F#4 G4:1/2 | A4:3 |"
        "D5:1/2 D5:1/2 D5:1/2 A4:1/2 A4:1/2 A4:1/2 | F#4:1/2 F#4:1/2 F#4:1/2 D4:1/2 D4:1/2 D4:1/2 |"
        "A4 G4:1/2 F#4 E4:1/2 | D4:3",
    ),
    Tune(
        "Yankee Doodle",
        "A major",
        "2/4",
        104,
        "A3:1/2 A3:1/2 B3:1/2 C#4:1/2 | A3:1/2 C#4:1/2 B3:1/2 E3:1/2 | A3:1/2 A3:1/2 B3:1/2 C#4:1/2 |"
        "A3 G#3 | A3:1/2 A3:1/2 B3:1/2 C#4:1/2 | D4:1/2 C#4:1/2 B3:1/2 A3:1/2 |"
        "G#3:1/2 E3:1/2 F#3:1/2 G#3:1/2 | A3 A3",
    ),
    Tune(
        "When the Saints Go Marching In",
        "Bb major",
        "4/4",
        160,
        "Bb3 D4 Eb4 | F4:4 | r Bb3 D4 Eb4 | F4:4 | r Bb3 D4 Eb4 | F4:2 D4:2 | Bb3:2 D4:2 | C4:4 |"
        "r D4 D4 C4 | Bb3:3 Bb3 | D4:2 F4:2 | F4 Eb4:3 | r:2 D4 Eb4 | F4:2 D4:2 |"
        "Bb3:2 C4:2 | Bb3:4",
    ),
    Tune(
        "God Rest Ye Merry, Gentlemen",
        "E minor",
        "4/4",
        138,
        "E3 | E3 B3 B3 A3 | G3 F#3 E3 D3 | E3 F#3 G3 A3 | B3:3 E3 | E3 B3 B3 A3 | G3 F#3 E3 D3 |"
        "E3 F#3 G3 A3 | B3:3 B3 | C4 A3 B3 C4 | D4 E4 B3 A3 | G3 E3 F#3 G3 | A3:2 G3 A3 | B3:2 C4 B3 |"
        "B3 A3 G3 F#3 | E3:2 G3:1/2 F#3:1/2 E3 | A3:2 G3 A3 | B3 C4 D4 E4 | B3 A3 G3 F#3 | E3:3",
    ),
    Tune(
        "Clementine",
        "E major",
        "3/4",
        88,
        "E4:3/4 E4:1/4 | E4 B3 G#4:3/4 G#4:1/4 | G#4 E4 E4:3/4 G#4:1/4 | B4:3/2 B4:1/2 A4:1/2 G#4:1/2 |"
        "F#4:2 F#4:3/4 G#4:1/4 | A4 A4 G#4:3/4 F#4:1/4 | G#4 E4 E4:3/4 G#4:1/4 |"
        "F#4:3/2 B3:1/2 D#4:1/2 F#4:1/2 | E4:2",
    ),
    Tune(
        "Drunken Sailor",
        "C dorian",
        "2/4",
        80,
        "G3:1/2 G3:1/4 G3:1/4 G3:1/2 G3:1/4 G3:1/4 | G3:1/2 C3:1/2 Eb3:1/2 G3:1/2 |"
        "F3:1/2 F3:1/4 F3:1/4 F3:1/2 F3:1/4 F3:1/4 | F3:1/2 Bb2:1/2 D3:1/2 F3:1/2 |"
        "G3:1/2 G3:1/4 G3:1/4 G3:1/2 G3:1/4 G3:1/4 | G3:1/2 A3:1/2 Bb3:1/2 C4:1/2 |"
        "Bb3:1/2 G3:1/2 F3:1/2 D3:1/2 | C3 C3",
    ),
    Tune(
        "Au clair de la lune",
        "Ab major",
        "4/4",
        112,
        "Ab4 Ab4 Ab4 Bb4 | C5:2 Bb4:2 | Ab4 C5 Bb4 Bb4 | Ab4:3 r | Bb4 Bb4 Bb4 Bb4 | F4:2 F4:2 |"
        "Bb4 Ab4 G4 F4 | Eb4:3 r | Ab4 Ab4 Ab4 Bb4 | C5:2 Bb4:2 | Ab4 C5 Bb4 Bb4 | Ab4:4",
    ),
    Tune(
        "We Wish You a Merry Christmas",
        "G major",
        "3/4",
        144,
        "D3 | G3 G3:1/2 A3:1/2 G3:1/2 F#3:1/2 | E3 E3 E3 | A3 A3:1/2 B3:1/2 A3:1/2 G3:1/2 | F#3 D3 D3 |"
        "B3 B3:1/2 C4:1/2 B3:1/2 A3:1/2 | G3 E3 D3:1/2 D3:1/2 | E3 A3 F#3 | G3:2",
    ),
    Tune(
        "Oh! Susanna",
        "D major",
        "4/4",
        126,
        "D3:1/2 E3:1/2 | F#3 A3 A3:3/2 B3:1/2 | A3 F#3 D3:3/2 E3:1/2 | F#3 F#3 E3 D3 | E3:2 r D3:1/2 E3:1/2 |"
        "F#3 A3 A3:3/2 B3:1/2 | A3 F#3 D3:3/2 E3:1/2 | F#3 F#3 E3 E3 | D3:3",
    ),
    Tune(
        "Coventry Carol",
        "G minor",
        "3/4",
        96,
        "G4 G4 F#4 | G4:2 Bb4 | A4:2 G4 | F#4:3 | G4 A4 Bb4 | C5 A4:2 | G4:2 D5 | C5:2 Bb4 | A4:2 Bb4 |"
        "A4:2 G4 | F#4:3 | G4 F#4 G4 | C5 A4:2 | G4:3",
    ),
    Tune(
        "Pop Goes the Weasel",
        "C major",
        "6/8",
        150,
        "G3:1/2 | C4 C4:1/2 D4 D4:1/2 | E4:1/2 G4:1/2 E4:1/2 C4 G3:1/2 | C4 C4:1/2 D4 D4:1/2 |"
        "E4:3/2 C4 G3:1/2 | C4 C4:1/2 D4 D4:1/2 | E4:1/2 G4:1/2 E4:1/2 C4:3/2 | A4:3/2 D4 F4:1/2 |"
        "E4:3/2 C4:3/2",
    ),
    Tune(
        "Swing Low, Sweet Chariot",
        "F major",
        "4/4",
        76,
        "A3 F3:2 A3 | F3:3/2 F3:1/2 D3:1/2 C3:3/2 | F3:1/2 F3:1/2 F3:1/2 F3:1/2 A3:1/2 C4:1/2 C4 | C4:3 r |"
        "D4:1/2 C4:1/2 A3:2 C4 | F3:3/2 F3:1/2 D3:1/2 C3:3/2 | F3:1/2 F3:1/2 F3:1/2 F3:1/2 A3:1/2 A3:1/2 G3 |"
        "F3:3",
    ),
    Tune(
        "Down in the Valley",
        "Db major",
        "3/4",
        66,
        "Ab3:1/3 Db4:1/3 Eb4:1/3 | F4 Db4 F4:1/3 Eb4:1/3 Db4:1/3 | Eb4:2 Ab3:1/3 C4:1/3 Eb4:1/3 |"
        "Ab4 Ab4 Gb4:1/3 F4:1/3 Eb4:1/3 | Db4:2 Ab3:1/3 Db4:1/3 Eb4:1/3 | F4 Db4 F4:1/3 Eb4:1/3 Db4:1/3 |"
        "Eb4:2 Ab3:1/3 C4:1/3 Eb4:1/3 | Ab4 Ab4 Gb4:1/3 F4:1/3 Eb4:1/3 | Db4:2",
    ),
    Tune(
        "Korobeiniki",
        "B minor",
        "4/4",
        132,
        "F#4 C#4:1/2 D4:1/2 E4 D4:1/2 C#4:1/2 | B3 B3:1/2 D4:1/2 F#4 E4:1/2 D4:1/2 | C#4:3/2 D4:1/2 E4 F#4 |"
        "D4 B3 B3 r | E4:3/2 G4:1/2 B4 A4:1/2 G4:1/2 | F#4:3/2 D4:1/2 F#4 E4:1/2 D4:1/2 |"
        "C#4 C#4:1/2 D4:1/2 E4 F#4 | D4 B3 B3:2",
    ),
)
