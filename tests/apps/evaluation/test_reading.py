import mido
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from intona.apps.evaluation import Contour, read_labels
from intona.formats.table.reading import parse_table
from intona.model.errors import IntonaError

NOTES = {
    "plain": "onset,offset,midi\n0.5,1,57\n1.25,2,69\n",
    "semicolons": "sep=;\nOnset;Offset;MIDI\n0,5;1;57\n1,25;2;69\n",
    "quoted decimal commas": '"onset","offset","midi"\n"0,5","1","57"\n"1,25","2","69"\n',
    "tabs and no header": "0.5\t1\t57\n1.25\t2\t69",
    "spaces and decimal commas": "  0,5   1,0  220,0\n 1,25   2,0  440,0\n",
    "comma and space": "0.5, 1, 57\n1.25, 2, 69\n",
    "title and empty rows": "Take 3, 12 May\n\n,,\nonset,offset,midi,\n0.5,1,57,\n,,\n1.25,2,69,\n\n",
    "title and no header": "My song\n0.5;1;220\n1.25;2;440\n",
    "comments": "# by hand\n# onset offset midi\n0.5 1 57\n# chorus\n1.25 2 69\n",
    "other order": "Pitch (Hz),pitch confidence,End time,StartTime\n440,0.9,2,1.25\n220,0.8,1,0.5\n",
    "milliseconds and names": 'start_ms,duration [ms],note\n500,500,A3\n"1,250",750.0,a4\n',
    "an index and a running number": ",note,onset,offset,key\n0,1,0.5,1,57\n1,2,1.25,2,69\n",
    "joined tables": "onset,offset,midi\n0.5,1,57\nonset,offset,midi\n1.25,2,69\n",
}


@pytest.mark.parametrize("text", NOTES.values(), ids=NOTES)
def test_notes_read_the_same_however_they_were_saved(text):
    notes = parse_table(text, "labels")
    assert [*notes.onsets_s, *notes.offsets_s, *notes.midi] == pytest.approx([0.5, 1.25, 1, 2, 57, 69])


@pytest.mark.parametrize(
    "text",
    [
        "time,hz\n0,0\n0.01,1760\n",
        "0;0\n0,01;1.760,0\n",
        "time,frequency,confidence\n0,,0.1\n0.01,1.76e3,0.9\n",
        "Time_s   F0_Hz\n0 --undefined--\n0.01 1760\n",
        "TIME\tMIDI\n0\tNaN\n0.01\t93\n",
    ],
)
def test_a_contour_reads_the_same_however_it_was_saved(text):
    contour = parse_table(text, "labels")
    assert [*contour.times_s, *contour.f0_hz] == pytest.approx([0, 0.01, 0, 1760])


@pytest.mark.parametrize(("pitch", "f0_hz"), [(57, 220), (69, 440), (110, 110)])
def test_a_bare_pitch_is_read_in_the_only_unit_that_a_voice_could_have(pitch, f0_hz):
    assert list(parse_table(f"0,0\n0.01,{pitch}\n", "labels").f0_hz) == pytest.approx([0, f0_hz])


@given(
    st.lists(
        st.tuples(st.integers(0, 999), st.integers(1, 300), st.integers(36, 84)), min_size=1, max_size=4
    ),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", "."), ("|", ".")]),
    st.sampled_from(["", "onset offset midi", "Start End Pitch"]),
    st.sampled_from(["", "My take\n\n", "# a remark\n"]),
)
def test_any_valid_table_gives_its_own_numbers(rows, marks, header, title):
    notes = [(start / 100, (start + length) / 100, key) for start, length, key in rows]
    lines = [header.split(), *([f"{value:.2f}".replace(".", marks[1]) for value in note] for note in notes)]
    read = parse_table(title + "\n".join(map(marks[0].join, lines)), "labels")
    assert sorted(zip(read.onsets_s, read.offsets_s, read.midi, strict=True)) == sorted(notes)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_saved_on_windows(tmp_path, encoding):
    (tmp_path / "a.csv").write_bytes("Étude\r\nonset;offset;midi\r\n0,5;1;57\r\n".encode(encoding))
    assert list(read_labels(tmp_path / "a.csv").midi) == [57]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("Dear all,\nhello\n", "holds no table"),
        ("RIFF\0\0", "neither CSV nor MIDI"),
        ("onset,offset,midi\n0,1,60\n\n1,two,62\n", 'line 4: the offset "two" is not a number'),
        ("onset,offset,midi\n#VALUE!,1,60\n", "line 2: the onset"),
        ("onset,offset,midi\n0,1\n", "line 2: the midi is missing"),
        ("onset,offset,midi\n0,1,nan\n", "line 2: the midi"),
        ("onset,offset,midi\n0,5,1,5,60\n", "line 2: more numbers than names"),
        ("onset,offset,midi\n2,1,60\n", "line 2: the note ends before it starts"),
        ("onset,offset,midi\n0,1,440\n", "line 2: the MIDI number is above 127"),
        ("onset,offset,midi\n0,1e999,60\n", "line 2: the offset is beyond 24 hours"),
        ("onset,offset,level\n0,1,60\n", "line 1: no column of pitches"),
        ("onset,midi\n0,60\n", "line 1: the notes have no ends"),
        ("0,1,110\n", "line 1: the pitch could be in hertz or a MIDI number"),
        ("time,pitch\n0,82.4\n0.01,98.0\n", "line 2: the pitch could be in hertz or a MIDI number"),
        ("0,1,82.4\n1,2,98.0\n", "line 1: the pitch could be in hertz or a MIDI number"),
        ("200,700,60\n1000,1500,64\n", "line 1: the times could be milliseconds"),
        ("time,hz\n0,220\n10,220\n20,220\n", "line 2: the times could be milliseconds"),
        ("O.21,0.70,60\n1.01,1.5,64\n", 'line 1: the onset "O.21" is not a number'),
        ("Take 3\n0.0o,220\n0.01,220\n", 'line 2: the time "0.0o" is not a number'),
        ("0.5,220,0.3\n", "line 1: the pitch is too low"),
        ("time,hz\n0,220\n1,220\n0,330\n", "line 4: a second pitch for the same time"),
        ("1," * 6000, "line 1: over 10,000 characters"),
        ("\n" * 2_000_001, "more than 2,000,000 rows"),
    ],
    ids=lambda value: value[:30],
)
def test_what_cannot_be_read_is_named_with_its_line(text, message):
    with pytest.raises(IntonaError, match=message):
        parse_table(text, "labels")


def test_a_heap_of_notes_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("0,9,60\n" * 33)
    with pytest.raises(IntonaError, match="over 32 notes at once"):
        read_labels(tmp_path / "a.csv")


def test_midi_gives_its_notes_without_the_drums(tmp_path):
    track = mido.MidiTrack(
        mido.Message(kind, channel=channel, note=key, time=480)
        for channel, key in ((0, 60), (9, 36))
        for kind in ("note_on", "note_off")
    )
    mido.MidiFile(tracks=[track]).save(tmp_path / "tune")
    notes = read_labels(tmp_path / "tune")
    assert [*notes.onsets_s, *notes.offsets_s, *notes.midi] == pytest.approx([0.5, 1, 60])


CELLS = (
    st.sampled_from(
        [
            "onset",
            "offset",
            "duration",
            "time",
            "midi",
            "hz",
            "pitch",
            "decided",
            "",
            '"',
            "#",
            "C4",
            "nan",
            "٣",
            "²",
        ]
    )
    | st.integers(-1, 130).map(str)
    | st.text("0123456789.,-e", max_size=7)
)
TABLES = st.builds(
    lambda header, rows, delimiter: "\n".join(map(delimiter.join, [header.split(), *rows])),
    st.sampled_from(["", "time hz", "time pitch", "onset offset midi decided", "onset duration hz"]),
    st.lists(st.lists(CELLS, max_size=4), max_size=3),
    st.sampled_from(",;\t |"),
)


@settings(max_examples=200)
@given(TABLES | st.text())
def test_any_text_gives_sound_labels_or_our_own_error(text):
    try:
        labels = parse_table(text, "labels")
    except IntonaError:
        return
    if isinstance(labels, Contour):
        assert all(labels.times_s[1:] > labels.times_s[:-1]) and all(abs(labels.f0_hz) <= 20000)
    else:
        assert all(labels.offsets_s >= labels.onsets_s) and all((labels.midi > 0) & (labels.midi < 136))
