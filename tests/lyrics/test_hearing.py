"""With the smallest Whisper, which is downloaded once, and with a scripted one."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from intona.cli.main import main
from intona.formats.audio.excerpt import read_stereo
from intona.formats.reading import read_piece
from intona.lyrics.choruses import HeardWord, with_choruses_agreeing
from intona.lyrics.hearing import Hearing
from intona.lyrics.search import Segment, best_segments
from intona.lyrics.speech_model import NoDownload, load_model
from intona.lyrics.stretches import sung_stretches
from intona.lyrics.timing import peaks_in_order
from intona.lyrics.whisper import Decoder, Step

TINY, RATE = "openai/whisper-tiny", 16_000


@pytest.fixture(scope="module")
def model():
    try:
        return load_model(TINY, print)
    except NoDownload as error:
        pytest.skip(str(error))


def test_words_become_whispers_own_tokens(model):
    assert model.tokens(" Hello") + model.tokens(" world") == [2425, 1002]
    assert b"".join(model.spellings[token] for token in model.tokens(" mañana 歌")).decode() == " mañana 歌"


def test_texts_that_share_the_cache_get_the_chances_that_each_has_alone(model):
    encoded = model.encode(np.sin(np.arange(RATE, dtype=np.float32) / 9))
    opening = [model.start, model.languages["en"], model.transcribe, model.untimed]
    texts = [[model.tokens(word)[0] for word in text] for text in ((" once", " upon"), (" thank", " you"))]
    decoder, slots = Decoder(model, encoded), [[0, 1, 2, 3]] * 2
    decoder.read(opening)
    for tokens in zip(*texts, strict=True):
        step, slots = decoder.extend(slots, tokens)
    alone = [Decoder(model, encoded).read(opening + text).log_chances[-1] for text in texts]
    assert np.exp(step.log_chances) == pytest.approx(np.exp(alone), abs=0.05)
    assert np.abs(np.exp(alone[0]) - np.exp(alone[1])).max() > 0.2


def test_a_chord_that_passes_for_a_voice_gets_no_words(model):
    times_s = np.arange(8 * RATE) / RATE
    chord = sum(np.sin(2 * np.pi * hz * times_s) for hz in (220, 277, 330, 440, 660)) * np.exp(
        -3 * (times_s % 1)
    )
    assert Hearing(model, chord.astype(np.float32) / 9, np.ones(800, bool), None, float).lines == []


def test_sung_words_are_heard_saved_and_mended(model, recordings, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sung = read_stereo(sorted((recordings / "fit" / "actors").glob("*kids*"))[0], RATE)
    soundfile.write("song.wav", np.concatenate([np.zeros((5 * RATE, sung.shape[1])), sung]), RATE)

    def chart(*options):
        assert main(["transcribe", "song.wav", "-o", "chart.txt", "--speech-model", TINY, *options]) == 0
        piece = read_piece(Path("chart.txt"))
        return piece.parts[0].phrases[0].text, dict(piece.chart.other_headers).get("COMMENT")

    assert chart() == ("Kids are talking by the door", "heard words")
    assert 'Mend them in "song.lrc"' in capsys.readouterr().err
    text = Path("song.lrc").read_text()
    assert "[la:en]" in text and "\n[00:0" in text
    Path("song.lrc").write_text(text.replace("Kids", "Cats"))
    assert chart("--lyrics", "auto") == ("Cats are talking by the door", None)
    assert main(["transcribe", "song.wav", "-o", "words.lrc"]) == 0
    assert Path("words.lrc").read_text().endswith("]Cats are talking by the door\n")


def test_breaks_and_stray_notes_are_left_out_and_stretches_end_at_breaths():
    is_voiced = np.zeros(12_000, bool)
    for start, stop in (1000, 2500), (2600, 4500), (7000, 7010), (9000, 9500):
        is_voiced[start:stop] = True
    first, second = sung_stretches(is_voiced)
    assert (first.song_s(0), second.song_s(0)) == pytest.approx((9.3, 25.5), abs=0.05)
    assert (7005 in second.frames, second.song_s(99)) == (False, pytest.approx(95.7, abs=0.05))
    assert sung_stretches(np.zeros(500, bool)) == []


def test_each_token_takes_its_peak_unless_that_breaks_the_order():
    gains = np.zeros((3, 100), np.float32)
    gains[[0, 1, 1, 2], [10, 5, 60, 70]] = 3, 2, 1, 3
    assert peaks_in_order(gains).tolist() == [10, 60, 70]


class Scripted:
    """Tokens 0 to 9 are words, 10 ends, and from 20 on they are times. `script` gives a text's next ones."""

    model = SimpleNamespace(
        start=11, languages={"en": 12}, transcribe=13, end=10, first_time=20, not_words=[9]
    )

    def __init__(self, script):
        self._script = script

    def _step(self, texts):
        chances = np.full((len(texts), 1521), 1e-12)
        for row, text in zip(chances, texts, strict=True):
            for token, chance in self._script(tuple(text[3:])).items():
                row[token] = chance
        return Step(np.log(chances), None)

    def read(self, tokens):
        return self._step([tokens])

    def extend(self, texts, tokens):
        texts = [[*text, token] for text, token in zip(texts, tokens, strict=True)]
        return self._step(texts), texts


@pytest.mark.parametrize(("sung_s", "lines"), [(2, [(1, 2)]), (8, [(1, 2), (3, 4, 5, 6)])])
def test_a_reading_goes_on_for_as_long_as_somebody_sings(sung_s, lines):
    whole = (20, 1, 2, 120, 120, 3, 4, 5, 6, 420, 10)

    def script(text):
        return {10: 0.9, 120: 0.1} if text == whole[:4] else {whole[min(len(text), 10)]: 1}

    found = best_segments(Scripted(script), "en", np.arange(400) < 50 * sung_s, beams=2)
    assert [segment.tokens for segment in found] == lines


def test_nothing_loops():
    def script(text):
        return {20: 1} if not text else {10: 1} if text[-1] > 20 else {1 + len(text) % 2: 0.999, 500: 0.001}

    (segment,) = best_segments(Scripted(script), "en", np.ones(1000, bool), beams=1)
    assert segment.tokens == (2, 1) * 8


def test_a_chorus_mends_an_unsure_word_but_keeps_one_that_is_sure_or_sounds_otherwise():
    def line(word, chance):
        return [
            HeardWord(text, 0, 1, chance if text in word else 0.95)
            for text in f"we see {word} at dawn".split()
        ]

    heard = [
        line("sails", 0.9),
        line("say else", 0.4),
        line("sails", 0.9),
        line("snails", 0.9),
        line("you", 0.5),
    ]
    middles = [" ".join(word.text for word in each[2:-2]) for each in with_choruses_agreeing(heard)]
    assert middles == ["sails", "sails", "sails", "snails", "you"]


@pytest.mark.parametrize(
    ("in_a_half", "lines"),
    [([0, 1], ["Here", "There"]), ([2] * 3, ["Round and round again"] * 3), ([3], ["Ooh, oooh, uh"])],
)
def test_what_is_heard_over_and_over_stands_only_if_each_half_bears_it_out(in_a_half, lines, monkeypatch):
    def segments(decoder, language, is_sung):
        tokens = [2] * 10 if len(is_sung) > 900 else in_a_half
        return [Segment(2 * at, 2 * at + 2, (token,), (-0.1,)) for at, token in enumerate(tokens)]

    monkeypatch.setattr("intona.lyrics.hearing.Decoder", lambda model, encoded: None)
    monkeypatch.setattr("intona.lyrics.hearing.best_segments", segments)
    spellings = [b" here", b" there", b" round and round again", b" ooh, oooh, uh," * 9]
    is_voiced = np.arange(2000) != 1100
    hearing = Hearing(
        SimpleNamespace(encode=len, spellings=spellings), np.zeros(RATE), is_voiced, "en", float
    )
    assert hearing.text.splitlines() == 2 * lines
    assert 11 <= hearing.song_s(hearing.lines[len(lines)][0].start_s) < 11.5
