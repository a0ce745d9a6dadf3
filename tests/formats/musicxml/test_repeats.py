import pytest

from tests.formats.musicxml.scores import BACKWARD, FORWARD, half, says, score

SEGNO, CODA = says("<segno/>"), says("<coda/>")
N = half("C4")


def opens(number, text=""):
    return f'<barline location="left"><ending number="{number}" type="start">{text}</ending></barline>'


CLOSES = '<barline><ending number="" type="stop"/></barline>'


def order(piece):
    return "".join(str(bar.number) for bar in piece.bars)


@pytest.mark.parametrize(
    ("segno", "to_coda", "jump", "coda"),
    [
        (SEGNO, CODA, says("D.S. al Coda"), CODA),
        (SEGNO, says("To Coda"), says("D.S. al Coda"), says("CODA")),
        (SEGNO, says("<words>To </words><coda/>"), says("<words>D.S. al </words><coda/>"), CODA),
        (SEGNO, says("al Coda"), says("Dal Segno al Coda"), ""),
        (says("$"), says("To Coda Ø"), says("D. S. al Coda"), says("Ø CODA")),
        (says("%"), says("Þ"), says("D.S."), says("Þ")),
        (says("\ue047"), says("To \ue048"), says("D.𝄋 al 𝄌"), says("<symbol>coda</symbol>")),
        (
            '<barline location="left"><segno/></barline>',
            "<barline><coda/></barline>",
            says("DS al coda"),
            CODA,
        ),
        ('<sound segno="a"/>', '<sound tocoda="b"/>', '<sound dalsegno="a"/>', '<sound coda="b"/>'),
        (
            says("<segno/>", '<sound segno="s"/>'),
            says("To Coda"),
            says("D.S."),
            says("<coda/>", '<sound coda="c"/>'),
        ),
        (
            SEGNO,
            *[
                says(text, sound)
                for text, sound in [("<coda/>", '<sound coda="c"/>'), ("x", '<sound dalsegno="s"/>')]
            ],
            CODA,
        ),
    ],
)
def test_dal_segno_al_coda_in_signs_sounds_or_words(read, segno, to_coda, jump, coda):
    assert order(read(score(Voice=[N, segno + N + to_coda, N + jump, coda + N]))) == "12324"


@pytest.mark.parametrize(
    ("bars", "expected"),
    [
        ([N, N + BACKWARD, N, N + BACKWARD.replace("/>", ' times="3"/>')], "1212343434"),
        ([FORWARD + N, N + says("3x") + BACKWARD], "121212"),
        ([N, BACKWARD.replace("<barline>", '<barline location="left">') + N], "112"),
        ([N, opens("1, 2") + N + BACKWARD, opens(3) + N], "121213"),
        ([N, opens("1-3", "1.-3.") + N + BACKWARD, opens(4) + N], "12121213"),
        ([N, opens("1", "1.2.") + N + BACKWARD, opens(3, "3.") + N], "121213"),
        ([N, opens("1", "1.-3.") + N + BACKWARD, opens(2, "4.") + N], "12121213"),
        ([N, opens("", "1.") + N + BACKWARD, opens("", "Last time") + N], "1213"),
        ([N, opens(1) + N + BACKWARD, opens("2,D") + N + CLOSES, N], "12134"),
        ([N, opens("1 3") + N + BACKWARD, opens("2 4") + N + BACKWARD], "12131213"),
        ([N, opens(1) + N + BACKWARD, N], "1213"),
        ([N, N + BACKWARD, opens(2) + N], "12123"),
        ([N, opens(1) + N + CLOSES, N + BACKWARD, opens(2) + N], "12314"),
        ([N, opens(1) + N + CLOSES, opens(2) + N], "1213"),
        ([N + BACKWARD + says("Fine"), N + says("D.C. al Fine")], "1121"),
        ([N + BACKWARD + says("FINE."), N + says("Da capo con rep.")], "11211"),
        ([N + BACKWARD.replace("/>", ' after-jump="yes"/>'), N + says("D.C.")], "112112"),
        ([N + says("Fin"), N + '<sound dacapo="yes" time-only="1,2"/>'], "121"),
        ([N + says("dim. al fine"), N + says("D.C.")], "1212"),
        ([N, CODA + N + says("D.C. al Coda"), CODA + N], "1213"),
        ([N + CODA, N + says("D.C. al Coda") + CODA, N], "1213"),
        ([N, SEGNO + N + says("Fine"), N + SEGNO], "1232"),
        ([FORWARD + N + says("Last time to Coda"), N + BACKWARD, CODA + N], "1213"),
        ([SEGNO + N, opens(1) + N + BACKWARD, opens(2) + N + says("D.S.") + CLOSES, opens(3) + N], "121314"),
        (
            [
                SEGNO + N + says("To Coda"),
                N + says("D.S. al Coda"),
                CODA + N + says("Fine"),
                N + says("D.C. al Fine"),
            ],
            "12134123",
        ),
        ([SEGNO + N, N + says("D.S."), says("𝄋𝄋") + N, N + says("D.S.S.")], "12123434"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_order_of_bars(read, bars, expected):
    assert order(read(score(Voice=bars))) == expected


@pytest.mark.parametrize(
    ("bars", "problem"),
    [
        ([N, N + says("D.S. al Fine")], "bar 2 .* no segno"),
        ([N, N + says("D.C. al Fine")], "bar 2 .* no bar is marked Fine"),
        ([N, N + says("D.C. al Coda"), CODA + N], "bar 2 .* no bar is marked To Coda"),
        ([N + says("To Coda"), N + says("D.C.")], "bar 1 .* none follows"),
        ([N + says("To Coda"), N, CODA + N], "bar 1 .* no da capo"),
        ([N, SEGNO + N], "bar 2 .* no dal segno"),
        ([N, FORWARD + N], "bar 2 .* never ends"),
        ([N, opens(2) + N], "bar 2 .* never reached"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_sign_that_cannot_be_followed_is_named_with_its_bar(read, bars, problem):
    read(score(Voice=bars), warns=problem)
