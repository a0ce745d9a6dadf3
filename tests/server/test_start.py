import re

import numpy as np
from playwright.sync_api import expect

from intona.devices.audio.replay import Replay
from intona.model.errors import IntonaError
from intona.runtime.calibration import round_trip_s
from intona.runtime.round_trip import probe
from intona.server.settings import load_settings

RATE = 32_000


def test_the_sound_check_gives_advice_and_keeps_the_delay(app, server, monkeypatch):
    time_s = np.arange(10 * RATE) / RATE
    heard = 3e-4 * np.random.default_rng(0).standard_normal(len(time_s))
    heard += 0.007 * np.sin(2 * np.pi * 220 * time_s) * (time_s > 6.2)
    heard[RATE // 20 :][: len(probe(RATE))] += 0.1 * probe(RATE)
    paces = iter([True, False, True])  # the meter, the check, and the meter again

    def microphone(**_):
        source = Replay.of_array(heard.astype(np.float32), RATE, next(paces), name="<b>mic</b>")
        source.microphone_name, source.output_name = source.name, "speakers"
        return source

    monkeypatch.setattr(server.hub, "open_source", microphone)
    page = app.open("start")
    expect(page.get_by_text("Listening to <b>mic</b>.")).to_be_visible()
    expect(page.get_by_role("meter")).not_to_have_attribute("aria-valuenow", "0")
    page.get_by_role("button", name="Check and calibrate").click()
    expect(page.get_by_text("That is soft. Turn the gain up")).to_be_visible()
    expect(page.get_by_text("Calibrated: the delay is 50 ms.")).to_be_visible()
    assert round_trip_s("<b>mic</b>", "speakers") == 0.05


def test_without_a_microphone_the_built_in_singer_sings_in_the_chosen_names(app, server, monkeypatch):
    def microphone(*_, **__):
        raise IntonaError("there is no input device. Connect a microphone, or use --file.")

    monkeypatch.setattr(server.hub, "open_source", microphone)
    page = app.open("start")
    expect(page.get_by_text("There is no input device. Connect a microphone.", exact=True)).to_be_visible()
    page.get_by_label("note names").select_option("solfege")
    page.get_by_role("link", name="Hear the built-in singer").click()
    expect(page.locator(".needle .name")).to_have_text(re.compile(r"(Do|Re|Mi|Fa|Sol|La|Si)\d"))
    assert load_settings().names == "solfege"
