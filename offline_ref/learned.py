"""The presets `solo` and `mix` on a whole recording at 16 kHz: networks, Viterbi, trigger and note cutter.

`settings` is the preset as nested dictionaries. Pitches are MIDI numbers at A440, and times are frames.
"""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, softmax

from offline_ref import networks
from offline_ref.features import HOP, LOWEST_MIDI, features, fine_pitch, frames_of
from offline_ref.networks import Weights
from offline_ref.sipth import assigned_pitch, first_note_length
from offline_ref.viterbi import Model, viterbi
from offline_ref.yin import Array

Settings = dict[str, Any]
Mask = NDArray[np.bool_]
MAINS_MIDI = np.array([34.506, 43.350, 46.506])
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


def announcements(ages: Array, threshold: float) -> tuple[Array, Array]:
    """Each frame's chance of a note that is new, at least 60 ms younger than the last; and its age."""
    ages_s, last_s = (np.arange(7) - 0.5) * 0.02, np.inf
    fresh, age_s = np.zeros((2, len(ages)))
    for t, odds in enumerate(ages[:, 1:8]):
        last_s += 0.01
        odds = odds * (ages_s + 0.06 <= last_s)
        fresh[t], age_s[t] = odds.sum(), odds @ ages_s / (odds.sum() + 1e-9)
        last_s = age_s[t] if fresh[t] >= threshold else last_s
    return fresh, age_s


def hold_tones(midi: Array, centre: Array, periodicity: Array, now: Array, later: Array) -> None:
    """A dead steady pitch that is not the mains' goes on sounding, whatever the logits said."""
    is_steady = (np.abs(np.diff(midi, prepend=0)) < 0.025) & (periodicity > 1)
    for first, last in runs(is_steady & (np.abs(midi[:, None] - MAINS_MIDI) >= 0.025).all(1)):
        if last - first > 25:
            now[first + 25 : last, 44:] = later[first + 25 : last + SETTLED_LAG - 1, 0] = 20
            away = (centre - midi)[first + 25 : last, None] + np.arange(-16, 17) / 4
            now[first + 25 : last, :33] = -20 * away**2
            later[first + 25 : last + NOTE_LAG - 1, [1, 3]] = -20, 20


def note_ons(cues: Array, keys: Array, ages: Array, trigger: Settings) -> Iterator[tuple[int, int]]:
    """`cues` are rows of: a new note's chance, its age, whether a note sounds, its pitch, the confidence.

    `keys` and `ages` are the chances of each key, and of the nine ages of a new note.
    """
    ages_s, least = np.arange(9) * 0.02 - 0.01, trigger["least_confidence"]
    patience = np.interp(ages_s / trigger["patience_s"], (0.2, 0.33, 0.5, 0.73, 1), (1, 0.45, 0.85, 0.7, 0))
    needed = least + ages @ patience * (trigger["confidence"] - least)
    frames = {name: round(100 * value) for name, value in trigger.items() if name.endswith("_s")}
    key: int | None = None
    begun: float | None = None
    sent, silent, wrong = -100, 0, 0
    sent_midi = away = 0.0
    armed = True
    for t, (fresh, age_s, sounds, midi, confidence) in enumerate(cues):
        if armed and fresh >= trigger["onset_threshold"]:
            armed, begun = False, t - 100 * max(age_s, 0)
        armed = armed or fresh < 0.6 * trigger["onset_threshold"]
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
            strikes = confidence * ages[t] @ (is_new + (1 - is_new) * is_wrong) >= needed[t]
            begun = begun if key is None and not strikes else None
        elif begun is None:
            strikes = (is_sure and away >= max(frames["leave_s"], 1)) or 0 < frames["wrong_key_s"] <= wrong
        else:
            waited = min((t - begun) / frames["patience_s"], 1)
            if confidence < trigger["confidence"] + waited * (least - trigger["confidence"]):
                continue
            strikes, begun = key is None or step > 0 or begun - sent >= frames["repeat_s"], None
        if strikes:
            key, sent, sent_midi, away, wrong = int(np.floor(midi + 0.5)), t, midi, 0, 0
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


def coda(midi: Array, power: Array, is_in_note: Mask, first: int, last: int, longest_s: float) -> int:
    """For how long a note's pitch goes on after its last frame, unless that leads into the next note."""
    is_loud = power[: len(midi)] > power[(first + last) // 2] * 10**-1.2
    goes_on = ((np.abs(midi - midi[last - 1]) < 1) & is_loud & ~is_in_note)[last:]
    frames = int(np.append(goes_on[: round(100 * longest_s)], False).argmin())
    return 0 if np.append(is_in_note & (midi > 0), False)[last + frames] else frames


def transcribe(audio: Array, pitch_weights: Weights, note_weights: Weights, settings: Settings) -> Result:
    count, network = -(-len(audio) // HOP), settings["network"]
    audio = np.pad(audio, (0, (count + NOTE_LAG + 1) * HOP - len(audio)))
    by_pitch, by_frame, periodicity = features(audio)
    logits, frame_logits, states = networks.pitch_network(pitch_weights, by_pitch, by_frame)
    odds, flags, frames = softmax(logits, axis=1), expit(frame_logits[:, :5]), frames_of(audio, SPAN)
    is_periodic = periodicity[np.arange(len(odds)), odds[..., 1].argmax(1)] > 1
    live = candidates(odds[..., 0], flags[:, 0] + is_periodic, frames, SPAN - 2 * HOP, network["window_s"])
    settled = candidates(
        odds[..., 2], flags[:, 1] + is_periodic, frames, SPAN - 12 * HOP, network["window_s"]
    )

    held_s = [networks.held_seconds(live[:, 0, 0], flags[:, 0], span_s) for span_s in (30, 3)]
    key_inputs, centre = networks.key_inputs(odds, periodicity, held_s)
    contour = networks.contour_inputs(live[:, 0, 0], flags[:, 0], settled[:, 0, 0], centre)
    first_ages = softmax(frame_logits[:, 5:], axis=1)
    singer, mains = networks.singer_inputs(odds[..., 1], first_ages), networks.repetition(frames)
    holding = flags[:, 0] * first_ages[:, -1]
    tuning = networks.tuning_inputs(live[:, 0, 0], holding, centre, key_inputs[:, 33:49])
    inputs = np.hstack([key_inputs, contour, singer, tuning, mains, by_frame, states, flags, first_ages])
    now, later = networks.note_network(note_weights, inputs)
    if network["weights"] == "solo":
        hold_tones(live[:, 0, 0], centre, key_inputs[:, 41], now, later)

    power = (frames[:, -4 * HOP :] ** 2).mean(1).clip(1e-12)
    is_heard = 10 * np.log10(power) >= network["silence_db"]
    bias, model = np.log(1 / network["voiced"] - 1), Model(*(settings["hmm"][f.name] for f in fields(Model)))
    live_voiced, settled_voiced = expit(now[:, 45] + bias), expit(later[SETTLED_LAG:, 0] + bias)
    lag = round(100 * settings["hmm"]["settled_lag_s"])
    live_midi = viterbi(live[:count], None, model, live_voiced * is_heard, lag=0)
    settled_voiced = settled_voiced[:count] * is_heard[:count]
    settled_midi = viterbi(settled[SETTLED_LAG:][:count], None, model, settled_voiced, lag)

    ages = softmax(now[:, 33:45], axis=1)
    sounds = (1 - ages[:, 0]) * is_heard >= network["sounding"]
    fresh = announcements(ages, settings["trigger"]["onset_threshold"])
    key_midi, keys = likeliest_keys(softmax(now[:, :33], axis=1), centre)
    has_lasted = np.convolve(ages[:, 0] < 0.9, np.ones(8))[: len(ages)] == 8
    may_be_buzz = (np.abs(key_midi[:, None] - MAINS_MIDI) < 0.6).any(1) & ~has_lasted
    may_be_buzz |= (np.abs(live[:, :1, 0] - MAINS_MIDI) < 0.025).any(1)
    cues = np.column_stack([*fresh, sounds, key_midi, keys.max(1) * ~may_be_buzz])
    sent = note_ons(cues[:count], keys, ages[:, 1:10], settings["trigger"])
    onset, offset, in_note = expit(later[NOTE_LAG:, 1:]).T
    is_in_note = np.maximum(in_note, onset) >= network["in_note"] + 0.2 * offset
    notes = [
        (first, last + coda(settled_midi, power, is_in_note, first, last, settings["notes"]["coda_s"]), pitch)
        for first, last, pitch in cut_notes(settled_midi * is_in_note, power, onset, settings["notes"])
    ]
    return Result(live_midi, settled_midi, list(sent), np.array(notes))
