// Notes and sung pitch against time, on a canvas: for the tuner, practice, karaoke, the editor and the saved page.

import { followKeys, followOverview, followPointers } from "./roll-gestures.js";
import { COLOURS, clamp, clockText, countWhile, Painting, Plane } from "./roll-painting.js";

/**
 * @typedef {import("./roll-painting.js").Note} Note
 * @typedef {import("./roll-painting.js").Contour} Contour
 * @typedef {import("./roll-painting.js").Music} Music
 * @typedef {import("./roll-painting.js").Span} Span
 * @typedef {import("./roll-gestures.js").Point} Point
 *
 * @typedef {object} RollEvents
 * @property {number} seek The time of a click, or of the chosen note when Enter is pressed.
 * @property {Note} choose A note that the user reached, by pointer or by keys.
 * @property {Span | null} loop What was dragged over on the ruler.
 * @property {Span} scroll What is in view after the user moved it.
 *
 * @typedef {object} RollOptions
 * @property {string} label
 * @property {boolean} [hasRuler]
 * @property {boolean} [hasOverview] A strip below, with the whole of it.
 * @property {boolean} [isInteractive]
 * @property {number | null} [cursorAt] A share of the width: the cursor stays there, and the view moves.
 */

const LEAST_SPAN_S = 0.5;
const LEAST_KEYS = 12;
const RUNS_ON_S = 0.3; // how far the cursor runs on with no news
const GLIDE_S = 0.12;
const REACH_PX = 14; // how far from a note a pointer may land

export class Roll {
  plane = new Plane();
  /** @type {Music} */
  music = {
    notes: [],
    contours: [],
    bars: [],
    parts: [],
    part: null,
    names: [],
    keys: null,
    start_s: -Infinity,
    end_s: Infinity,
    loop: null,
  };
  /** @type {Note | null} */
  chosen = null;
  /** @type {number | null} */
  cursor_s = null;
  /**
   * A screen that lets notes be dragged says here what a press takes hold of.
   * @type {(point: Point) => import("./roll-gestures.js").Drag | null}
   */
  grab = () => null;

  /** @type {Map<string, ((value: any) => void)[]>} */
  #handlers = new Map();
  /** @type {import("./roll-painting.js").Look | null} */
  #look = null;
  /** @type {import("./roll-painting.js").Keys | null} */
  #fitted = null;
  /** @type {{time_s: number, at_ms: number} | null} */
  #running = null;
  #frame = 0;
  #drawn_ms = -Infinity;
  #isOverviewStale = true;
  #hasRuler;
  #speech;
  #overview;
  #resizing;
  #scheme = matchMedia("(prefers-color-scheme: dark)");

  /**
   * @param {HTMLElement} element It gives the roll its size, and its text's.
   * @param {RollOptions} options
   */
  constructor(
    element,
    { label, hasRuler = true, hasOverview = false, isInteractive = true, cursorAt = null },
  ) {
    /** @type {<Tag extends keyof HTMLElementTagNameMap>(parent: Element, tag: Tag, className: string) => HTMLElementTagNameMap[Tag]} */
    const add = (parent, tag, className) =>
      parent.appendChild(Object.assign(document.createElement(tag), { className }));
    this.element = element;
    this.cursorAt = cursorAt;
    this.#hasRuler = hasRuler;
    element.classList.add("roll");
    element.setAttribute("role", isInteractive ? "application" : "img");
    element.setAttribute("aria-label", label);
    this.canvas = add(add(element, "div", "roll-view"), "canvas", "");
    // For tests and benchmarks, which have only the page to go by.
    Object.assign(this.canvas, { roll: this });
    this.#speech = add(element, "div", "roll-speech");
    if (hasOverview) {
      const strip = add(element, "div", "roll-overview");
      this.#overview = {
        canvas: add(strip, "canvas", ""),
        view: add(strip, "div", "roll-window"),
        cursor: add(strip, "div", "roll-cursor"),
      };
      followOverview(this, strip);
    }
    if (isInteractive) {
      element.tabIndex = 0;
      element.setAttribute("aria-roledescription", "piano roll");
      element.setAttribute(
        "aria-description",
        "The left and right arrows go from note to note. Plus and minus zoom.",
      );
      this.#speech.setAttribute("aria-live", "polite");
      followPointers(this, this.canvas);
      followKeys(this, element);
    }
    this.#resizing = new ResizeObserver(this.restyle);
    this.#resizing.observe(this.canvas);
    this.#scheme.addEventListener("change", this.restyle);
  }

  destroy() {
    cancelAnimationFrame(this.#frame);
    this.#resizing.disconnect();
    this.#scheme.removeEventListener("change", this.restyle);
    this.element.replaceChildren();
  }

  /** Reads the size, the font and the colours again. */
  restyle = () => {
    this.#look = null;
    this.redraw();
  };

  /**
   * @template {keyof RollEvents} Name
   * @param {Name} name
   * @param {(value: RollEvents[Name]) => void} handler
   */
  on(name, handler) {
    this.#handlers.set(name, [...(this.#handlers.get(name) ?? []), handler]);
  }

  /** @param {keyof RollEvents} name */
  hears(name) {
    return this.#handlers.has(name);
  }

  /**
   * @template {keyof RollEvents} Name
   * @param {Name} name
   * @param {RollEvents[Name]} value
   */
  emit(name, value) {
    for (const handler of this.#handlers.get(name) ?? []) handler(value);
  }

  /** @param {Partial<Music>} music */
  set(music) {
    Object.assign(this.music, music);
    if (music.notes || music.contours) this.#fitted = null;
    if (music.names && Boolean(music.names.length) !== Boolean(this.plane.left)) this.#look = null;
    this.#isOverviewStale = true;
    this.redraw();
  }

  /**
   * Adds frames to a live contour, and forgets those that are older than `kept_s`.
   * @param {number} index
   * @param {Contour} frames
   */
  extend(index, frames, kept_s = Infinity) {
    const contour = (this.music.contours[index] ??= {
      times_s: [],
      midi: [],
      grades: frames.grades && [],
      part: index,
    });
    const since_s = (frames.times_s.at(-1) ?? -Infinity) - kept_s;
    const old = countWhile(contour.times_s, (time_s) => time_s < since_s);
    // Frames that come again take the place of those that came before.
    const standing = countWhile(contour.times_s, (time_s) => time_s < (frames.times_s[0] ?? Infinity));
    for (const name of /** @type {const} */ (["times_s", "midi", "grades"])) {
      const values = /** @type {unknown[] | undefined} */ (contour[name]);
      if (!values) continue;
      values.length = standing;
      for (const value of frames[name] ?? []) values.push(value);
      values.splice(0, old - (old % 1024));
    }
    this.#fitted = null;
    this.redraw();
  }

  /**
   * Puts the cursor at a time. While it is running, it goes on by itself until the next call.
   * @param {number | null} time_s
   */
  track(time_s, isRunning = false) {
    // News that is a moment late must not pull the cursor back.
    const ahead_s = isRunning && this.#running && time_s !== null ? (this.cursor_s ?? 0) - time_s : 0;
    this.#running = isRunning && time_s !== null ? { time_s, at_ms: performance.now() } : null;
    if (ahead_s <= 0 || ahead_s > RUNS_ON_S) this.cursor_s = time_s;
    this.redraw();
  }

  /**
   * @param {number} start_s
   * @param {number} span_s
   */
  show(start_s, span_s = this.plane.span_s) {
    const { music, plane } = this;
    plane.span_s = clamp(span_s, LEAST_SPAN_S, Math.max(music.end_s - music.start_s, LEAST_SPAN_S));
    plane.start_s = Math.max(Math.min(start_s, music.end_s - plane.span_s), music.start_s);
    this.redraw();
  }

  /**
   * As `show`, at the user's hand.
   * @param {number} start_s
   * @param {number} span_s
   */
  scroll(start_s, span_s = this.plane.span_s) {
    this.show(start_s, span_s);
    this.emit("scroll", { start_s: this.plane.start_s, end_s: this.plane.end_s });
  }

  /**
   * @param {number} factor
   * @param {number} [around_s] The time that stays in place. Else the cursor's, or the middle.
   */
  zoom(factor, around_s) {
    const { start_s, end_s, span_s } = this.plane;
    const cursor_s = this.cursor_s ?? NaN;
    around_s ??= cursor_s >= start_s && cursor_s <= end_s ? cursor_s : (start_s + end_s) / 2;
    this.show(start_s, Math.min(span_s / factor, 3600));
    this.show(around_s - ((around_s - start_s) * this.plane.span_s) / span_s);
  }

  /** Shows the first notes, with room for each one's word. */
  showBeginning() {
    const { notes, start_s } = this.music;
    const lengths_s = notes.map((note) => note.offset_s - note.onset_s).sort((a, b) => a - b);
    const span_s = clamp(((lengths_s[lengths_s.length >> 1] ?? 0.5) * this.element.clientWidth) / 36, 3, 30);
    this.show((notes[0]?.onset_s ?? start_s) - 0.05 * span_s, span_s);
  }

  /**
   * Marks a note, and tells nobody.
   * @param {Note | null} note
   */
  choose(note) {
    this.chosen = note;
    this.redraw();
  }

  /**
   * Marks a note as the user's choice: it is brought into view and read out.
   * @param {Note | undefined} note
   */
  reach(note) {
    if (!note) return;
    const { plane, music } = this;
    if (
      note.offset_s < plane.start_s + 0.02 * plane.span_s ||
      note.onset_s > plane.end_s - 0.05 * plane.span_s
    ) {
      this.scroll(note.onset_s - 0.3 * plane.span_s);
    }
    this.choose(note);
    this.say(
      note.label ||
        [music.names[Math.round(note.key)], note.word, clockText(note.onset_s, 1)].filter(Boolean).join(", "),
    );
    this.emit("choose", note);
  }

  /** @param {string} text For a screen reader. */
  say(text) {
    this.#speech.textContent = text;
  }

  /**
   * The nearest note of the chosen part, or of any, if it is within a finger's reach.
   * @param {Point} point
   */
  noteAt({ x, y }) {
    const { plane, music } = this;
    let [nearest, least] = [/** @type {Note | null} */ (null), REACH_PX];
    for (const note of music.notes) {
      if (music.part !== null && (note.part ?? 0) !== music.part) continue;
      const along = Math.max(plane.x(note.onset_s) - x, x - plane.x(note.offset_s), 0);
      const distance = Math.hypot(along, Math.max(Math.abs(y - plane.y(note.key)) - plane.keyHeight / 2, 0));
      if (distance < least) [nearest, least] = [note, distance];
    }
    return y < plane.top ? null : nearest;
  }

  redraw() {
    this.#frame ||= requestAnimationFrame(() => this.#draw());
  }

  #draw() {
    this.#frame = 0;
    const { plane, music } = this;
    const [now_ms, look] = [performance.now(), (this.#look ??= this.#measure())];
    if (this.#running) {
      const run_s = (now_ms - this.#running.at_ms) / 1000;
      this.cursor_s = Math.max(this.cursor_s ?? -Infinity, this.#running.time_s + Math.min(run_s, RUNS_ON_S));
      if (run_s < RUNS_ON_S) this.redraw();
    }
    if (this.cursorAt !== null && this.cursor_s !== null)
      plane.start_s = this.cursor_s - this.cursorAt * plane.span_s;
    const keys = music.keys ?? (this.#fitted ??= fitKeys(music));
    const share =
      this.#drawn_ms < 0 ? 1 : 1 - Math.exp(-Math.min(now_ms - this.#drawn_ms, 34) / 1000 / GLIDE_S);
    const isThere = Math.abs(keys.low - plane.low) + Math.abs(keys.high - plane.high) < 0.05;
    plane.low += (keys.low - plane.low) * (isThere ? 1 : share);
    plane.high += (keys.high - plane.high) * (isThere ? 1 : share);
    if (!isThere) this.redraw();
    if (music.notes.length || music.contours.length) this.#drawn_ms = now_ms;
    new Painting(penOf(this.canvas), plane, look, music).paint(this.chosen, this.cursor_s);
    this.#drawOverview(look, keys);
  }

  /**
   * @param {import("./roll-painting.js").Look} look
   * @param {import("./roll-painting.js").Keys} keys
   */
  #drawOverview(look, keys) {
    if (!this.#overview) return;
    const { plane, music } = this;
    const { canvas, view, cursor } = this.#overview;
    const span_s = Math.max(music.end_s - music.start_s, LEAST_SPAN_S);
    if (this.#isOverviewStale) {
      const whole = {
        ...keys,
        width: canvas.clientWidth,
        height: canvas.clientHeight,
        start_s: music.start_s,
        span_s,
      };
      new Painting(penOf(canvas), Object.assign(new Plane(), whole), look, music).paintSmall();
      this.#isOverviewStale = false;
    }
    /** @param {number} length_s */
    const percent = (length_s) => `${clamp((100 * length_s) / span_s, 0, 100)}%`;
    Object.assign(view.style, { left: percent(plane.start_s - music.start_s), width: percent(plane.span_s) });
    cursor.style.left = percent((this.cursor_s ?? 0) - music.start_s);
  }

  #measure() {
    const { plane, canvas } = this;
    const style = getComputedStyle(canvas);
    // Through a property of colour, the browser resolves whatever the token says.
    const resolve = (/** @type {string} */ name) => {
      canvas.style.color = `var(--${name}, gray)`;
      return [name, style.color];
    };
    const em = 0.82 * parseFloat(style.fontSize) || 12;
    for (const each of [canvas, this.#overview?.canvas ?? canvas]) {
      each.width = Math.round(each.clientWidth * devicePixelRatio);
      each.height = Math.round(each.clientHeight * devicePixelRatio);
    }
    plane.width = canvas.clientWidth;
    plane.height = canvas.clientHeight;
    plane.left = this.music.names.length
      ? Math.round(em * (1.2 + 0.65 * Math.max(...this.music.names.slice(12).map((name) => name.length))))
      : 0;
    plane.top = this.#hasRuler ? Math.round(1.9 * em) : 0;
    this.#isOverviewStale = true;
    return { colours: Object.fromEntries(COLOURS.map(resolve)), family: style.fontFamily, em };
  }
}

/** @param {HTMLCanvasElement} canvas */
function penOf(canvas) {
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { alpha: false }));
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  return pen;
}

/**
 * The keys of all notes, and of all the contours but their strays.
 * @param {Music} music
 */
function fitKeys({ notes, contours }) {
  const sung = contours.flatMap(({ midi }) => {
    const stride = Math.ceil(midi.length / 1000);
    return Array.from({ length: midi.length / stride }, (_, index) => midi[index * stride]).filter(Boolean);
  });
  sung.sort((a, b) => a - b);
  const keys = [
    ...notes.map((note) => note.key),
    ...(sung.length ? [0.02, 0.98] : []).map((share) => sung[Math.floor(share * sung.length)]),
  ];
  const low = Math.floor(keys.reduce((a, b) => Math.min(a, b), keys[0] ?? 60)) - 2;
  const high = Math.ceil(keys.reduce((a, b) => Math.max(a, b), keys[0] ?? 60)) + 2;
  const margin = Math.ceil(Math.max(LEAST_KEYS - (high - low), 0) / 2);
  return { low: low - margin, high: high + margin };
}
