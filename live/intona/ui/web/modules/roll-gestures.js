// Pointers, the wheel and keys on a roll.

import { clamp } from "./roll-painting.js";

/**
 * @typedef {import("./roll.js").Roll} Roll
 * @typedef {{x: number, y: number}} Point
 *
 * @typedef {object} Drag What follows a pointer from its press.
 * @property {(point: Point) => void} move
 * @property {() => void} [drop]
 * @property {() => void} [cancel]
 */

export const ZOOM_STEP = 1.6;
const DRAG_PX = 4;
const LEAST_LOOP_S = 0.25;

/**
 * @param {Roll} roll
 * @param {HTMLCanvasElement} canvas
 */
export function followPointers(roll, canvas) {
  const { plane } = roll;
  /** @type {Map<number, number>} */
  const fingers = new Map(); // each one's x
  /** @type {{from: Point, drag: Drag, hasMoved: boolean} | null} */
  let press = null;
  /** @param {MouseEvent} event */
  const pointOf = (event) => ({ x: event.offsetX, y: event.offsetY });
  const spread = () => Math.abs([...fingers.values()].reduce((a, b) => a - b)) + 20;

  /** @type {(from: Point) => Drag} */
  const scrolling = (from) => {
    const { start_s } = plane;
    return { move: ({ x }) => roll.scroll(start_s - (x - from.x) / plane.pixelsPerSecond) };
  };
  /** @type {(from: Point) => Drag} */
  const looping = (from) => ({
    move({ x }) {
      const [start_s, end_s] = [from.x, x].map((each) => plane.timeAt(each)).sort((a, b) => a - b);
      roll.set({ loop: { start_s, end_s: Math.max(end_s, start_s + LEAST_LOOP_S) } });
    },
    drop: () => roll.emit("loop", roll.music.loop),
  });
  const giveUp = () => {
    press?.drag.cancel?.();
    press = null;
  };

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    fingers.set(event.pointerId, event.offsetX);
    if (fingers.size > 1) return giveUp();
    const from = pointOf(event);
    const loops = roll.hears("loop") && (from.y < plane.top || event.shiftKey);
    press = { from, drag: loops ? looping(from) : (roll.grab(from) ?? scrolling(from)), hasMoved: false };
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!fingers.has(event.pointerId)) return;
    const before = spread();
    fingers.set(event.pointerId, event.offsetX);
    if (fingers.size === 2)
      roll.zoom(spread() / before, plane.timeAt([...fingers.values()].reduce((a, b) => a + b) / 2));
    if (!press) return;
    const point = pointOf(event);
    press.hasMoved ||= Math.hypot(point.x - press.from.x, point.y - press.from.y) > DRAG_PX;
    if (press.hasMoved) press.drag.move(point);
  });
  canvas.addEventListener("pointerup", (event) => {
    fingers.delete(event.pointerId);
    if (press?.hasMoved) press.drag.drop?.();
    else if (press) {
      roll.emit("seek", plane.timeAt(Math.max(press.from.x, plane.left)));
      const note = roll.noteAt(press.from);
      if (note) roll.reach(note);
    }
    press = null;
  });
  canvas.addEventListener("pointercancel", (event) => {
    fingers.delete(event.pointerId);
    giveUp();
  });
  canvas.addEventListener(
    "wheel",
    (event) => {
      const zooms = event.ctrlKey || event.metaKey; // a pinch on a touchpad comes as this
      const sideways = event.shiftKey
        ? event.deltaX || event.deltaY
        : Math.abs(event.deltaX) > Math.abs(event.deltaY) && event.deltaX;
      if (zooms) roll.zoom(Math.exp(-clamp(event.deltaY, -40, 40) / 100), plane.timeAt(event.offsetX));
      else if (sideways) roll.scroll(plane.start_s + sideways / plane.pixelsPerSecond);
      if (zooms || sideways) event.preventDefault();
    },
    { passive: false },
  );
}

/**
 * A click or a drag on the strip that shows the whole brings that place into view.
 * @param {Roll} roll
 * @param {HTMLElement} strip
 */
export function followOverview(roll, strip) {
  /** @param {PointerEvent} event */
  const bring = (event) => {
    const { left, width } = strip.getBoundingClientRect();
    const { start_s, end_s } = roll.music;
    roll.scroll(start_s + ((event.clientX - left) / width) * (end_s - start_s) - roll.plane.span_s / 2);
  };
  strip.addEventListener("pointerdown", (event) => {
    strip.setPointerCapture(event.pointerId);
    bring(event);
  });
  strip.addEventListener("pointermove", (event) => strip.hasPointerCapture(event.pointerId) && bring(event));
}

/**
 * A screen takes a key for itself by preventing its default on the way down to the roll.
 * @param {Roll} roll
 * @param {HTMLElement} element
 */
export function followKeys(roll, element) {
  const { plane } = roll;
  const line = (wanted = roll.music.part ?? roll.chosen?.part ?? 0) =>
    roll.music.notes.filter(({ part = 0 }) => part === wanted);
  /** @param {1 | -1} way */
  const step = (way) => {
    const notes = line();
    const index = roll.chosen ? notes.indexOf(roll.chosen) : -1;
    const from_s = clamp(roll.cursor_s ?? -Infinity, plane.start_s, plane.end_s);
    roll.reach(
      index < 0 ? (notes.find((note) => note.offset_s > from_s) ?? notes.at(-1)) : notes[index + way],
    );
  };
  /** @param {1 | -1} way */
  const cross = (way) => {
    if (roll.music.part !== null || !roll.chosen) return;
    const { part = 0, onset_s } = roll.chosen;
    const notes = line(part + way);
    roll.reach(notes.find((note) => note.offset_s > onset_s + 0.05) ?? notes.at(-1));
  };
  /** @type {Record<string, () => void>} */
  const actions = {
    ArrowRight: () => step(1),
    ArrowLeft: () => step(-1),
    ArrowDown: () => cross(1),
    ArrowUp: () => cross(-1),
    Home: () => roll.reach(line()[0]),
    End: () => roll.reach(line().at(-1)),
    PageDown: () => roll.scroll(plane.start_s + 0.8 * plane.span_s),
    PageUp: () => roll.scroll(plane.start_s - 0.8 * plane.span_s),
    Enter: () => roll.chosen && roll.emit("seek", roll.chosen.onset_s),
    "+": () => roll.zoom(ZOOM_STEP),
    "=": () => roll.zoom(ZOOM_STEP),
    "-": () => roll.zoom(1 / ZOOM_STEP),
  };
  element.addEventListener("keydown", (event) => {
    if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey || !actions[event.key])
      return;
    event.preventDefault();
    actions[event.key]();
  });
}
