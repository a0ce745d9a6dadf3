"""How quick `intona app` is in Chromium, and whether its page delays MIDI.

python -m tools.benchmark.app DATA/check/ssvd [--only start pitch block midi scroll edit]
    [--seconds 15] [--song TXT]
"""

import argparse
import os
import signal
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from unittest.mock import patch

import numpy as np
import soundfile
from playwright.sync_api import Browser, Page

from intona import load_config
from intona.config.midi import MidiConfig
from intona.model.events import Pitch
from intona.runtime.session import Session
from intona.server.serving import Server
from intona.server.settings import InstrumentOptions
from tools.benchmark.app_editor import editing, scrolling
from tools.benchmark.live import BLOCK, SilentSynth, Stopwatch, play_with_screen
from tools.pictures.app import Visitor
from tools.pictures.browser import chromium
from tools.rig.notes import delays_s, lead_frames, note_ons, unpaired
from tools.rig.program import PATIENCE_S, Program, wait_until
from tools.rig.singing import read_singing
from tools.rig.soak import frames_that_differ
from tools.rig.studio import Studio

RATE = 48_000
STARTS = 5
ROUNDS = 3
WAYS = ("terminal", "page open", "page stalled")
SETTLING_S = 2

# After each frame has been painted, notes the time and the latest pitch that the page had for it.
WATCH_FRAMES = """
let latest_s = -1;
window.painted = [];
const parse = JSON.parse;
JSON.parse = (text) => {
  const message = parse(text);
  latest_s = message.state?.fresh?.contours[0].times_s.at(-1) ?? latest_s;
  return message;
};
const { port1, port2 } = new MessageChannel();
port1.onmessage = ({ data }) => painted.push([Date.now() / 1000, data]);
const request = requestAnimationFrame;
window.requestAnimationFrame = (draw) => request((now) => (draw(now), port2.postMessage(latest_s)));
"""


@contextmanager
def running_app(browser: Browser, env: dict[str, str] | None = None) -> Iterator[Visitor]:
    with Program(["app", "--no-open"], env=env) as run:
        run.wait_for("token=")
        with closing(Visitor(browser, run.stdout.splitlines()[0])) as visitor:
            yield visitor
        run.signal(signal.SIGINT)
        run.wait()


def spread_ms(times_s: np.ndarray) -> str:
    median, high, higher, worst = 1000 * np.percentile(times_s, [50, 95, 99, 100])
    return f"median {median:.1f} ms, 95% {high:.1f} ms, 99% {higher:.1f} ms, worst {worst:.1f} ms"


def first_screen(browser: Browser) -> None:
    """From the command to a Start screen that has its state, in a new window of a running browser."""
    times_s = []
    for _ in range(STARTS):
        began_s = time.perf_counter()
        with running_app(browser) as visitor:
            page = visitor.open("start")
            page.wait_for_function("() => document.querySelector('select')?.length")
            times_s.append(time.perf_counter() - began_s)
    print(f"first screen: median {np.median(times_s):.2f} s, worst {max(times_s):.2f} s")


def pitch_delay(browser: Browser, recording: Path, screen: str, seconds: float) -> None:
    """From each pitch event's leaving the engine to the end of the first frame that has it."""
    emitted, emit = [], Session._emit

    def noting(session: Session, events: list) -> None:
        emitted.extend((time.time(), event.time_s) for event in events if type(event) is Pitch)
        emit(session, events)

    with (
        patch.object(Session, "_emit", noting),
        Server(stand_in=recording) as server,
        closing(Visitor(browser, server.url)) as visitor,
    ):
        page = visitor.open(url="about:blank")
        page.add_init_script(WATCH_FRAMES)
        page.goto(f"{server.url}#{screen}")
        wait_until(lambda: emitted, "the engine", PATIENCE_S)
        cpu_s = time.process_time()
        time.sleep(SETTLING_S + seconds + 1)
        cpu_s = time.process_time() - cpu_s
        painted_at, painted_s = np.transpose(page.evaluate("painted"))
    emitted_at, emitted_s = np.transpose([each for each in emitted if 0 < each[1] - SETTLING_S < seconds])
    frames = np.searchsorted(painted_s, emitted_s - 0.001)
    rate = (frames[-1] - frames[0]) / (painted_at[frames[-1]] - painted_at[frames[0]])
    print(f"pitch drawn, {screen}: {spread_ms(painted_at[frames] - emitted_at)}")
    print(f"  {rate:.0f} frames a second; Python takes {cpu_s / (SETTLING_S + seconds + 1):.0%} of a core")


@contextmanager
def stalled(page: Page) -> Iterator[None]:
    """A page that the debugger holds reads nothing from its socket, and takes no CPU."""
    debugger = page.context.new_cdp_session(page)
    debugger.send("Debugger.enable")
    debugger.send("Debugger.pause")
    yield
    debugger.send("Debugger.disable")


def block_times(browser: Browser, sung: np.ndarray) -> None:
    """From a block's arrival until its MIDI has left: all of the delay that a page could add to."""
    results: dict[str, list] = {way: [] for way in WAYS}
    for way in WAYS * ROUNDS:
        source = Stopwatch(sung)
        if way == "terminal":
            play_with_screen(source, load_config())
        else:
            play_behind_page(browser, source, way == "page stalled")
        results[way] += [elapsed_s for elapsed_s, _ in source.times_s[SETTLING_S * RATE // BLOCK :]]
    for way, times_s in results.items():
        print(f"block, {way}: {spread_ms(np.array(times_s))}")


def play_behind_page(browser: Browser, source: Stopwatch, stalls: bool) -> None:
    with (
        Server() as server,
        patch.object(server.hub, "open_source", return_value=source),
        patch("intona.server.screens.instrument.open_port", return_value=SilentSynth()),
        closing(Visitor(browser, server.url)) as visitor,
    ):
        server.hub.change_settings(instrument=InstrumentOptions(midi=MidiConfig()))
        page = visitor.open("instrument")
        wait_until(lambda: source.times_s, "the engine", PATIENCE_S)
        with stalled(page) if stalls else nullcontext():
            while server.hub.screen("instrument").is_live:
                time.sleep(0.5)


def sing(studio: Studio, sung: np.ndarray) -> None:
    studio.wait(1)
    studio.sing(sung, RATE)
    studio.wait_sung()
    studio.wait(0.5)


def play_in_terminal(studio: Studio, sung: np.ndarray, take: Path) -> bool:
    """Returns whether the analysis skipped any audio."""
    options = "--input", "singer", "--port", "synth", "--record", take, "--record", take.with_suffix(".mid")
    run = studio.launch("midi", *options, terminal=True)
    sing(studio, sung)
    run.signal(signal.SIGINT)
    run.wait()
    return "skipped" in run.stderr


def play_in_page(page: Page, studio: Studio, sung: np.ndarray, stalls: bool) -> bool:
    page.get_by_label("Microphone", exact=True).select_option("singer")
    page.get_by_text("Listening to singer").wait_for()
    page.get_by_role("link", name="Instrument", exact=True).click()
    page.get_by_label("MIDI port").select_option("synth:in")
    wait_until(lambda: studio.synth_is_connected, "the port", PATIENCE_S)
    page.get_by_role("button", name="Record").click()
    page.get_by_role("button", name="End take").wait_for()
    with stalled(page) if stalls else nullcontext():
        sing(studio, sung)
    page.get_by_role("button", name="End take").click()
    page.get_by_role("heading", name="Takes").wait_for()
    return page.get_by_text("skipped").count() > 0


def midi_delay(browser: Browser, sung: np.ndarray) -> None:
    """Through JACK, from when a note-on was decided to its arrival. The three ways take turns."""
    results: dict[str, list] = {way: [] for way in WAYS}
    for way in WAYS * ROUNDS:
        with tempfile.TemporaryDirectory() as home, Studio(RATE) as studio:
            if way == "terminal":
                skipped = play_in_terminal(studio, sung, Path(home, "take.wav"))
            else:
                with running_app(browser, studio.env | {"INTONA_HOME": home}) as visitor:
                    skipped = play_in_page(visitor.open("start"), studio, sung, way == "page stalled")
            (take,), midi = Path(home).rglob("*.wav"), studio.midi
            lead = lead_frames(take, sung)
            counts = (
                len(note_ons(midi)),
                unpaired(midi),
                frames_that_differ(take, sung, lead, len(sung)),
                skipped,
            )
            results[way].append((delays_s(midi, take.with_suffix(".mid"), lead / RATE), counts))
    for way, rounds in results.items():
        delays, counts = zip(*rounds, strict=True)
        notes, stuck, lost, skips = np.sum(counts, axis=0)
        print(f"note-on, {way}: {spread_ms(np.concatenate(delays))}")
        print(f"  {notes} notes, {stuck} stuck; {lost} frames lost; audio skipped in {skips} rounds")


def main() -> None:
    parts = ["start", "pitch", "block", "midi", "scroll", "edit"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--seconds", type=float, default=15)
    parser.add_argument("--song", type=Path, help="an UltraStar song to edit too; it is not changed")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as home, chromium() as browser:
        os.environ["INTONA_HOME"] = home
        if "start" in args.only:
            first_screen(browser)
        if "pitch" in args.only:
            recording = Path(home, "singing.wav")
            soundfile.write(recording, read_singing(args.folder, RATE, args.seconds + 10), RATE)
            for screen in ("tuner", "instrument"):
                pitch_delay(browser, recording, screen, args.seconds)
        if "block" in args.only:
            block_times(browser, read_singing(args.folder, RATE, args.seconds))
        if "midi" in args.only:
            midi_delay(browser, read_singing(args.folder, RATE, args.seconds))
        for part, measure, minutes in (("scroll", scrolling, 10), ("edit", editing, 4)):
            if part in args.only:
                recording = Path(home, f"{minutes} minutes.wav")
                soundfile.write(recording, read_singing(args.folder, RATE, 60 * minutes), RATE)
                measure(browser, recording)
        if "edit" in args.only and args.song:
            editing(browser, args.song)


if __name__ == "__main__":
    main()
