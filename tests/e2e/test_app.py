"""`intona app` as a process, with a voice through real PortAudio and notes out of a real MIDI port."""

import signal
from contextlib import closing

import pytest
from playwright.sync_api import expect

from intona.dsp.singer import sing
from intona.model.note import PartNote
from tools.pictures.app import Visitor

pytestmark = pytest.mark.jack


def test_a_voice_plays_the_synth_until_the_page_closes_or_the_device_goes(browser, studio, launch):
    from tools.rig.notes import note_ons, unpaired
    from tools.rig.program import PATIENCE_S, wait_until

    def hear(key):
        before = len(note_ons(studio.midi))
        studio.sing(sing([PartNote.at_pitch(0, 5, key)], 16_000), 16_000, duration_s=120)
        wait_until(lambda: key in [each.data[1] for each in note_ons(studio.midi)[before:]], "the note")

    run = launch("app", "--no-open", "--port", 0, env=studio.env)
    run.wait_for("token=")
    with closing(Visitor(browser, run.stdout.splitlines()[0])) as app:
        page = app.open("start")
        page.get_by_label("Microphone", exact=True).select_option("singer")
        expect(page.get_by_text("Listening to singer.")).to_be_visible()
        page.get_by_role("link", name="Instrument", exact=True).click()
        page.get_by_label("MIDI port").select_option("synth:in")
        wait_until(lambda: studio.synth_is_connected, "the port", PATIENCE_S)
        hear(57)
        expect(page.locator(".sent")).to_have_text("A3")
        page.close()
        studio.wait_unheard()
        wait_until(lambda: unpaired(studio.midi) == 0, "the end of the note")

        page = app.open("instrument")
        studio.wait_listening(run)
        hear(60)
        studio.stop_server()
        expect(page.get_by_role("alert")).to_contain_text("then try again")
        assert not app.errors
        run.signal(signal.SIGINT)
        assert run.wait() == 0
        expect(page.get_by_text("Intona is not running")).to_be_visible()
    assert "Traceback" not in run.stderr
