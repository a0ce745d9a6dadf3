"""Draw docs/images/review.png and piece.png: the real page and screen, for a synthetic singer with faults.

python -m tools.pictures.review
"""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import soundfile

from intona.apps.practice.choosing import choose
from intona.apps.practice.plans import Plan, Task
from intona.apps.practice.sitting import Outcome
from intona.dsp.singer import Voice
from intona.model.note import PartNote
from intona.ui.terminal.loop import Status
from intona.ui.terminal.practice.view import PracticeView
from intona.ui.web.practice import write_practice_page
from tools.benchmark.simulated.hymn import RATE, hymn, sung
from tools.benchmark.simulated.pupil import PracticeRoom
from tools.pictures.browser import chromium
from tools.pictures.screenshots import save_png

IMAGES = Path(__file__).parents[2] / "docs" / "images"
_CENTS = (-6, 4, 9, -8, -12, 5, 3, 100, 8, -4, -10, 6, -7, -16, -9, -42)
_VOICE = Voice(vibrato_cents=38, vibrato_delay_s=1.5, scoop_cents=130, glide_s=0.12, jitter_cents=6)


def faulty_notes(written: Sequence[PartNote]) -> list[PartNote]:
    """The hymn's tune with a wrong note, a late one and a flat one."""
    notes = [replace(note, cents=cents) for note, cents in zip(written, _CENTS, strict=True)]
    notes[9] = replace(notes[9], onset_s=notes[9].onset_s + 0.22)
    return notes


def main() -> None:
    excerpt, view = choose(hymn(96), "Soprano"), PracticeView()
    notes = faulty_notes([each.note for each in excerpt.targets])
    room = PracticeRoom(Plan(excerpt.written.title, Task(excerpt, "in-time")))
    room.sing_along(sung(notes, 0.5, _VOICE), -0.5)
    screen = None
    for state in room.steps():
        if screen is None and state.position_s > notes[8].onset_s + 0.4:
            screen = view.draw(state, 80, 24, Status())
        if state.is_over:
            break
    save_png(screen, IMAGES / "piece.png")
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        audio, path = Path(folder, "take.wav"), Path(folder, "take.html")
        soundfile.write(audio, room.voice[: round(room.time_s * RATE)], RATE)
        write_practice_page(
            path, room.app.take(), audio, state.review, Outcome(state.review, room.app.reviews, None)
        )
        page = browser.new_page(viewport={"width": 960, "height": 720})
        page.goto(path.as_uri())
        page.evaluate(f"document.querySelector('audio').currentTime = {state.review.notes[7].onset_s + 0.3}")
        page.wait_for_timeout(500)
        page.screenshot(path=IMAGES / "review.png")


if __name__ == "__main__":
    main()
