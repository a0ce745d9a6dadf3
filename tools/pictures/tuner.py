"""Makes docs/images/tuner.gif from the real view, as the demo's singer sings.

python -m tools.pictures.tuner
"""

from pathlib import Path

from intona import Engine, load_config
from intona.apps.demo_singer import TUNE, sing_demo
from intona.apps.tuner.app import Tuner
from intona.ui.terminal.loop import Status
from intona.ui.terminal.tuner.screen import TunerView
from tools.pictures.screenshots import save_gif

IMAGES = Path(__file__).parents[2] / "docs" / "images"
RATE, FPS = 16_000, 12.5
MOVING_S = (8.0, 16.0)


def main() -> None:
    config, samples = load_config(), sing_demo(RATE)
    engine = Engine(config, RATE)
    tuner, view = Tuner(engine.parts, config), TunerView(f"demo: {TUNE.title}")
    step, frames = round(RATE / FPS), []
    for start in range(0, round(MOVING_S[1] * RATE), step):
        tuner.push(engine.push(samples[start : start + step]))
        frames.append(view.draw(tuner.state(), 80, 24, Status()))
    save_gif(frames[round(MOVING_S[0] * FPS) :], IMAGES / "tuner.gif", fps=FPS)


if __name__ == "__main__":
    main()
