from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from intona import IntonaError
from intona.config.tuning import TuningConfig
from intona.model.metre import parse_metre
from intona.model.names import parse_note
from intona.model.scales import locked_pitch_classes, parse_key


@pytest.mark.parametrize(
    ("text", "tonic", "mode", "sharps"),
    [
        ("Bb", 10, "major", -2),
        ("B♭", 10, "major", -2),
        ("a#m", 10, "minor", 7),
        ("f sharp minor", 6, "minor", 3),
        ("bm", 11, "minor", 2),
        ("DM", 2, "major", 2),
        ("D dorian", 2, "dorian", 0),
        ("D# major", 3, "major", -3),
    ],
)
def test_keys_as_people_type_them(text, tonic, mode, sharps):
    key = parse_key(text)
    assert (key.tonic, key.mode, key.sharps) == (tonic, mode, sharps)


@pytest.mark.parametrize(
    ("options", "classes"),
    [
        ({}, None),
        ({"scale": "A blues"}, {9, 0, 2, 3, 4, 7}),
        ({"scale": "C, Eb, f sharp"}, {0, 3, 6}),
        ({"key": "Am", "scale": "pentatonic"}, {9, 0, 2, 4, 7}),
        ({"key": "G", "scale": "mixolydian"}, {0, 2, 4, 5, 7, 9, 11}),
    ],
)
def test_scales(options, classes):
    assert locked_pitch_classes(TuningConfig(**options)) == classes


@pytest.mark.parametrize(
    ("options", "message"),
    [({"key": "X minor"}, "not a key"), ({"scale": "dorian"}, "no tonic"), ({"scale": "C Q"}, "not a scale")],
)
def test_what_names_no_scale_says_so(options, message):
    with pytest.raises(IntonaError, match=message):
        locked_pitch_classes(TuningConfig(**options))


@given(st.text("ABCGabdmlo#♭♯ ,;-/:03489İß\n", max_size=12) | st.text(max_size=12))
def test_any_text_is_understood_or_refused_in_our_own_words(text):
    with suppress(IntonaError):
        assert -7 <= parse_key(text).sharps <= 7
    with suppress(IntonaError):
        assert locked_pitch_classes(TuningConfig(scale=text))
    with suppress(IntonaError):
        assert parse_metre(text).bar_quarters > 0
    with suppress(IntonaError):
        assert 0 <= parse_note(text) <= 127
