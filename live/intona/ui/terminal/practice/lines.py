"""What `intona practice` prints where there is no screen: JSON, or a sentence at a time."""

import msgspec

from intona.apps.practice.state import PracticeState, Stage
from intona.ui.terminal.loop import Printer
from intona.ui.wording import in_short

JSON_VERSION = 1

_SURE_TICKS = 6  # a hint is told once it has held for so long


class PracticeLines:
    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json
        self._run = self._ended = self._phrase = self._way_ticks = 0
        self._way: str | None = None

    def tell(self, state: PracticeState, out: Printer) -> None:
        if self._ended != state.ended:
            self._ended = state.ended
            self._tell_review(state, out)
        if self._run != state.run:
            self._run = state.run
            (self._tell_phrase if state.mode == "echo" else self._tell_start)(state, out)
        if state.prompt and state.stage is Stage.SING:
            self._tell_hint(state, out)

    def _tell_review(self, state: PracticeState, out: Printer) -> None:
        if not self._as_json:
            out.say(state.remark or in_short(state.review, state.refusal))
        elif state.mode == "echo":
            notes = [note.summary() for note in state.review.notes] if state.review else []
            out.data(event("feedback", phrase=self._phrase, notes=notes, remark=state.remark))
        elif state.review:
            out.data(event("run", **state.review.summary()))

    def _tell_phrase(self, state: PracticeState, out: Printer) -> None:
        notes = state.sheet.notes
        self._phrase = state.run if state.prompt else notes[0].phrase
        if self._as_json:
            keys, sing_at_s = [note.key for note in notes], round(state.starts_s, 2)
            out.data(
                event("phrase", phrase=self._phrase, keys=keys, sing_at_s=sing_at_s, prompt=state.prompt)
            )
        else:
            words = state.prompt or f"Listen, then sing: {' '.join(note.name for note in notes)}"
            out.say(f"{state.progress}. {words}")

    def _tell_start(self, state: PracticeState, out: Printer) -> None:
        sheet = state.sheet
        if self._as_json:
            bars = [sheet.bars[0].number, sheet.bars[-1].number]
            out.data(event("start", part=sheet.part, bars=bars, start_s=round(state.starts_s, 2)))
        else:
            out.say(f"Sing {sheet.bars_name}.")

    def _tell_hint(self, state: PracticeState, out: Printer) -> None:
        way = (state.hint.way or "there") if state.hint else None
        self._way, self._way_ticks = way, self._way_ticks + 1 if way == self._way else 0
        if state.hint and self._way_ticks == _SURE_TICKS:
            if self._as_json:
                out.data(event("hint", way=state.hint.way, cents=state.hint.cents))
            else:
                out.say(f"{way}.")


def event(name: str, /, **fields: object) -> str:
    return msgspec.json.encode({"event": name, "version": JSON_VERSION, **fields}).decode()
