// A note under the pointer: its ends and its pitch are dragged. It is drawn where it is held, until Python answers.

import { clamp } from "../../modules/roll-painting.js";

/**
 * @typedef {import("./editor.js").Note} Note
 * @typedef {import("../../modules/roll-gestures.js").Point} Point
 */

const EDGE_PX = 9;
const LEAST_S = 0.02;

/**
 * @param {import("./editor.js").Editor} editor
 * @param {() => void} type Lets a syllable be typed.
 */
export function letNotesBeDragged(editor, type) {
  const { roll } = editor;
  const { plane, canvas } = roll;

  /**
   * @param {Point} point
   * @returns {{note: Note, grip: "start" | "end" | "body"} | null}
   */
  function hold(point) {
    const note = /** @type {Note | null} */ (roll.noteAt(point));
    if (!note) return null;
    const [from, to] = [plane.x(note.onset_s), plane.x(note.offset_s)];
    const edge = Math.min(EDGE_PX, (to - from) / 4);
    return { note, grip: point.x < from + edge ? "start" : point.x > to - edge ? "end" : "body" };
  }

  roll.grab = (from) => {
    const held = hold(from);
    if (!held) return null;
    const { note } = held;
    const { onset_s, offset_s, key } = note;
    /** @type {"start" | "end" | "body" | "pitch" | "time"} */
    let grip = held.grip;
    let hasBegun = false;
    const putBack = () => {
      Object.assign(note, { onset_s, offset_s, key });
      roll.redraw();
    };
    return {
      move({ x, y }) {
        if (!hasBegun) {
          editor.choose(note.id);
          // The first movement decides, so that a new pitch never moves the note in time as well.
          if (Math.abs(y - from.y) > Math.abs(x - from.x)) grip = "pitch";
          else if (grip === "body") grip = "time";
          hasBegun = true;
        }
        const by_s = (x - from.x) / plane.pixelsPerSecond;
        if (grip === "pitch") note.key = clamp(key + Math.round((from.y - y) / plane.keyHeight), 0, 127);
        if (grip === "start") note.onset_s = Math.min(onset_s + by_s, offset_s - LEAST_S);
        if (grip === "end") note.offset_s = Math.max(offset_s + by_s, onset_s + LEAST_S);
        if (grip === "time") Object.assign(note, { onset_s: onset_s + by_s, offset_s: offset_s + by_s });
        roll.redraw();
      },
      drop() {
        const ends = {
          onset_s: grip === "end" ? null : note.onset_s,
          offset_s: grip === "start" ? null : note.offset_s,
        };
        if (grip !== "pitch") editor.editNote("Move", ends).then(putBack);
        else if (note.key !== key) editor.editNote("Transpose", { semitones: note.key - key }).then(putBack);
      },
      cancel: putBack,
    };
  };
  canvas.addEventListener("pointermove", ({ offsetX: x, offsetY: y, buttons }) => {
    const grip = hold({ x, y })?.grip;
    if (!buttons) canvas.style.cursor = !grip ? "" : grip === "body" ? "move" : "ew-resize";
  });
  canvas.addEventListener("dblclick", ({ offsetX: x, offsetY: y }) => {
    if (roll.noteAt({ x, y })) type();
    else if (y > plane.top) editor.add(plane.timeAt(x), clamp(Math.round(plane.midiAt(y)), 0, 127));
  });
}
