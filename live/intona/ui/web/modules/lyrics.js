// The line that is being sung, wiped syllable by syllable, and the next below it.
//
// The line is one run of text, under a lit copy that is clipped to where the sung syllables lie.
// So the browser joins, orders and wraps the letters as their script needs, and the wipe follows.

import { h, setText, userText } from "./dom.js";
import { clamp, countWhile } from "./roll-painting.js";

/**
 * @typedef {object} Line As ui/lyric_lines.py has it.
 * @property {string} text
 * @property {[text: string, onset_s: number, offset_s: number][]} syllables
 * @property {number} until_s
 * @property {number[]} counts_s
 *
 * @typedef {{x: number, y: number, width: number, height: number}} Box
 * @typedef {{onset_s: number, offset_s: number, boxes: Box[], isRightToLeft: boolean}} Placed
 */

const SHRINK = 0.88;
const SMALLEST = 0.3;

export class Lyrics {
  /** @type {Line[]} */
  #lines = [];
  /** @type {Line | undefined} */
  #shown;
  /** @type {Placed[]} */
  #placed = [];
  #text = h("div", { class: "lyric-text" });
  #lit = h("div", { class: "lyric-lit", "aria-hidden": "true" });
  #line = h("div", { class: "lyric-line", dir: "auto" }, this.#text, this.#lit);
  #room = h("div", { class: "lyric-room" }, this.#line);
  #count = h("div", { class: "lyric-count", "aria-hidden": "true" });
  #next = h("div", { class: "lyric-next", dir: "auto" });
  element = h("div", { class: "lyrics" }, this.#count, this.#room, this.#next);

  constructor() {
    new ResizeObserver(() => this.#place()).observe(this.#room);
  }

  /** @param {Line[]} lines */
  set(lines) {
    this.#lines = lines;
  }

  /** @param {number} time_s */
  draw(time_s) {
    const index = countWhile(this.#lines, (line) => line.until_s <= time_s);
    const line = this.#lines[index];
    if (line !== this.#shown) {
      this.#shown = line;
      const text = line?.syllables.map(([each]) => each).join("");
      for (const copy of [this.#text, this.#lit]) setText(copy, text);
      this.#place();
    }
    setText(this.#next, this.#lines[index + 1]?.text);
    const counts_s = line?.counts_s.filter((count_s) => count_s > time_s) ?? [];
    const isFar = counts_s.length > 0 && counts_s.length === line.counts_s.length;
    setText(
      this.#count,
      isFar ? `${Math.round(Math.max(...counts_s) - time_s)} s` : "●".repeat(counts_s.length),
    );
    this.#count.classList.toggle("far", isFar);
    const outline = this.#placed.flatMap((syllable) => wiped(syllable, time_s)).join("");
    this.#lit.style.clipPath = `path("${outline || "M0 0z"}")`;
  }

  /** Makes the line small enough for its room, and finds where each syllable has come to lie. */
  #place() {
    this.#placed = [];
    const node = this.#text.firstChild;
    if (!node || !this.#shown || !this.#room.clientHeight) return;
    for (let scale = 1; scale > SMALLEST; scale *= SHRINK) {
      this.#line.style.fontSize = `${scale}em`;
      if (this.#line.offsetHeight <= this.#room.clientHeight) break;
    }
    const origin = this.#line.getBoundingClientRect();
    const height = Number.parseFloat(getComputedStyle(this.#line).lineHeight);
    const range = new Range();
    let end = 0;
    this.#placed = this.#shown.syllables.map(([text, onset_s, offset_s]) => {
      range.setStart(node, end);
      range.setEnd(node, (end += text.length));
      const boxes = [...range.getClientRects()].map((box) => ({
        x: box.x - origin.x,
        y: box.y - origin.y + (box.height - height) / 2,
        width: box.width,
        height,
      }));
      return { onset_s, offset_s, boxes, isRightToLeft: userText(text).matches(":dir(rtl)") };
    });
  }
}

/**
 * The outlines of as much of a syllable as has been sung.
 * @param {Placed} syllable
 * @param {number} time_s
 */
function wiped({ onset_s, offset_s, boxes, isRightToLeft }, time_s) {
  if (time_s <= onset_s) return [];
  const share = clamp((time_s - onset_s) / (offset_s - onset_s), 0, 1);
  let rest = share * boxes.reduce((sum, box) => sum + box.width, 0);
  return boxes.map(({ x, y, width, height }) => {
    const lit = clamp(rest, 0, width);
    rest -= width;
    return `M${isRightToLeft ? x + width - lit : x} ${y}h${lit}v${height}h${-lit}z`;
  });
}
