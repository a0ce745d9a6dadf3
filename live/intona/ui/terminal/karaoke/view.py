"""One song on the screen: its keys, and the stage or the result."""

from intona.apps.karaoke.state import Command, Control, KaraokeState, Practise
from intona.ui.terminal.canvas import Canvas
from intona.ui.terminal.karaoke.results import draw_results
from intona.ui.terminal.karaoke.stage import Stage
from intona.ui.terminal.loop import QUIT, Quit, Status

_CONTROLS = {
    "space": Control.PAUSE,
    "r": Control.RESTART,
    "l": Control.LOOP,
    "left": Control.BACK,
    "right": Control.FORWARD,
    "[": Control.EARLIER,
    "]": Control.LATER,
    "v": Control.LEAD_VOCAL,
    **dict.fromkeys(("+", "=", "up"), Control.HIGHER),
    **dict.fromkeys(("-", "down"), Control.LOWER),
}


class SongView:
    """It may serve for song after song, and keeps `big_lyrics` between them."""

    def __init__(self, big_lyrics: bool = False) -> None:
        self.big_lyrics = big_lyrics
        self._stage: Stage | None = None

    def command(self, key: str, state: KaraokeState) -> Command | Quit | None:
        key, is_over = key.lower(), state.over_for_s is not None
        weakest = state.result.singers[0].practise if state.result and is_over else []
        if key == "escape" or (key == "enter" and is_over):
            return QUIT
        if key in map(str, range(1, len(weakest) + 1)):
            return Practise(weakest[int(key) - 1])
        self.big_lyrics ^= key == "b"
        return _CONTROLS.get(key)

    def draw(self, state: KaraokeState, width: int, height: int, status: Status) -> Canvas:
        if state.result and state.is_live and state.over_for_s is not None:
            return draw_results(state.result, state.bests, state.over_for_s, width, height)
        if self._stage is None or self._stage.sheet is not state.sheet:
            self._stage = Stage(state)
        return self._stage.draw(state, width, height, status.warning or state.notice, self.big_lyrics)
