// What a roll shows of notes that go by under its cursor.

import { clamp, countWhile } from "./roll-painting.js";

const PIXELS_A_NOTE = 56;
const LEAST_KEYS = 12;

/**
 * Fewer seconds for a quick song, so that its syllables have room.
 * @param {import("./roll.js").Note[]} notes
 * @param {number} width in pixels
 */
export function spanFor(notes, width) {
  const lengths_s = notes.map((note) => note.offset_s - note.onset_s).sort((a, b) => a - b);
  return clamp((lengths_s[lengths_s.length >> 1] * width) / PIXELS_A_NOTE, width / 400 + 1.5, 9);
}

/**
 * The keys that it shows now, for as long as they hold the notes in view; then the nearest that do.
 * @param {import("./roll.js").Roll} roll
 * @param {number} time_s
 */
export function keysAround({ music: { notes, keys }, plane }, time_s) {
  const first = Math.min(
    countWhile(notes, (note) => note.onset_s < time_s - 1),
    notes.length - 1,
  );
  const end = Math.max(
    countWhile(notes, (note) => note.onset_s < time_s + plane.span_s),
    first + 1,
  );
  const coming = notes.slice(first, end).filter(({ kind }) => kind !== "rap" && kind !== "freestyle");
  if (!coming.length && keys) return keys;
  const pitches = (coming.length ? coming : [notes[first]]).map((note) => note.key);
  const [low, high] = [Math.min(...pitches) - 1, Math.max(...pitches) + 2];
  const size = Math.max(high - low, LEAST_KEYS);
  if (keys && keys.low <= low && high <= keys.high && keys.high - keys.low < size + LEAST_KEYS / 2)
    return keys;
  const margin = (size - (high - low)) / 2;
  return { low: Math.floor(low - margin), high: Math.ceil(high + margin) };
}
