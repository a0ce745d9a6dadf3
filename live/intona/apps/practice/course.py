"""A course for someone who cannot yet match a note, a lesson a day.

The allowance is a staircase (Kaernbach's weighted up-down): a try that succeeds narrows it by a quarter as
much as one that fails widens it, so it settles where four tries in five succeed.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import median

import msgspec

from intona.apps.history.database import CourseProgress
from intona.apps.practice.exercise import HIGHEST_KEY, LOWEST_KEY, Call, excerpt_of
from intona.apps.practice.plans import Call as How
from intona.apps.practice.plans import Plan, Task
from intona.apps.practice.state import Command, Control
from intona.formats.tunes import parse_melody
from intona.model.note import PartNote
from intona.review.judge import Review
from intona.review.notes import IN_TUNE_CENTS, NEAR_CENTS

NAME = "course"
LESSON_S = 600.0

_WIDEST_CENTS = 500.0
_NARROWER, _WIDER = 0.94, 0.94**-4
_FRESH_START = 1.25  # the allowance grows by this on a new level
_RECENT, _PASSES, _FAILS = 6, 5, 4
_EASE_TRIES = 3
_RELIEF_EVERY = 5  # one try in so many is of the level before
_MOST_NOTES_MISSED = 0.2
_LEAST_MOVE_SEMITONES = 0.4
_TEMPO = 72


@dataclass(frozen=True)
class Level:
    """One of `phrases` is set near where the voice is at ease; a song's are taken in order, with their words.

    It is passed once the allowance is down to `pass_cents`.
    """

    title: str
    prompt: str
    phrases: tuple[str, ...]
    pass_cents: float
    call: How = "sung"
    words: tuple[str, ...] = ()


_ECHO = "Sing it back, slowly."
LEVELS = (
    Level("Higher or lower", "Was the second note higher or lower? Sing both, or press ↑ or ↓.", (), 250),
    Level(
        "Slide onto a note",
        "Slide your voice until it joins the note, hold it, then rest.",
        ("C4:1.5",),
        150,
        "held",
    ),
    Level("Match a note", "Hear it in your head, then sing it.", ("C4:1.5",), 120),
    Level("Steps", _ECHO, ("C4 D4 C4", "D4 C4 D4", "E4 D4 C4", "C4 D4 E4"), 100),
    Level("Leaps", _ECHO, ("C4 E4 C4", "Eb4 C4 Eb4", "C4 F4 C4", "G4 E4 C4", "C4 G4 C4"), 85),
    Level(
        "Hot Cross Buns",
        _ECHO,
        ("E4 D4 C4:2", "C4:1/2 C4:1/2 C4:1/2 C4:1/2 D4:1/2 D4:1/2 D4:1/2 D4:1/2 E4 D4 C4:2"),
        75,
        words=("Hot |cross |buns", "One |a |pen|ny, |two |a |pen|ny, |hot |cross |buns"),
    ),
    Level(
        "Mary Had a Little Lamb",
        _ECHO,
        ("E4 D4 C4 D4 E4 E4 E4:2", "D4 D4 D4:2 E4 G4 G4:2", "E4 D4 D4 E4 D4 C4:2"),
        65,
        words=(
            "Ma|ry |had |a |lit|tle |lamb",
            "Lit|tle |lamb, |lit|tle |lamb",
            "Its |fleece |was |white |as |snow",
        ),
    ),
    Level(
        "Twinkle, Twinkle, Little Star",
        _ECHO,
        ("C4 C4 G4 G4 A4 A4 G4:2", "F4 F4 E4 E4 D4 D4 C4:2", "G4 G4 F4 F4 E4 E4 D4:2"),
        50,
        words=(
            "Twin|kle, |twin|kle, |lit|tle |star",
            "How |I |won|der |what |you |are",
            "Up |a|bove |the |world |so |high",
        ),
    ),
)


class Course(Plan):
    """Goes on from `progress`, which it keeps up to date. A first lesson starts by listening to the voice."""

    advice = "Sing out, and take your time. A miss only makes the next try easier."

    def __init__(
        self, progress: CourseProgress | None, clock: Callable[[], float], chance: random.Random | None = None
    ) -> None:
        self.progress = progress and CourseProgress(
            level=min(progress.level, len(LEVELS) - 1),
            allowance_cents=progress.allowance_cents,
            key=progress.key,
        )
        self._clock, self._chance = clock, chance or random.Random()
        self._easy: list[float] = []
        self._recent: list[bool] = []
        self._line = 0
        self._is_relief = False
        super().__init__("First steps", self._next())

    def after(self, task: Task, review: Review | None) -> Task | None:
        self.remark = ""
        if review is None:
            return task
        sung = [note.midi for note in review.notes if note.midi]
        if self.progress is None:
            self._find_ease(sung)
        elif task.asks_direction:
            moves = len(sung) == 2 and abs(sung[1] - sung[0]) >= _LEAST_MOVE_SEMITONES
            self._answer(task, sung[1] > sung[0] if moves else None)
        else:
            self._mark(review)
        return self._next() if self._clock() < LESSON_S else None

    def changed(self, task: Task, command: Command) -> Task | None:
        if command in (Control.HIGHER, Control.LOWER):
            self._answer(task, command is Control.HIGHER)
        elif command is not Control.FORWARD:
            return task
        return self._next() if self._clock() < LESSON_S else None

    def _find_ease(self, sung: list[float]) -> None:
        self._easy += sung
        self.remark = "Thank you."
        if len(self._easy) >= _EASE_TRIES:
            key = min(max(round(median(self._easy)), LOWEST_KEY + 8), HIGHEST_KEY - 8)
            self.progress = CourseProgress(level=0, allowance_cents=_WIDEST_CENTS, key=key)
            self.remark = "Thank you. Everything will be set around that note."

    def _answer(self, task: Task, says_higher: bool | None) -> None:
        first, second = (target.note.key for target in task.excerpt.targets)
        is_right = says_higher == (second > first)
        self.remark = f"{'Yes' if is_right else 'Not quite'}: it went {'up' if second > first else 'down'}."
        self._step(is_right)

    def _mark(self, review: Review) -> None:
        assert self.progress
        missed = [
            n.cents for n in review.notes if n.cents is None or abs(n.cents) > self.progress.allowance_cents
        ]
        is_right = len(missed) <= _MOST_NOTES_MISSED * len(review.notes)
        worst = max((cents for cents in missed if cents is not None), key=abs, default=None)
        if is_right:
            self.remark = "Spot on!" if review.figures.in_tune == len(review.notes) else "Good: near enough."
        elif worst is None:
            self.remark = "Nearly: sing every note."
        else:
            self.remark = f"Nearly: go {'higher' if worst < 0 else 'lower'} next time."
        self._step(is_right)

    def _step(self, is_right: bool) -> None:
        assert self.progress
        level, allowance = self.progress.level, self.progress.allowance_cents
        if not self._is_relief:
            self._line += is_right
            self._recent = [*self._recent, is_right][-_RECENT:]
            allowance *= _NARROWER if is_right else _WIDER
            is_passed = allowance <= LEVELS[level].pass_cents and sum(self._recent) >= _PASSES
            if is_passed and level + 1 < len(LEVELS):
                # What the ear can tell apart says nothing yet of what the voice can reach.
                level, allowance = level + 1, _FRESH_START * allowance if level else _WIDEST_CENTS
                self._recent, self._line = [], 0
                self.remark += f" On to: {LEVELS[level].title}."
            elif allowance >= _WIDEST_CENTS and self._recent.count(False) >= _FAILS and level:
                level, self._recent = level - 1, []
        self.progress = msgspec.structs.replace(
            self.progress,
            level=level,
            allowance_cents=round(min(max(allowance, IN_TUNE_CENTS), _WIDEST_CENTS), 1),
            tries=self.progress.tries + 1,
            successes=self.progress.successes + is_right,
        )

    def _next(self) -> Task:
        if self.progress is None:
            prompt = "Sing “ah” on any note that feels easy, hold it, then rest."
            free = self._task(parse_melody("C4:2", _TEMPO, "ah"), 60, prompt, "Your easy note")
            return replace(free, call="none", counts=False)
        number, allowance, key = self.progress.level, self.progress.allowance_cents, self.progress.key
        self._is_relief = number > 0 and self.progress.tries % _RELIEF_EVERY == _RELIEF_EVERY - 1
        level = LEVELS[number - self._is_relief]
        title = f"{level.title}, level {number + 1} of {len(LEVELS)}"
        if not level.phrases:
            gap = self._chance.choice([-1, 1]) * max(round(allowance / 100) + 1, 2)
            first = key - gap // 2
            notes = [PartNote(0.0, 0.8, first, "la"), PartNote(0.9, 1.7, first + gap, "la")]
            return replace(self._task(notes, first, level.prompt, title), asks_direction=True, counts=False)
        line = self._line % len(level.phrases) if level.words else self._chance.randrange(len(level.phrases))
        notes = parse_melody(level.phrases[line], _TEMPO * (1.25 if level.words else 1), "la")
        syllables = level.words[line].split("|") if level.words else ["la"] * len(notes)
        keys = [note.key for phrase in level.phrases for note in parse_melody(phrase, _TEMPO)]
        # A wide allowance must not let the voice stay where it is.
        reach = 0 if level.words else 2 if notes[1:] else max(3, round(allowance / 100) + 1)
        shift = key - (min(keys) + max(keys)) // 2 + self._chance.randint(-min(reach, 3), reach)
        notes = [replace(n, key=n.key + shift, syllable=s) for n, s in zip(notes, syllables, strict=True)]
        task = self._task(notes, 60 + shift, level.prompt, f"{title}, within {allowance:.0f} cents")
        return replace(task, call=level.call, hint_cents=min(allowance, NEAR_CENTS))

    def _task(self, notes: list[PartNote], tonic: int, prompt: str, progress: str) -> Task:
        excerpt = excerpt_of(NAME, "First steps", [Call(tuple(notes), tonic)])
        return Task(excerpt, "echo", prompt=prompt, progress=progress, in_own_octave=True)
