"""The colours of every screen. Nothing is said by colour alone."""

from intona.ui.tuner import grade_of

PAPER = "#14161c"
INK = "#d8dce6"
BASE = f"{INK} on {PAPER}"

GOOD = "#5fd787"
NEAR = "#ffd75f"
OFF = "#ff7a6b"
ACCENT = "#5fafff"
DIM = "#7c8496"
FAINT = "#4a505e"
WARNING = "bold #ffaf5f"
BANNER = "bold #14161c on #ffaf5f"
PART_COLOURS = ("#ff87af", "#ffd75f", "#5fd7d7", "#87afff", "#afd75f", "#d7afff", "#ffaf5f", "#d8dce6")

WHITE_KEY_LANE = "on #1e212a"
NOTE_BAR = "on #274466"
WHITE_KEY = "#20232b on #c4c9d4"
BLACK_KEY = "#8a92a4 on #0b0c10"
PLAYED_KEY = f"bold #0b0c10 on {ACCENT}"


def cents_style(cents: float) -> str:
    return {"good": GOOD, "near": NEAR, "off": OFF}[grade_of(cents)]
