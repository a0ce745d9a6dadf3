// The roll's picture. Nothing here keeps state, and only what is in view costs time.

/**
 * @typedef {"good" | "near" | "off" | "missed"} Grade
 *
 * @typedef {object} Note
 * @property {number} onset_s
 * @property {number} offset_s
 * @property {number} key A MIDI number, which may lie between two keys.
 * @property {string} [word]
 * @property {number} [part]
 * @property {Grade | null} [grade]
 * @property {number | null} [fill] The share of it that was hit.
 * @property {"golden" | "rap" | "freestyle" | null} [kind]
 * @property {string} [label] What a screen reader says of it.
 *
 * @typedef {object} Contour
 * @property {number[]} times_s
 * @property {number[]} midi 0 where nobody sings.
 * @property {(Grade | null)[]} [grades] A colour for each frame.
 * @property {number} [part]
 *
 * @typedef {{start_s: number, end_s: number}} Span
 * @typedef {{start_s: number, label: string}} Bar
 * @typedef {{low: number, high: number}} Keys
 *
 * @typedef {object} Music
 * @property {Note[]} notes In order of onset.
 * @property {Contour[]} contours
 * @property {Bar[]} bars Without any, the ruler shows times.
 * @property {string[]} parts Their names.
 * @property {number | null} part The one that is chosen. The others are drawn faintly.
 * @property {string[]} names Of the 128 keys. Without them there is no column of keys.
 * @property {Keys | null} keys Null fits the notes and contours.
 * @property {number} start_s The view stays between these two.
 * @property {number} end_s
 * @property {Span | null} loop
 *
 * @typedef {object} Look
 * @property {Record<string, string>} colours By the name of their CSS property.
 * @property {string} family
 * @property {number} em The height of a letter, in pixels.
 */

export const COLOURS =
  "panel lane line ink dim accent good near off missed gold part-0 part-1 part-2 part-3".split(" ");

const BLACK_KEYS = [1, 3, 6, 8, 10];
const RULER_STEPS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 900];
const LEAP_KEYS = 7; // the contour is not joined over more
const GAP_S = 0.25;
const FAINT = 0.22;

/** @type {(value: number, low: number, high: number) => number} */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** @type {(time_s: number, digits?: number) => string} */
export const clockText = (time_s, digits = 0) => {
  const rounded = Number(Math.max(time_s, 0).toFixed(digits));
  return `${Math.floor(rounded / 60)}:${(rounded % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0")}`;
};

/**
 * The number of leading items that pass a test which, once failed, fails for all the rest.
 * @template T
 * @param {T[]} items
 * @param {(item: T) => boolean} passes
 */
export function countWhile(items, passes) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(items[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Where each time and pitch lies, in CSS pixels. */
export class Plane {
  width = 1;
  height = 1;
  left = 0; // the width of the column of keys
  top = 0; // the height of the ruler
  start_s = 0;
  span_s = 10;
  low = 54;
  high = 66;

  get end_s() {
    return this.start_s + this.span_s;
  }

  get pixelsPerSecond() {
    return Math.max(this.width - this.left, 1) / this.span_s;
  }

  get keyHeight() {
    return Math.max(this.height - this.top, 1) / (this.high - this.low + 1);
  }

  /** @param {number} time_s */
  x(time_s) {
    return this.left + (time_s - this.start_s) * this.pixelsPerSecond;
  }

  /** @param {number} midi */
  y(midi) {
    return this.top + (this.high + 0.5 - midi) * this.keyHeight;
  }

  /** @param {number} x */
  timeAt(x) {
    return this.start_s + (x - this.left) / this.pixelsPerSecond;
  }

  /** @param {number} y */
  midiAt(y) {
    return this.high + 0.5 - (y - this.top) / this.keyHeight;
  }
}

/** One frame of the roll. */
export class Painting {
  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Plane} plane
   * @param {Look} look
   * @param {Music} music
   */
  constructor(pen, plane, look, music) {
    this.pen = pen;
    this.plane = plane;
    this.look = look;
    this.music = music;
  }

  /**
   * @param {Note | null} chosen
   * @param {number | null} cursor_s
   */
  paint(chosen, cursor_s) {
    const { pen, plane, look, music } = this;
    Object.assign(pen, { font: `${look.em}px ${look.family}`, textBaseline: "middle", textAlign: "left" });
    this.#box("panel", 0, 0, plane.width, plane.height);
    for (const key of this.#keys().filter((key) => BLACK_KEYS.includes(key % 12))) {
      this.#box("lane", 0, plane.y(key + 0.5), plane.width, plane.keyHeight);
    }
    if (music.loop) {
      const [from, to] = [plane.x(music.loop.start_s), plane.x(music.loop.end_s)];
      this.#box("accent", from, 0, to - from, plane.height, 0.13);
    }
    const begun = music.notes.slice(
      0,
      countWhile(music.notes, (note) => note.onset_s < plane.end_s),
    );
    const notes = begun.filter((note) => note.offset_s > plane.start_s);
    const marks = this.#marks();
    for (const { x } of marks) this.#box("line", x, 0, 1, plane.height, 0.7);
    for (const note of notes) this.#note(note, note === chosen);
    for (const contour of music.contours) this.#contour(contour);
    this.#words(notes);
    this.#partNames(notes);
    if (plane.top) this.#ruler(marks);
    if (cursor_s !== null) this.#box("accent", plane.x(cursor_s) - 1, 0, 2, plane.height);
    if (plane.left) this.#keyNames();
  }

  /** All the notes, small, for the strip that shows the whole. */
  paintSmall() {
    const { plane, music } = this;
    this.#box("panel", 0, 0, plane.width, plane.height);
    for (const note of music.notes) {
      const width = Math.max((note.offset_s - note.onset_s) * plane.pixelsPerSecond, 1);
      this.#box(
        this.#colourOf(note),
        plane.x(note.onset_s),
        plane.y(note.key) - 1,
        width,
        2,
        this.#strength(note),
      );
    }
  }

  #keys() {
    const low = Math.max(Math.floor(this.plane.low), 0);
    return Array.from(
      { length: Math.min(Math.ceil(this.plane.high), 127) - low + 1 },
      (_, index) => low + index,
    );
  }

  /** @type {(colour: string, x: number, y: number, width: number, height: number, alpha?: number) => void} */
  #box = (colour, x, y, width, height, alpha = 1) => {
    this.pen.fillStyle = this.look.colours[colour];
    this.pen.globalAlpha = alpha;
    this.pen.fillRect(x, y, width, height);
  };

  /** @type {(colour: string, text: string, x: number, y: number) => void} */
  #text = (colour, text, x, y) => {
    this.pen.fillStyle = this.look.colours[colour];
    this.pen.globalAlpha = 1;
    this.pen.fillText(text, x, y);
  };

  /** @param {{part?: number}} thing */
  #strength({ part = 0 }) {
    return this.music.part === null || part === this.music.part ? 1 : FAINT;
  }

  /** @param {Note} note */
  #colourOf({ grade, kind, part = 0 }) {
    return (
      grade ?? (kind === "golden" ? "gold" : this.music.parts.length > 1 ? `part-${part % 4}` : "accent")
    );
  }

  /**
   * Colour is not the only sign: a near note has a dotted edge, one that is off is striped, a missed one hollow.
   * @param {Note} note
   * @param {boolean} isChosen
   */
  #note(note, isChosen) {
    const { pen, plane, look } = this;
    const [colour, strength] = [this.#colourOf(note), this.#strength(note)];
    const height = clamp(plane.keyHeight, look.em / 2, 2.2 * look.em);
    const [x, y] = [plane.x(note.onset_s), plane.y(note.key) - height / 2];
    const width = Math.max(plane.x(note.offset_s) - x - 1, 1);
    if (width < 5 && !isChosen) return this.#box(colour, x, y, width, height, 0.6 * strength);
    const isHollow = note.grade === "missed" || note.kind === "freestyle";
    pen.beginPath();
    pen.roundRect(x, y, width, height, note.kind === "rap" ? 0 : Math.min(height / 3, look.em / 2));
    pen.fillStyle = pen.strokeStyle = look.colours[colour];
    pen.globalAlpha = strength * (isHollow ? 0.06 : isChosen ? 0.55 : 0.3);
    pen.fill();
    if (note.fill || note.grade === "off") {
      pen.save();
      pen.clip();
      if (note.fill) this.#box(colour, x, y, width * note.fill, height, 0.85 * strength);
      if (note.grade === "off")
        this.#stripes(Math.max(x, -height), Math.min(x + width, plane.width), y, height, strength);
      pen.restore();
      pen.beginPath();
      pen.roundRect(x, y, width, height, Math.min(height / 3, look.em / 2));
    }
    pen.setLineDash(isChosen ? [] : isHollow ? [5, 4] : note.grade === "near" ? [2, 2] : []);
    pen.lineWidth = isChosen || note.grade === "near" ? 2 : 1;
    if (isChosen) pen.strokeStyle = look.colours.ink;
    pen.globalAlpha = isChosen ? 1 : strength;
    pen.stroke();
    pen.setLineDash([]);
    if (note.kind === "golden" && width > 1.2 * look.em)
      this.#text("gold", "★", x + width - look.em * 1.1, y + height / 2);
  }

  /** @type {(from: number, to: number, y: number, height: number, strength: number) => void} */
  #stripes = (from, to, y, height, strength) => {
    const { pen } = this;
    pen.beginPath();
    for (let x = from - height; x < to; x += 7) {
      pen.moveTo(x, y + height);
      pen.lineTo(x + height, y);
    }
    Object.assign(pen, { lineWidth: 1.5, globalAlpha: 0.6 * strength });
    pen.stroke();
  };

  /** @param {Contour} contour */
  #contour(contour) {
    const { pen, plane, look } = this;
    const { times_s, midi, grades, part = 0 } = contour;
    const first = Math.max(countWhile(times_s, (time_s) => time_s < plane.start_s) - 1, 0);
    const end = Math.min(countWhile(times_s, (time_s) => time_s < plane.end_s) + 1, times_s.length);
    // At most a point for each pixel, and the same ones as the view moves, so that the line does not shimmer.
    const stride = 2 ** Math.max(Math.ceil(Math.log2(100 / plane.pixelsPerSecond)), 0);
    const own = this.music.parts.length > 1 ? `part-${part % 4}` : "ink";
    /** @type {Map<string, Path2D>} */
    const paths = new Map();
    let lastColour = "";
    for (let frame = first - (first % stride) + stride; frame < end; frame += stride) {
      const before = frame - stride;
      const isNear = times_s[frame] - times_s[before] < GAP_S + stride / 100;
      const isJoined =
        midi[frame] && midi[before] && isNear && Math.abs(midi[frame] - midi[before]) < LEAP_KEYS;
      const colour = isJoined ? (grades?.[frame] ?? own) : "";
      if (colour) {
        const path = paths.get(colour) ?? new Path2D();
        paths.set(colour, path);
        if (colour !== lastColour) path.moveTo(plane.x(times_s[before]), plane.y(midi[before]));
        path.lineTo(plane.x(times_s[frame]), plane.y(midi[frame]));
      }
      lastColour = colour;
    }
    // A hairline is many times cheaper to draw, and where frames are left out nothing finer can be seen.
    const lineWidth = stride > 2 ? 1 / devicePixelRatio : look.em / 7;
    Object.assign(pen, { lineWidth, lineJoin: "bevel", globalAlpha: this.#strength(contour) });
    for (const [colour, path] of paths) {
      pen.strokeStyle = look.colours[colour];
      pen.stroke(path);
    }
  }

  /**
   * Each stands over its note or, where the last one is in its way, under it.
   * @param {Note[]} notes
   */
  #words(notes) {
    const { pen, plane, look } = this;
    const lift = clamp(plane.keyHeight, look.em / 2, 2.2 * look.em) / 2 + 0.75 * look.em;
    /** @type {{end: number, y: number}[]} */
    let written = [];
    // A rim of the ground's colour keeps the contour out of the letters.
    Object.assign(pen, {
      strokeStyle: look.colours.panel,
      lineWidth: look.em / 4,
      lineJoin: "round",
      globalAlpha: 1,
    });
    for (const note of notes) {
      const x = plane.x(note.onset_s) + 1;
      const isTiny = (note.offset_s - note.onset_s) * plane.pixelsPerSecond < 3;
      if (!note.word || isTiny || this.#strength(note) < 1) continue;
      written = written.filter(({ end }) => end > x);
      const places = [plane.y(note.key) - lift, plane.y(note.key) + lift];
      const y = places.find((place) => written.every((other) => Math.abs(other.y - place) > look.em));
      if (y === undefined || written.length > 2) continue;
      const word = `\u2068${note.word}\u2069`; // in its own direction
      pen.strokeText(word, x, y);
      this.#text("ink", word, x, y);
      written.push({ end: x + pen.measureText(note.word).width + 3, y });
    }
  }

  /**
   * Each part is named under its first note in view.
   * @param {Note[]} notes
   */
  #partNames(notes) {
    const { plane, look, music } = this;
    if (music.parts.length < 2) return;
    music.parts.forEach((name, index) => {
      const note = notes.find(({ part = 0 }) => part === index);
      if (!note || this.#strength(note) < 1) return;
      const x = Math.max(plane.x(note.onset_s), plane.left + 4);
      this.#text(`part-${index % 4}`, name, x, plane.y(note.key - 0.5) + 0.8 * look.em);
    });
  }

  /** Bars where there are bars, and else times; as many as have room. */
  #marks() {
    const { plane, look, music } = this;
    const least_s = (4 * look.em) / plane.pixelsPerSecond;
    /** @type {Bar[]} */
    let marks;
    if (music.bars.length) {
      const bar_s =
        (music.bars[music.bars.length - 1].start_s - music.bars[0].start_s) / music.bars.length || least_s;
      const every = 2 ** Math.max(Math.ceil(Math.log2(least_s / bar_s)), 0);
      marks = music.bars.filter(
        (bar, index) =>
          index % every === 0 && bar.start_s < plane.end_s && bar.start_s > plane.start_s - least_s,
      );
    } else {
      const step_s = RULER_STEPS_S.find((each) => each >= 1.4 * least_s) ?? 1800;
      marks = Array.from({ length: Math.ceil(plane.span_s / step_s) + 1 }, (_, count) => {
        const start_s = (Math.floor(plane.start_s / step_s) + count) * step_s;
        return { start_s, label: clockText(start_s, step_s < 1 ? 1 : 0) };
      }).filter((mark) => mark.start_s >= 0 && plane.top);
    }
    return marks.map(({ start_s, label }) => ({ x: Math.round(plane.x(start_s)), label }));
  }

  /** @param {{x: number, label: string}[]} marks */
  #ruler(marks) {
    const { pen, plane, music } = this;
    this.#box("panel", 0, 0, plane.width, plane.top);
    if (music.loop) {
      const from = plane.x(music.loop.start_s);
      this.#box("accent", from, 0, plane.x(music.loop.end_s) - from, plane.top, 0.3);
    }
    this.#box("line", 0, plane.top - 1, plane.width, 1);
    let freeFrom = -Infinity;
    for (const { x, label } of marks) {
      this.#box("line", x, 0, 1, plane.top);
      if (x < freeFrom) continue;
      this.#text("dim", label, x + 4, plane.top / 2);
      freeFrom = x + pen.measureText(label).width + 8;
    }
  }

  #keyNames() {
    const { plane, look, music } = this;
    this.#box("panel", 0, 0, plane.left, plane.height);
    this.#box("line", plane.left - 1, 0, 1, plane.height);
    const room = plane.keyHeight / look.em;
    for (const key of this.#keys()) {
      const isNamed =
        room >= 1.1 ||
        (room >= 0.95 ? !BLACK_KEYS.includes(key % 12) : key % 12 === 0 || (room > 0.25 && key % 12 === 7));
      const y = plane.y(key);
      if (isNamed && y > plane.top + look.em / 3) this.#text("dim", music.names[key], look.em / 2, y);
    }
  }
}
