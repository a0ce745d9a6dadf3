import pytest
from hypothesis import given
from hypothesis import strategies as st

from intona.lyrics.syllables import check_language, guess_language, syllables
from intona.lyrics.text import parse_lyrics
from intona.model.errors import IntonaError

WORDS = """a-maz-ing grace saved twin-kle lit-tle won-der lone-ly be-ing want-ed the yel-low some-thing
qui-et li-on po-em a-way there's could-n't some-one co-ra-zón ка-тю-ша さ-く-ら しょ-う queen don't"""


def lines(text):
    return [line.text for line in parse_lyrics(text).lines]


def timed(text):
    return [(line.time_s, line.text) for line in parse_lyrics(text).lines]


@pytest.mark.parametrize("word", WORDS.split())
def test_words_are_cut_as_they_are_sung(word):
    assert syllables(word.replace("-", "")) == word.split("-")


def test_hyphens_overrule_and_only_english_has_a_silent_e():
    def cut(text, language=None):
        return [each.text for each in parse_lyrics(text, language).lines[0].syllables]

    assert cut("fi-re ~ !") == ["fi", "re", "~ !"]
    assert cut("Freude, schöne Liebe") == ["Freu", "de,", " schö", "ne", " Lie", "be"]
    assert (cut("Name"), cut("Name", "de")) == (["Name"], ["Na", "me"])


def test_the_language_is_guessed_and_an_unknown_one_is_refused():
    assert guess_language(["Ich", "weiß", "nicht,", "was", "soll", "es", "bedeuten"]) == "de"
    with pytest.raises(IntonaError, match=r"klingon.* de "):
        check_language("klingon")


@pytest.mark.parametrize("label", ["[Chorus]", "Chorus:", "(Chorus)", "CHORUS", "[Repeat chorus]"])
def test_a_label_is_not_sung_and_alone_it_repeats_its_section(label):
    text = f"[Verse 1]\none\n\n[Chorus: Ann]\nsing\nalong\n\n[Verse 2]\ntwo\n\n{label}\n\nthree"
    assert lines(text) == ["one", "sing", "along", "two", "sing", "along", "three"]


def test_x2_repeats_a_line_or_a_section_and_signs_are_no_words():
    assert lines("la (x2)\n♪\n\n[Chorus x2]\nhey\nho\n\nbox 2") == ["la", "la", *["hey", "ho"] * 2, "box 2"]


def test_an_lrc_gives_its_lines_in_the_order_of_their_stamps():
    text = "[ti:Count]\n[ar:Ann]\n[offset:+500]\n[00:10.50][01:02]again\n[00:20.5]once\n[00:30.00]\n"
    assert timed(text) == [(10.0, "again"), (20.0, "once"), (61.5, "again")]
    assert (parse_lyrics(text).title, parse_lyrics(text).artist) == ("Count", "Ann")


def test_an_lrc_may_time_each_word():
    (line,) = parse_lyrics("[00:01.00]<00:01.20> little <00:02.00>boat<00:03.00>").lines
    assert [each[:2] for each in line.syllables] == [("lit", 1.2), ("tle", None), (" boat", 2.0)]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("la " * 10_001, "10,000 syllables"),
        ("[offset:soon]\n[0:01]a", "not a number"),
        ("[00:01.00]a\n[00:02.5O]b", "line 2 .* not a time"),
        ("[0:0:0:01.00]a", "line 1 .* not a time"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_lyrics_are_refused(text, problem):
    with pytest.raises(IntonaError, match=problem):
        parse_lyrics(text)


def test_colour_codes_and_padding_are_not_sung():
    assert lines("\x1b[32mgo\x1b[0m on\0") == ["go on"]


@given(
    st.dictionaries(
        st.integers(0, 51_000).map(lambda n: 7 * n),
        st.sampled_from(["la", "où ça", "世界"]),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from(".:,"),
)
def test_any_lrc_gives_its_lines_at_their_times(rows, point):
    text = "".join(f"[{cs // 6000:02}:{cs // 100 % 60:02}{point}{cs % 100:02}]{rows[cs]}\n" for cs in rows)
    assert timed(text) == [(pytest.approx(cs / 100), rows[cs]) for cs in sorted(rows)]


@given(st.text("abeİy' -~\n#世,", max_size=60))
def test_plain_words_lose_no_letter(text):
    assert [c for line in lines(text) for c in line if c.isalpha()] == [c for c in text if c.isalpha()]


@given(st.lists(st.sampled_from([*"[]<>:. \n01x2()a-", "[0:01]", "<0:02>", "Chorus"]), max_size=30))
def test_any_marks_give_lines_that_have_syllables(pieces):
    try:
        lyrics = parse_lyrics("".join(pieces))
    except IntonaError as error:
        assert "not a time" in str(error)
    else:
        assert all(each.text for line in lyrics.lines for each in line.syllables)
