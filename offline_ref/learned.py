"""The default preset on a whole recording at 16 kHz: features, the graph, Viterbi, trigger and note cutter.

`settings` is the preset as nested dictionaries. Pitches are MIDI numbers at A440, and times are frames.
"""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from onnxruntime import InferenceSession

from offline_ref.features import HOP, LOWEST_MIDI, features, fine_pitch, frames_of
from offline_ref.sipth import assigned_pitch, first_note_length
from offline_ref.viterbi import Model, viterbi
from offline_ref.yin import Array

Settings = dict[str, Any]
Mask = NDArray[np.bool_]
SPAN, SETTLED_LAG, NOTE_LAG = 2432, 10, 18


class Result(NamedTuple):
    live: Array
    settled: Array
    note_ons: list[tuple[int, int]]  # the frame that decided it, and the key
    notes: Array  # rows of onset, offset, pitch


def candidates(odds: Array, voiced: Array, frames: Array, centre: int, window_s: float) -> Array:
    """(frames, 3, pitch and probability): the three highest peaks, the first refined from the waveform."""
    found, odds = np.zeros((len(odds), 3, 2)), odds.copy()
    for t, k in np.ndindex(len(odds), 3):
        bins = np.arange(len(odds[t]))[max(odds[t].argmax() - 1, 0) : odds[t].argmax() + 2]
        mass = odds[t, bins].sum()
        found[t, k] = LOWEST_MIDI + odds[t, bins] @ bins / mass / 2 if mass > 1e-4 else 0, mass
        odds[t, bins] = 0
    for t in np.flatnonzero(voiced > 0.02):
        found[t, 0, 0] = fine_pitch(frames[t], centre, found[t, 0, 0], window_s)
    return found


def likeliest_keys(odds: Array, centre: Array) -> tuple[Array, Array]:
    """The pitch near the likeliest key; and each key's chance to lie within 0.7 semitone of the note."""
    pitches = centre[:, None] + np.arange(-16, 16) / 4
    keys = np.ceil(pitches[:, :1]) + np.arange(8)
    away = pitches[:, None] - keys[..., None]
    shares = odds[:, None, :32] * (3.3 - 4 * np.abs(away)).clip(0, 1)
    best = np.arange(len(odds)), shares.sum(2).argmax(1)
    chances = np.zeros((len(odds), 128))
    np.put_along_axis(chances, keys.astype(int), shares.sum(2), axis=1)
    return keys[best] + ((shares * away)[best].sum(1) / chances.max(1)).clip(-0.495, 0.495), chances


def note_ons(cues: Array, keys: Array, ages: Array, trigger: Settings) -> Iterator[tuple[int, int]]:
    """`cues` are rows of: whether a note sounds, its pitch, and the confidence.

    `keys` and `ages` are the chances of each key, and of the nine ages of a new note.
    """
    ages_s, least = np.arange(9) * 0.02 - 0.01, trigger["least_confidence"]
    patience = np.interp(ages_s / trigger["patience_s"], (0.2, 0.33, 0.5, 0.73, 1), (1, 0.3, 1, 0.85, 0))
    needed = least + ages @ patience * (trigger["confidence"] - least)
    frames = {name: round(100 * value) for name, value in trigger.items() if name.endswith("_s")}
    key: int | None = None
    begun: float | None = None
    sent, silent, wrong = -100, 0, 0
    sent_midi = away = 0.0
    for t, (sounds, midi, confidence) in enumerate(cues):
        silent = 0 if sounds else silent + 1
        if silent:
            away, wrong = 0, 0
            key, begun = (None, None) if silent >= frames["release_s"] else (key, begun)
            continue
        begun = t if key is None and begun is None else begun
        error, is_sure = 0 if key is None else abs(midi - key), confidence >= trigger["leave_confidence"]
        cents = 100 * max(error, abs(midi - sent_midi)) * (error > 0.5)
        ramp = np.clip((cents - trigger["leave_cents"]) / trigger["leave_ramp_cents"], 0, 1)
        step = float(cents > trigger["correct_cents"]) if t - sent < frames["repeat_s"] else ramp
        away, wrong = (away + step) * (step > 0), (wrong + 1) * (error > 0.7 and is_sure)
        if ages[t].sum() >= trigger["onset_threshold"]:
            is_new = ((0.01 * (t - sent) - ages_s - trigger["repeat_s"]) / 0.04 + 0.5).clip(0, 1)
            is_wrong = 1 - keys[t, key] if 100 * error > max(trigger["correct_cents"], 50) else 0
            wanted = ages[t] @ (is_new + (1 - is_new) * is_wrong)
            strikes = wanted >= 0.6 and confidence * wanted >= needed[t]
        elif begun is None:
            strikes = (is_sure and away >= max(frames["leave_s"], 1)) or 0 < frames["wrong_key_s"] <= wrong
        else:
            waited = min((t - begun) / frames["patience_s"], 1)
            strikes = confidence >= trigger["confidence"] + waited * (least - trigger["confidence"])
        if strikes:
            key, begun, sent, sent_midi, away, wrong = int(np.floor(midi + 0.5)), None, t, midi, 0, 0
            yield t, key


def runs(mask: Mask) -> NDArray[np.intp]:
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def onset_peaks(onset: Array, threshold: float) -> Iterator[int]:
    """In each run above the threshold that ends, the frame of its last clear rise."""
    for first, last in runs(onset >= threshold):
        peak = first
        for t in range(first, last):
            peak = t if onset[t] > onset[peak] + 0.02 else peak
        if last < len(onset):
            yield peak


def cut_notes(midi: Array, power: Array, onset: Array, notes: Settings) -> Iterator[tuple[int, int, float]]:
    """Each voiced run is cut at the onsets, and each piece by SiPTH's hysteresis, which spares a scoop."""
    shortest, lead_in, scoop = (round(100 * notes[name]) for name in ("min_s", "lead_in_s", "scoop_s"))
    for start, end in runs(midi > 0):
        peaks = [start + t for t in onset_peaks(onset[start:end], notes["onset_threshold"]) if t]
        for first, last in zip([start, *peaks], [*peaks, end], strict=True):
            cut = first
            while cut < last:
                cut += first_note_length(midi[cut:last], notes["area_cents_s"] / 100)
                if cut == last or cut - first >= scoop:
                    if cut - first >= max(shortest, lead_in * (cut == last != end)):
                        held = slice(first + int(notes["attack"] * (cut - first)), cut)
                        yield first, cut, assigned_pitch(midi[held], power[held])
                    first = cut


def run_graph(graph: bytes, by_pitch: Array, by_frame: Array, habit: float) -> list[Array]:
    """All frames in one call, from a state of zeros."""
    session = InferenceSession(graph)
    given = {"by_pitch": by_pitch, "sound": by_frame, "habits": np.tile([1, 1, 1, habit, habit], (128, 1))}
    inputs = {name: values.astype(np.float32) for name, values in given.items()}
    for each in session.get_inputs():
        if each.name not in inputs:  # 128 is the 0 of the layers that work in bytes
            inputs[each.name] = np.full(each.shape, np.uint8(128) if "uint8" in each.type else np.float32(0))
    outputs = session.run(["pitches", "centre", "keys", "ages", "flags"], inputs)
    return [values.astype(float) for values in outputs]


def transcribe(audio: Array, graph: bytes, settings: Settings) -> Result:
    count, network = -(-len(audio) // HOP), settings["network"]
    audio = np.pad(audio, (0, (count + NOTE_LAG + 1) * HOP - len(audio)))
    odds, centre, steps, ages, flags = run_graph(graph, *features(audio), network["habit"])
    frames = frames_of(audio, SPAN)
    live = candidates(odds[:, 0], flags[:, 0], frames, SPAN - 2 * HOP, network["window_s"])
    settled = candidates(odds[:, 2], flags[:, 1], frames, SPAN - 12 * HOP, network["window_s"])

    power = (frames[:, -4 * HOP :] ** 2).mean(1).clip(1e-12)
    is_heard = 10 * np.log10(power) >= network["silence_db"]
    model = Model(*(settings["hmm"][field.name] for field in fields(Model)))
    voiced = flags[:, :2] / (flags[:, :2] + (1 - flags[:, :2]) * network["voiced"] / (1 - network["voiced"]))
    live_voiced, settled_voiced = voiced[:, 0], voiced[SETTLED_LAG:, 1]
    lag = round(100 * settings["hmm"]["settled_lag_s"])
    live_midi = viterbi(live[:count], None, model, live_voiced * is_heard, lag=0)
    settled_voiced = settled_voiced[:count] * is_heard[:count]
    settled_midi = viterbi(settled[SETTLED_LAG:][:count], None, model, settled_voiced, lag)

    sounds = (1 - ages[:, 0]) * is_heard >= network["sounding"]
    key_midi, keys = likeliest_keys(steps, LOWEST_MIDI + centre / 2)
    cues = np.column_stack([sounds, key_midi, keys.max(1)])
    sent = note_ons(cues[:count], keys, ages[:, 1:10], settings["trigger"])
    onset, offset, in_note = flags[NOTE_LAG:, 3:].T
    is_in_note = np.maximum(in_note, onset) >= network["in_note"] + 0.2 * offset
    notes = list(cut_notes(settled_midi * is_in_note, power, onset, settings["notes"]))
    return Result(live_midi, settled_midi, list(sent), np.array(notes))
