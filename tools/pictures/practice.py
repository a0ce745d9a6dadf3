"""Draw docs/images/practice.png: the real screen, in a lesson with a pupil who is flat at the top.

python -m tools.pictures.practice
"""

from pathlib import Path

from intona.apps.practice.exercise import excerpt_of, set_out
from intona.apps.practice.exercise_file import load_exercise
from intona.apps.practice.plans import PhraseByPhrase
from intona.apps.practice.state import Stage
from intona.dsp.singer import Voice
from intona.ui.terminal.loop import Status
from intona.ui.terminal.practice.view import PracticeView
from tools.benchmark.simulated.pupil import Classroom, Pupil
from tools.pictures.screenshots import save_png

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "practice.png"


def main() -> None:
    exercise = load_exercise("triad")
    voice = Voice(
        vibrato_cents=35, vibrato_delay_s=1.5, scoop_cents=120, scoop_s=0.2, glide_s=0.12, jitter_cents=5
    )
    pupil = Pupil(lambda key: -38.0 if key > 62 else -4.0 + 3 * (key % 3), voice, slowness=1.05)
    room = Classroom(PhraseByPhrase(excerpt_of("triad", exercise.title, set_out(exercise, None, 57))), pupil)
    view = PracticeView()
    for state in room.steps():
        if state.run == 3 and state.stage is Stage.SING and len(state.trace) > 335:
            save_png(view.draw(state, 80, 24, Status()), PICTURE)
            return


if __name__ == "__main__":
    main()
