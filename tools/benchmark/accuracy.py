"""Every system on every set that suits it, scored by the same code."""

import functools
from pathlib import Path

import intona
from intona.apps.evaluation import Scores, mean_scores, read_labels, score_paths, score_transcription
from tools.benchmark.adapters import PEERS
from tools.benchmark.peers import run_peer

Table = list[list[str]]

LIVE_SYSTEMS = ("solo fast", "solo", "solo steady", "rules", "classic", "aubio-notes", "essentia-live")
# For each table: its columns as (set, figure), and its rows. A preset may be followed by a response.
TABLES = {
    "live": (
        [
            *(("ssvd", figure) for figure in ("live_F60", "live_F150", "live_precision", "live_delay_ms")),
            ("ssvd-room", "live_F150"),
            ("noise", "note-ons"),
        ],
        LIVE_SYSTEMS,
    ),
    "live-words": (
        [("pjs", figure) for figure in ("live_F60", "live_F150", "live_precision", "live_delay_ms")],
        LIVE_SYSTEMS,
    ),
    "notes": (
        [
            *((name, figure) for name in ("ssvd", "pjs") for figure in ("COn", "COnP", "COnPOff")),
            ("ssvd-room", "COnP"),
            ("vocadito", "COnP"),
        ],
        ("solo", "rules", "classic", "sipth", "swiftf0", "basic-pitch"),
    ),
    "contour": (
        [(name, figure) for name in ("mir1k", "vocadito") for figure in ("rpa", "overall")],
        ("solo", "rules", "swiftf0", "praat", "pyin", "aubio-yin"),
    ),
    "accompanied": (
        [(name, figure) for name in ("mir1k-0db", "adc2004", "mir1k-reed") for figure in ("rpa", "overall")],
        ("solo", "dual", "sutton", "rao", "melodia", "swiftf0"),
    ),
    "choir": (
        [(name, figure) for name in ("csd", "choralsynth") for figure in ("multipitch_F", "voice_F")],
        ("choir", "mcleod", "basic-pitch-choir"),
    ),
}


class Judge:
    """The peers' output does not change, so it is kept in `runs`."""

    def __init__(self, check: Path, peers_python: Path, runs: Path) -> None:
        self._check, self._peers_python, self._runs = check, peers_python, runs
        self.scores = functools.cache(self._measure)

    def table(self, name: str) -> Table:
        columns, systems = TABLES[name]
        rows = [["", *(f"{data} {figure.removeprefix('live_')}" for data, figure in columns)]]
        for system in systems:
            rows.append(
                [
                    row_label(system),
                    *(_cell(figure, self.scores(system, data)[figure]) for data, figure in columns),
                ]
            )
        return rows

    def _measure(self, system: str, data: str) -> Scores:
        recordings = sorted((self._check / data).glob("*.flac"))
        if system in PEERS:
            return self._measure_peer(system, data, recordings)
        preset, *response = system.split()
        config = intona.load_config(preset, trigger={"response": response[0]} if response else {})
        heard = {path: intona.transcribe(path, config=config) for path in recordings}
        if data == "noise":
            return {"note-ons": sum(len(take.live_notes) for take in heard.values())}
        return mean_scores(score_transcription(path, take) for path, take in heard.items())

    def _measure_peer(self, peer: str, data: str, recordings: list[Path]) -> Scores:
        out = self._runs / peer / data
        if not out.exists():
            unfinished = out.with_suffix(".part")
            unfinished.mkdir(parents=True, exist_ok=True)
            run_peer(self._peers_python, peer, recordings, unfinished)
            unfinished.rename(out)
        if data == "noise":
            return {"note-ons": sum(len(read_labels(path)) for path in out.glob("*.live.csv"))}
        return mean_scores(score_paths(self._check / data, out).values())


def row_label(system: str) -> str:
    preset, *response = system.split()
    return system if system in PEERS else ", ".join([f"**`{preset}`**", *response])


def _cell(figure: str, value: float) -> str:
    return f"{value:.0f}" if figure in ("note-ons", "live_delay_ms") else f"{value:.3f}"
