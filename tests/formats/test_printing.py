from itertools import combinations

import pypdfium2
import pytest

from intona.cli.main import main
from tests.formats.musicxml.scores import BACK, half, note, says, score, voice

TEXTS = {
    "Over the Hill": (600, 1600, 22),
    "An evening song": (600, 1550, 14),
    "Words: Ann Example": (80, 1500, 11),
    "Music: Bo Sample": (1100, 1500, 11),
    "2. Night wind &amp; &lt;rain&gt; sing across the water": (80, 200, 11),
    "© 2020 Example Press": (600, 60, 9),
}
CREDITS = "".join(
    f'<credit page="1"><credit-words default-x="{x}" default-y="{y}" font-size="{size}">'
    f"{text}</credit-words></credit>"
    for text, (x, y, size) in TEXTS.items()
)


@pytest.fixture
def printed(tmp_path):
    def printed(text, *options):
        (tmp_path / "a.musicxml").write_text(text, "utf-8")
        assert main(["convert", str(tmp_path / "a.musicxml"), *options, "-o", str(tmp_path / "a.pdf")]) == 0
        return pypdfium2.PdfDocument((tmp_path / "a.pdf").read_bytes())[0].get_textpage()

    return printed


def box(page, text):
    """Left, bottom, right and top."""
    first, count = page.search(text, match_case=True).get_next()
    boxes = [page.get_charbox(index) for index in range(first, first + count)]
    return boxes[0][0], min(each[1] for each in boxes), boxes[-1][2], max(each[3] for each in boxes)


def are_apart(page, texts):
    pairs = combinations([box(page, text) for text in texts], 2)
    return all(a[2] < b[0] or b[2] < a[0] or a[3] < b[1] or b[3] < a[1] for a, b in pairs)


@pytest.mark.parametrize("options", [[], ["--part", "alto"]])
def test_a_page_keeps_its_credits_verses_and_copyright_in_their_places(printed, options):
    page = printed(score(Soprano=[half("C5", "Glow")], Alto=[half("E4")], head=CREDITS), *options)
    down = ["Over the Hill", "An evening song", "Words: Ann", "Alto", "Night wind & <rain>", "© 2020"]
    heights = [box(page, text)[1] for text in down]
    assert heights == sorted(heights, reverse=True) and are_apart(page, [*down, "Music: Bo", "Glow"])
    assert box(page, "Music: Bo")[0] > 400


def test_authors_that_the_file_only_notes_down_are_printed_and_long_lines_are_broken(printed):
    noted = "".join(
        f'<creator type="{role}">{name} {"and many more " * 9}{name}End</creator>'
        for role, name in (("composer", "Bo"), ("lyricist", "Ann"))
    )
    page = printed(
        score(Voice=[half("C4")], head=f"<identification>{noted}<rights>Free</rights></identification>")
    )
    assert are_apart(page, ["Ann and", "Bo and", "AnnEnd", "BoEnd", "Free"]) and box(page, "AnnEnd")[2] < 298


def test_no_words_are_printed_on_top_of_each_other(printed):
    verses = note("C5", "Morning", "Evening").replace('number="', 'number="part1verse')
    verses += note("C5", "light", "star").replace('number="2"', 'number="1"')
    voices = half("C5", "Upper") + BACK + half("E4", "Lower", more=voice(2))
    page = printed(
        score(Women=[says("<words>Slowly </words><words>q</words><words> = 60</words>") + verses, voices])
    )
    assert are_apart(page, ["Morning", "Evening", "light", "star", "Upper", "Lower", "Slowly", "= 60"])
    assert "q" not in page.get_text_range()


def test_a_score_with_half_a_time_signature_is_printed(printed):
    page = printed(score(Voice=[half("C4", "Glow"), half("r")]).replace("<beat-type>4</beat-type>", ""))
    assert "Glow" in page.get_text_range()
