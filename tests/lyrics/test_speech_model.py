import json
import string

import numpy as np
import pytest

from intona.lyrics.speech_model import SpeechModel, favour_voice
from intona.model.errors import IntonaError

RATE = 16_000


@pytest.fixture
def tiny_model(tmp_path):
    """The real architecture with a few random weights."""
    transformers = pytest.importorskip("transformers", reason="needs the extra `lyrics`")
    tokens = ["<pad>", "<s>", "</s>", "<unk>", "|", *string.ascii_lowercase]
    (tmp_path / "vocab.json").write_text(json.dumps({token: i for i, token in enumerate(tokens)}))
    transformers.Wav2Vec2CTCTokenizer(str(tmp_path / "vocab.json")).save_pretrained(tmp_path)
    sizes = {"hidden_size": 16, "intermediate_size": 16, "num_hidden_layers": 1, "num_attention_heads": 1}
    config = transformers.Wav2Vec2Config(vocab_size=len(tokens), conv_dim=[4] * 7, **sizes)
    transformers.Wav2Vec2ForCTC(config).save_pretrained(tmp_path)
    return tmp_path


def test_a_model_in_a_folder_gives_a_row_for_every_20_ms_and_a_broken_one_is_named(tiny_model):
    said, shares = [], []
    samples = np.random.default_rng(0).standard_normal((16 * RATE + 100, 2)).astype(np.float32)
    emissions = SpeechModel(str(tiny_model), said.append).listen(samples, np.zeros(1600), shares.append)
    assert (emissions.log_probabilities.shape, emissions.hop_s, emissions.blank) == ((800, 31), 0.02, 0)
    assert np.exp(emissions.log_probabilities).sum(axis=1) == pytest.approx(1, abs=1e-4)
    assert (len(emissions.letters), shares[-1]) == (26, 1)
    (tiny_model / "model.safetensors").write_bytes(b"cut short")
    with pytest.raises(IntonaError, match="cannot be loaded"):
        SpeechModel(str(tiny_model), said.append)
    assert not said


def test_the_voice_is_kept_and_the_band_turned_down():
    def tone(hz):
        return np.sin(2 * np.pi * hz * np.arange(RATE) / RATE)

    voice, between, aside = tone(600), tone(750), tone(900)
    mix = np.column_stack([voice + between + aside, voice + between]).astype(np.float32)
    levels = np.abs(np.fft.rfft(favour_voice(mix, np.full(101, 300.0))[:RATE])) / RATE
    assert levels[[600, 750, 900]] == pytest.approx([1, 0.3, 0.05], abs=0.03)
