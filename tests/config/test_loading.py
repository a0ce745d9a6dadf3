import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from intona import Config, IntonaError, load_config
from intona.config import preset_names
from intona.config.checking import settings

TEXT = '# Für Zoë\na4_hz = 442\n\n[trigger]\nresponse = "fast"\n'
DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("config") / "mine.toml"


def test_a_file_changes_the_preset_and_single_values_change_the_file(path):
    path.write_text("a4_hz = 442\n[pitch]\nmin_hz = 100\n[yin]\nthreshold = 0.2")
    config = load_config("whistle", path, a4_hz=np.float32(415), yin={"candidates": 2})
    assert (config.a4_hz, config.pitch.min_hz, config.pitch.max_hz) == (415, 100, 4400)
    assert (config.yin.threshold, config.yin.candidates, config.yin.lowpass_hz) == (0.2, 2, 8000)
    assert config.voicing == load_config("rules").voicing != Config().voicing


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(path, encoding):
    path.write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert load_config(path=path) == load_config(a4_hz=442, trigger={"response": "fast"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a4hz = 442", 'Closest: "a4_hz"'),
        ("[triger]\nrepeat_s = 1", 'Closest: "trigger"'),
        ("[hmm]\nmax_state = 4", "'hmm.max_state'. Closest: \"max_states\""),
        ('response = "fast"', "under [trigger]"),
        ("[hmm]\na4_hz = 442", "above the first [table]"),
        ('[trigger]\nresponse = "stedy"', 'Closest: "steady"'),
        ('[pitch]\nestimators = ["YIN"]', 'Closest: "yin"'),
        ('[pitch]\nestimators = "yin"', "a [list]"),
        ('[tuning]\nmethod = "arz"', 'Closest: "ars"'),
        ("a4_hz = 4400", "at least 300 and at most 600"),
        ('a4_hz = "442"', "Give a number"),
        ("a4_hz = nan", "finite"),
        ("a4_hz = 442,5", "not valid TOML"),
        ("hmm = 3", "expected table"),
        ("[pitch]\nmin_hz = 900", "an octave above"),
        ("version = 2\nnew_key = 1", "Upgrade"),
        ('"\\u001b[2J\\n" = 1', "unknown config key"),
        pytest.param("x = " + "[\n" * 5000, "not valid TOML", id="deep"),
        pytest.param("a." * 9000 + "a = 1", "Break it up", id="long line"),
        pytest.param("#\n" * 40000, "larger than", id="large"),
    ],
)
def test_a_bad_file_gets_one_line_with_its_name_the_cause_and_the_remedy(path, text, message):
    path.write_text(text)
    with pytest.raises(IntonaError, match=re.escape(message)) as error:
        load_config(path=path)
    assert "mine.toml" in str(error.value) and str(error.value).isprintable()


@pytest.mark.parametrize(("name", "message"), [("sollo", 'Closest: "solo"'), ("../pyproject", "Choose from")])
def test_an_unknown_preset_is_refused(name, message):
    with pytest.raises(IntonaError, match=message):
        load_config(name)


VALUES = st.sampled_from(
    ["0", "-1", "0.5", "1e999", "9" * 30, "true", '"S"', "[]", "[1]", "{}", "1979-05-27"]
)
LINES = st.builds(
    "{} = {}".format, st.sampled_from([*settings(), "hmm", "base"]), VALUES | st.text(max_size=5)
)


@given(st.binary(max_size=40) | st.lists(LINES, max_size=3).map(lambda lines: "\n".join(lines).encode()))
def test_any_file_gives_a_config_or_our_own_error(path, data):
    path.write_bytes(data)
    with suppress(IntonaError):
        assert isinstance(load_config(path=path), Config)


def test_the_manual_names_every_key_and_preset():
    manual = (DOCS / "configuration.md").read_text()
    assert [name for name in [*settings(), *preset_names()] if f"`{name}`" not in manual] == []
