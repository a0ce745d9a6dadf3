"""Makes docs/images/karaoke*.png from the real screens, as a synthetic singer plays the game.

python -m tools.pictures.karaoke
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from intona.apps.karaoke.attempt import Match
from intona.apps.karaoke.library import Entry
from intona.apps.karaoke.night import Enqueue, Night, Wishes
from intona.apps.karaoke.report import report
from intona.apps.karaoke.scoreboard import Best
from intona.apps.karaoke.scoring import Difficulty
from intona.ui.terminal.karaoke.picker import Picker
from intona.ui.terminal.karaoke.results import draw_results
from intona.ui.terminal.karaoke.song_list import draw_song_list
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
    stage, game = Stage(rehearsal.app.state()), rehearsal.game
    rehearsal.app.scoreboard.bests = [BEST]
    while game.position_s < STILL_S:
        rehearsal.run(STEP_S)
        screen = stage.draw(rehearsal.app.state(), 80, 24)
    save_png(screen, IMAGES / "karaoke.png")
    while not game.is_over:
        rehearsal.run(1)
    save_png(draw_results(report(game.attempt), [BEST], 2, 80, 24), IMAGES / "karaoke-results.png")
    save_png(draw_song_list(_picker(), 80, 24), IMAGES / "karaoke-night.png")


def _picker() -> Picker:
    def entry(artist: str, title: str, details: str, suffix: str) -> Entry:
        return Entry(Path(title + suffix), artist, title, details, "", is_recording=suffix == ".mp3")

    songs = [
        entry("Traditional", "Amazing Grace", "MIDI", ".kar"),
        entry("Traditional", "Auld Lang Syne", "to be made", ".mp3"),
        entry("Traditional", "Greensleeves", "MusicXML", ".mxl"),
        entry("Traditional", "Scarborough Fair", "duet", ".txt"),
        entry("Traditional", "Shenandoah", "to be made", ".mp3"),
    ]
    picker = Picker(night := Night(songs, Wishes()))
    night.bests = {}
    for song, name, score in ((songs[0], "Ann", 8120), (songs[2], "Bo", 6540)):
        night.bests[song.title, song.artist] = Best(score, name)
        night.award(name, score)
    night.handle(Enqueue(4, Wishes("Cy", Difficulty.EASY, -3)))
    night.handle(Enqueue(3, Wishes("Ann & Bo")))
    picker.cursor = 2
    return picker


if __name__ == "__main__":
    main()
