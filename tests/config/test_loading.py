import re
import sys
from contextlib import suppress
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from intona import Config, Engine, IntonaError, IntonaWarning, load_config
from intona.config import preset_names
from intona.config.checking import settings
from intona.config.section import Section
from intona.config.usage import STAGE_TABLES, is_used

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
        ("[pitch]\nmin_hz = 1200", "an octave above"),
        ("version = 2\nnew_key = 1", "Upgrade"),
        ('"\\u001b[2J\\n" = 1', "unknown config key"),
        pytest.param("x = " + "[\n" * 5000, "not valid TOML", id="deep"),
        pytest.param("a." * 9000 + "a = 1", "a key of over", id="long line"),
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


@given(st.floats(300, 600), st.sampled_from(["fast", "steady"]), st.sampled_from(["\n", "\r\n", " # é\n"]))
def test_any_valid_file_is_read_as_written(path, a4_hz, response, newline):
    path.write_bytes(newline.join([f"a4_hz = {a4_hz}", "[trigger]", f"response = '{response}'"]).encode())
    config = load_config(path=path)
    assert (config.a4_hz, config.trigger.response) == (a4_hz, response)


def test_a_bare_config_is_the_default_preset_and_lends_nothing_to_the_others():
    assert Config() == load_config()
    assert load_config("rules").trigger == type(Config().trigger)() != Config().trigger


def test_each_key_that_the_preset_ignores_gets_a_warning(path):
    path.write_text("[yin]\nthreshold = 0.2\n[hmm]\nstart = 0.1\nlive_lag_s = 0.01")
    with pytest.warns(IntonaWarning) as warnings:
        load_config("solo", path, choir={"eagerness": 1})
    named = [str(warning.message).split()[2] for warning in warnings]
    assert named == ["yin.threshold", "hmm.live_lag_s", "choir.eagerness"]


@pytest.mark.parametrize("preset", preset_names())
def test_a_key_counts_as_used_just_if_the_engine_reads_it(preset, monkeypatch):
    config, read = load_config(preset), set()

    def noting(section, name):
        if sys._getframe(1).f_code.co_name != "__post_init__":
            read.add((type(section), name))
        return object.__getattribute__(section, name)

    def place(key):
        *tables, name = key.split(".")
        return type(reduce(getattr, tables, config)), name

    keys = [key for key in settings() if key.partition(".")[0] in STAGE_TABLES]
    with monkeypatch.context() as patch:
        patch.setattr(Section, "__getattribute__", noting)
        Engine(config, 16000)
    used = {place(key) for key in keys if is_used(key, config)}
    # The network's settled trellis is told the live lag, and gives out nothing at it.
    assert (used ^ (read & set(map(place, keys)))) - {place("hmm.live_lag_s")} == set()


def test_the_manual_names_every_key_and_preset():
    manual = (DOCS / "configuration.md").read_text()
    assert [name for name in [*settings(), *preset_names()] if f"`{name}`" not in manual] == []


def test_a_retired_key_is_dropped_with_a_warning(monkeypatch):
    monkeypatch.setattr("intona.config.migration.RETIRED_KEYS", {"notes.gone_s": "it is now learned"})
    with pytest.warns(IntonaWarning, match="notes.gone_s has no effect: it is now learned"):
        assert load_config(notes={"gone_s": 1}) == load_config()
