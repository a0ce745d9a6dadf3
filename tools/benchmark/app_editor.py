"""The editor's part of `tools.benchmark.app`: scrolling, and the time from an edit to the staves."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, Page

from intona.server.serving import Server
from tools.pictures.app import Visitor

FRAMES = 240
ROUNDS = 10
OPENING_MS = 180_000
SETTLING_MS = 4000

# A turn of the wheel for each frame, from a tenth of the way in. Returns the frames' times.
SCROLL = """async ([span_s, frames]) => {
  const canvas = document.querySelector(".editor .roll-view canvas"), times = [];
  canvas.roll.show(60, span_s);
  for (let frame = 0; frame <= frames; frame++) {
    canvas.dispatchEvent(new WheelEvent("wheel", { deltaX: 4, cancelable: true }));
    times.push(await new Promise(requestAnimationFrame));
  }
  return times;
}"""
# From a key or a change to the end of the first frame in which all staves in view are new.
EDIT = """([label, value]) => new Promise((resolve) => {
  const staves = document.querySelector(".staves"), before = staves.dataset.revision;
  const observer = new MutationObserver(() => {
    if (staves.dataset.revision === before) return;
    observer.disconnect();
    requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - began)));
  });
  observer.observe(staves, { attributes: true });
  const control = document.querySelector(label ? `[aria-label="${label}"]` : ".editor .roll");
  const began = performance.now(), event = { bubbles: true, cancelable: true };
  const key = label ? { key: "Enter" } : value;
  if (label) control.value = value;
  if (label && label !== "Syllable") control.dispatchEvent(new Event("change"));
  else control.dispatchEvent(new KeyboardEvent("keydown", { ...event, ...key }));
})"""


@contextmanager
def _opened(browser: Browser, path: Path) -> Iterator[Page]:
    with Server() as server, closing(Visitor(browser, server.url)) as visitor:
        page = visitor.open(f"transcribe?file={server.hub.files.choose(path).id}")
        page.locator(".centred:visible, .editor:visible").wait_for()
        page.get_by_role("progressbar").wait_for(state="hidden", timeout=OPENING_MS)
        page.locator(".staves[data-revision]").wait_for()
        page.wait_for_timeout(SETTLING_MS)
        yield page
        assert not visitor.errors, visitor.errors


def _note_count(page: Page) -> int:
    return page.evaluate("document.querySelector('.editor .roll-view canvas').roll.music.notes.length")


def _cpu_clock(page: Page) -> Callable[[], float]:
    """That of the page's process."""
    metrics = page.context.new_cdp_session(page)
    metrics.send("Performance.enable")
    return lambda: {
        each["name"]: each["value"] for each in metrics.send("Performance.getMetrics")["metrics"]
    }["ProcessTime"]


def scrolling(browser: Browser, recording: Path) -> None:
    with _opened(browser, recording) as page:
        cpu_s = _cpu_clock(page)
        for span_s in (10, 60, 240):
            before_s = cpu_s()
            lengths_ms = np.diff(page.evaluate(SCROLL, [span_s, FRAMES]))
            print(
                f"scrolling {_note_count(page)} notes, {span_s} s in view: {1000 / lengths_ms.mean():.1f} "
                f"frames a second, {np.mean(lengths_ms > 25):.0%} late, "
                f"{1000 * (cpu_s() - before_s) / FRAMES:.1f} ms of the page's CPU each"
            )


def editing(browser: Browser, path: Path) -> None:
    """Each round is at another place in the song, and nothing in it was engraved before."""
    times_ms: dict[str, list[tuple[float, float, float]]] = {}
    with _opened(browser, path) as page:
        count, cpu_s = _note_count(page), _cpu_clock(page)
        for number in range(ROUNDS):
            page.evaluate(
                """(share) => {
                  const { roll } = document.querySelector(".editor .roll-view canvas");
                  const long = roll.music.notes.filter((note) => note.offset_s - note.onset_s > 0.25);
                  roll.reach(long[Math.floor(share * long.length)]);
                }""",
                (number + 0.5) / ROUNDS,
            )
            edits = {
                "pitch": ("", {"key": "ArrowUp"}),
                "length": ("", {"key": "ArrowLeft", "shiftKey": True}),
                "split": ("", {"key": "s"}),
                "syllable": ("Syllable", f"la{number}"),
                "delete": ("", {"key": "Delete"}),
                "undo": ("", {"key": "z", "ctrlKey": True}),
                "key": ("Key", ("D major", "F major")[number % 2]),
                "metre": ("Metre", ("3/4", "4/4")[number % 2]),
            }
            for name, edit in edits.items():
                page.wait_for_timeout(700)
                page_s, python_s = cpu_s(), time.process_time()
                wall_ms = page.evaluate(EDIT, list(edit))
                cpu_ms = 1000 * (time.process_time() - python_s), 1000 * (cpu_s() - page_s)
                times_ms.setdefault(name, []).append((wall_ms, *cpu_ms))
    print(f'edit to staves, "{path.name}", {count} notes:')
    for name, each in times_ms.items():
        wall_ms, python_ms, page_ms = np.median(each, axis=0)
        print(
            f"  {name}: median {wall_ms:.0f} ms, worst {max(each)[0]:.0f} ms; "
            f"CPU {python_ms:.0f} ms in Python and {page_ms:.0f} ms in the page"
        )
