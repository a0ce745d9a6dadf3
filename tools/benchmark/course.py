"""Simulated beginners take the course. Their notes are drawn as a contour, and go through the real judge.

python -m tools.benchmark.course
"""

import random
from dataclasses import dataclass, replace

from intona.apps.history.database import CourseProgress
from intona.apps.practice.course import Course
from intona.apps.practice.plans import Task
from intona.model.note import PartNote
from intona.review.band import Sounded
from intona.review.judge import review_take
from tools.benchmark.simulated.hymn import drawn_take

_BETWEEN_S = 3.5  # the lead, the reaction, the rest that ends a turn, and the remark


@dataclass
class Beginner:
    """Misses by `error_cents` on average, which shrinks by the share `learning` with each try, down to 15.

    The miss is part a lean to the flat side, part the phrase's own, and part each note's.
    """

    learning: float
    chance: random.Random
    error_cents: float = 300.0
    easy_key: float = 55.3

    def sing(self, task: Task) -> list[PartNote]:
        size, self.error_cents = self.error_cents / 100, 15 + (self.error_cents - 15) * (1 - self.learning)
        lean = self.chance.gauss(-0.9 * size, 0.5 * size)
        notes = [target.note for target in task.excerpt.targets]
        if task.call == "none":
            return [PartNote.at_pitch(0.5, 2.0, self.chance.gauss(self.easy_key, 0.5))]
        pitches = [note.key + lean + self.chance.gauss(0, 0.35 * size) for note in notes]
        sung = (
            PartNote.at_pitch(n.onset_s, n.offset_s, midi) for n, midi in zip(notes, pitches, strict=True)
        )
        return [replace(note, offset_s=note.offset_s - 0.06) for note in sung]


def lesson(beginner: Beginner, progress: CourseProgress | None) -> CourseProgress:
    time_s = 0.0
    course = Course(progress, lambda: time_s, beginner.chance)
    task = course.first
    while task:
        notes = beginner.sing(task)
        time_s += 2 * notes[-1].offset_s + _BETWEEN_S
        sounded = None if task.call == "none" else Sounded()
        task = course.after(task, review_take(drawn_take(notes), task.excerpt, sounded))
    return course.progress


def lessons(learning: float, days: int, seed: int = 0) -> list[CourseProgress]:
    beginner, taken = Beginner(learning, random.Random(seed)), []
    for _ in range(days):
        taken.append(lesson(beginner, taken[-1] if taken else None))
    return taken


def main() -> None:
    for learning in (0.0, 0.002, 0.005, 0.02):
        days = lessons(learning, 7)
        shares = [day.successes / day.tries for day in days]
        print(f"learning {learning:.1%} a try: {min(shares):.0%} to {max(shares):.0%} succeed;", end=" ")
        print(f"levels {[day.level + 1 for day in days]}; at last {days[-1].allowance_cents:.0f} cents")


if __name__ == "__main__":
    main()
