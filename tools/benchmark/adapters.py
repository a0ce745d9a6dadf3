"""Run one peer, on its defaults and with a singer's range, in the peers' own environment.

    PEERS_PYTHON adapters.py PEER OUT_DIR AUDIO...

Writes Intona's CSV formats. The last line printed is the CPU time for a second of audio, warm, without
reading or resampling.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
import soxr

LOWEST_HZ, HIGHEST_HZ = 65, 1100
COLUMNS = {"f0": "time,hz", "notes": "onset,offset,midi", "live": "onset,offset,midi,decided"}

Tables = dict[str, list]


class Keyboard:
    """Collects a streaming peer's messages as notes."""

    def __init__(self) -> None:
        self.rows: list[list[float]] = []
        self._down = False

    def release(self, time_s: float) -> None:
        if self._down:
            self.rows[-1][1] = max(time_s, self.rows[-1][0] + 0.01)
        self._down = False

    def press(self, time_s: float, key: float, decided_s: float) -> None:
        self.release(time_s)
        self.rows.append([time_s, time_s, key, decided_s])
        self._down = True


class Peer:
    rate_hz = 16_000

    def __call__(self, audio: np.ndarray) -> Tables:
        raise NotImplementedError

    def hops(self, audio: np.ndarray, size: int) -> zip:
        """Pairs of the time at which a block is complete, and the block."""
        blocks = audio[: len(audio) // size * size].reshape(-1, size)
        return zip((np.arange(1, len(blocks) + 1) * size / self.rate_hz).tolist(), blocks, strict=True)

    def contour(self, hz: np.ndarray, hop: int) -> Tables:
        return {"f0": [(frame * hop / self.rate_hz, value) for frame, value in enumerate(hz)]}


class AubioNotes(Peer):
    rate_hz = 44_100

    def __call__(self, audio: np.ndarray) -> Tables:
        from aubio import notes

        listen, keyboard = notes(buf_size=512, hop_size=256, samplerate=self.rate_hz), Keyboard()
        for heard_s, block in self.hops(audio, 256):
            pressed, _, released = listen(block)
            if pressed:
                keyboard.press(heard_s, pressed, heard_s)
            elif released:
                keyboard.release(heard_s)
        keyboard.release(len(audio) / self.rate_hz)
        return {"live": keyboard.rows}


class EssentiaLive(Peer):
    rate_hz = 44_100

    def __call__(self, audio: np.ndarray) -> Tables:
        from essentia.standard import Audio2Midi

        listen, keyboard = Audio2Midi(sampleRate=self.rate_hz, hopSize=128), Keyboard()
        for heard_s, block in self.hops(audio, 128):
            messages, keys, ago_s = listen(block)[2:]
            if "note_on" in messages:
                keyboard.press(heard_s - ago_s[1], keys[1], heard_s)
            elif messages:
                keyboard.release(heard_s - ago_s[0])
        keyboard.release(len(audio) / self.rate_hz)
        return {"live": keyboard.rows}


class AubioYin(Peer):
    def __call__(self, audio: np.ndarray) -> Tables:
        from aubio import pitch

        listen, rows = pitch("yinfast", 1024, 160, self.rate_hz), []
        for heard_s, block in self.hops(audio, 160):
            hz = listen(block)[0]
            rows.append((heard_s - 0.042, hz * (listen.get_confidence() > 0.7)))  # the window's centre
        return {"f0": [row for row in rows if row[0] >= 0]}


class Praat(Peer):
    def __call__(self, audio: np.ndarray) -> Tables:
        from parselmouth import Sound

        found = Sound(audio, self.rate_hz).to_pitch_ac(0.01, LOWEST_HZ, pitch_ceiling=HIGHEST_HZ)
        return {"f0": list(zip(found.xs(), found.selected_array["frequency"], strict=True))}


class Pyin(Peer):
    def __call__(self, audio: np.ndarray) -> Tables:
        from librosa import pyin

        framing = {"sr": self.rate_hz, "frame_length": 1024, "hop_length": 160}
        return self.contour(pyin(audio, fmin=LOWEST_HZ, fmax=HIGHEST_HZ, fill_na=0, **framing)[0], 160)


class Melodia(Peer):
    rate_hz = 44_100

    def __call__(self, audio: np.ndarray) -> Tables:
        from essentia.standard import EqualLoudness, PredominantPitchMelodia

        return self.contour(PredominantPitchMelodia()(EqualLoudness()(audio))[0], 128)


class Swift(Peer):
    def __init__(self) -> None:
        from swift_f0 import SwiftF0

        self._model = SwiftF0(threads=1)

    def __call__(self, audio: np.ndarray) -> Tables:
        from swift_f0 import segment_notes

        found = self._model.detect(audio, self.rate_hz)
        return {
            "f0": np.column_stack([found.timestamps, found.pitch_hz * (found.confidence >= 0.5)]),
            "notes": [(n.start, n.end, 69 + 12 * np.log2(n.pitch_hz / 440)) for n in segment_notes(found)],
        }


class BasicPitch(Peer):
    rate_hz = 22_050

    def __init__(self) -> None:
        import basic_pitch.inference

        self._predict = basic_pitch.inference.predict
        path = basic_pitch.build_icassp_2022_model_path(basic_pitch.FilenameSuffix.onnx)
        self._model = basic_pitch.inference.Model(path)

    def __call__(self, audio: np.ndarray) -> Tables:
        with tempfile.TemporaryDirectory() as folder:
            soundfile.write(f"{folder}/take.wav", audio, self.rate_hz)
            *_, notes = self._predict(f"{folder}/take.wav", self._model)
        return {"notes": sorted(note[:3] for note in notes)}


class BasicPitchChoir(BasicPitch):
    """Its notes dealt out by height: the outer parts first."""

    def __call__(self, audio: np.ndarray) -> Tables:
        notes, tables = super().__call__(audio)["notes"], {f"{part}.f0": [] for part in "SATB"}
        for time_s in np.arange(0, len(audio) / self.rate_hz, 0.01):
            keys = sorted(key for onset_s, offset_s, key in notes if onset_s <= time_s < offset_s)[:4]
            sung = dict(zip(("", "S", "BS", "BAS", "BTAS")[len(keys)], keys, strict=True))
            for part in "SATB":
                tables[f"{part}.f0"].append(
                    (time_s, 440 * 2 ** ((sung[part] - 69) / 12) if part in sung else 0)
                )
        return tables


PEERS = {
    "aubio-notes": AubioNotes,
    "essentia-live": EssentiaLive,
    "aubio-yin": AubioYin,
    "praat": Praat,
    "pyin": Pyin,
    "melodia": Melodia,
    "swiftf0": Swift,
    "basic-pitch": BasicPitch,
    "basic-pitch-choir": BasicPitchChoir,
}


def main(name: str, out: str, *paths: str) -> None:
    peer, spent_s, samples = PEERS[name](), 0.0, 0
    for path in map(Path, paths):
        audio = soxr.resample(*soundfile.read(path, dtype="float32"), peer.rate_hz)
        if not samples:
            peer(audio[: 2 * peer.rate_hz])
        spent_s -= time.process_time()
        tables = peer(audio)
        spent_s += time.process_time()
        samples += len(audio)
        for kind, rows in tables.items():
            lines = [COLUMNS[kind.rpartition(".")[2]], *(",".join(f"{x:.7g}" for x in row) for row in rows)]
            Path(out, f"{path.stem}.{kind}.csv").write_text("\n".join(lines) + "\n")
    print(spent_s * peer.rate_hz / samples)


if __name__ == "__main__":
    main(*sys.argv[1:])
