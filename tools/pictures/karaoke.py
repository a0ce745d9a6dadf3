"""Makes docs/images/karaoke*.png from the real screens, as a synthetic singer plays the game.

python -m tools.pictures.karaoke
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from intona.apps.karaoke.attempt import Match
from intona.apps.karaoke.report import report
from intona.ui.terminal.karaoke.results import draw_results
from intona.ui.terminal.karaoke.stage import Stage
from tools.benchmark.simulated.rehearsal import STEP_S, Rehearsal
from tools.benchmark.simulated.takes import RATE, VOICE, amazing_grace, sung
from tools.pictures.screenshots import save_png

IMAGES = Path(__file__).parents[2] / "docs" / "images"
STILL_S, FLAT_S, LATE_S = 17.2, (16.0, 17.8), 22.2
BEST = 8120


def main() -> None:
    song = amazing_grace()
    voice = replace(VOICE, scoop_cents=150, glide_s=0.1, vibrato_delay_s=0.5)
    take = sung(song, semitones=-12, voice=voice)
    flat, late = slice(*(round(s * RATE) for s in FLAT_S)), round(LATE_S * RATE)
    take[flat] = sung(song, semitones=-14, voice=voice)[flat]
    take[late:] = sung(song, semitones=-12, late_s=0.2, voice=voice)[late:]
    rehearsal = Rehearsal(Match(song), take[:, np.newaxis])
    stage = Stage(game := rehearsal.game)
    while game.position_s < STILL_S:
        rehearsal.run(STEP_S)
        screen = stage.draw(80, 24, [BEST])
    save_png(screen, IMAGES / "karaoke.png")
    while not game.is_over:
        rehearsal.run(1)
    save_png(draw_results(report(game.attempt), [BEST], 2, 80, 24), IMAGES / "karaoke-results.png")


if __name__ == "__main__":
    main()
