"""Accuracy against delay: the share of live notes that are right by each deadline."""

from pathlib import Path

from matplotlib.figure import Figure

from tools.benchmark.accuracy import LIVE_SYSTEMS, Judge
from tools.benchmark.adapters import PEERS

PANELS = {
    "live_F60": "Right key within 60 ms (F-measure)",
    "live_precision": "Share of note-ons that are right",
}


def plot(judge: Judge, path: Path) -> None:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for axes, (name, title) in zip(figure.subplots(1, 2, sharey=True), PANELS.items(), strict=True):
        points = {
            system: (scores["live_delay_ms"], scores[name])
            for system in LIVE_SYSTEMS
            for scores in [judge.scores(system, "ssvd")]
        }
        axes.plot(
            *zip(*(points[system] for system in points if system.startswith("solo")), strict=True),
            color="teal",
        )
        for index, (system, point) in enumerate(points.items()):
            colour = "dimgray" if system in PEERS else "teal"
            label = {"solo": "balanced"}.get(system, system.removeprefix("solo "))
            axes.plot(*point, "o", color=colour)
            axes.annotate(
                label,
                point,
                xytext=(0, -14 if index % 2 == 0 else 7),
                textcoords="offset points",
                color=colour,
                ha="center",
            )
        axes.set(title=title, xlabel="median delay of the right note-ons, ms", xlim=(0, 100), ylim=(0, 1))
        axes.grid(alpha=0.25)
    figure.savefig(path, dpi=90)
