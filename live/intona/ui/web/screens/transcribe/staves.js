// The staves. Python engraves them a system at a time, and only those that are in view and new.

import { fill, h } from "../../modules/dom.js";
import { countWhile } from "../../modules/roll-painting.js";

/** @typedef {{name: string, start_s: number, label: string}} System */

const UNITS_PER_REM = 38; // of the engraver's, which sets the size of the notes
const WIDTH_STEP = 50;
const MOST_WANTED = 16;
const EARLY_S = 0.12; // a note may be sung so much before its bar

export class Staves {
  element = h("div", { class: "staves", tabindex: 0, role: "region", "aria-label": "Staves" });
  /**
   * Settles when the latest music is drawn.
   * @type {Promise<unknown>}
   */
  drawn = Promise.resolve();
  #link;
  /** @type {System[]} */
  #systems = [];
  /** @type {Map<string, Element>} */
  #pictures = new Map();
  /** @type {import("./editor.js").Note | null} */
  #marked = null;
  #isAsking = false;
  #isStale = false;
  #revision = 0;
  #width = 0;
  #followed = -1;
  #resizing = new ResizeObserver(() => this.#fill());

  /**
   * @param {import("../../modules/link.js").Link} link
   * @param {(id: number) => void} onChoice Told of a note that is clicked.
   */
  constructor(link, onChoice) {
    this.#link = link;
    this.#resizing.observe(this.element);
    this.element.addEventListener("scroll", () => this.#fill());
    this.element.addEventListener("click", ({ target }) => {
      const note = /** @type {Element} */ (target).closest("[id^=note-]");
      if (note) onChoice(Number(note.id.slice("note-".length)));
    });
  }

  destroy() {
    this.#resizing.disconnect();
  }

  /** @param {number} revision */
  renew(revision) {
    [this.#revision, this.#isStale] = [revision, true];
    this.#fill();
  }

  /** @param {import("./editor.js").Note | null} note */
  mark(note) {
    this.#marked = note;
    this.#style("chosen", note);
    if (note) this.#bringIntoView(note.onset_s, note);
  }

  /**
   * @param {number} time_s
   * @param {import("./editor.js").Note | undefined} note The one that sounds.
   */
  follow(time_s, note) {
    this.#style("sounding", note);
    if (this.#indexAt(time_s) !== this.#followed) this.#bringIntoView(time_s);
  }

  /**
   * @param {string} name
   * @param {{id: number} | null | undefined} note
   */
  #style(name, note) {
    const [before, now] = [this.element.querySelector(`.${name}`), this.#engraved(note)];
    if (before === now) return;
    before?.classList.remove(name);
    now?.classList.add(name);
  }

  /** @param {{id: number} | null | undefined} note */
  #engraved(note) {
    return note ? this.element.querySelector(`[id="note-${note.id}"]`) : null;
  }

  /** @param {number} time_s */
  #indexAt(time_s) {
    return Math.max(countWhile(this.#systems, (system) => system.start_s <= time_s + EARLY_S) - 1, 0);
  }

  /**
   * Only the staves scroll, never the page.
   * @param {number} time_s
   * @param {{id: number}} [note]
   */
  #bringIntoView(time_s, note) {
    const { element } = this;
    this.#followed = this.#indexAt(time_s);
    const row = /** @type {HTMLElement | undefined} */ (
      this.#engraved(note)?.closest(".system-row") ?? element.children[this.#followed]
    );
    if (!row) return;
    if (
      row.offsetTop < element.scrollTop ||
      row.offsetTop + row.offsetHeight > element.scrollTop + element.clientHeight
    ) {
      element.scrollTop = row.offsetTop - Math.max((element.clientHeight - row.offsetHeight) / 4, 0);
    }
  }

  /** Asks for what is lacking, one question at a time. */
  #fill() {
    const { element } = this;
    if (this.#isAsking || !element.clientWidth) return;
    const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
    const width = Math.min(
      Math.max(WIDTH_STEP * Math.round((UNITS_PER_REM * element.clientWidth) / rem / WIDTH_STEP), 500),
      6000,
    );
    const rows = /** @type {HTMLElement[]} */ ([...element.querySelectorAll(".system-row")]);
    const [top, bottom] = [element.scrollTop, element.scrollTop + element.clientHeight];
    const inView = [...rows.keys()].filter(
      (index) => rows[index].offsetTop < bottom && rows[index].offsetTop + rows[index].offsetHeight > top,
    );
    const wanted = rows.length ? inView.slice(0, MOST_WANTED) : [0];
    const isWhole = wanted.every(
      (index) => !this.#systems[index] || this.#pictures.has(this.#systems[index].name),
    );
    if (isWhole && !this.#isStale && width === this.#width) {
      element.dataset.revision = String(this.#revision);
      return;
    }
    const time_s = this.#isStale ? this.#marked?.onset_s : undefined;
    [this.#isAsking, this.#isStale, this.#width] = [true, false, width];
    this.drawn = this.#link
      .send("Engrave", { width, wanted, time_s, known: [...this.#pictures.keys()] })
      .then((reply) => {
        this.#isAsking = false;
        if (!reply) return;
        this.#draw(reply, rows);
        this.#fill();
      });
  }

  /**
   * @param {{systems: System[], pictures: Record<string, string>}} reply
   * @param {HTMLElement[]} oldRows
   */
  #draw({ systems, pictures }, oldRows) {
    const { element } = this;
    const names = new Set(systems.map((system) => system.name));
    this.#systems = systems;
    for (const name of this.#pictures.keys()) if (!names.has(name)) this.#pictures.delete(name);
    for (const [name, text] of Object.entries(pictures)) {
      this.#pictures.set(name, new DOMParser().parseFromString(text, "image/svg+xml").documentElement);
    }
    const heights = oldRows.map((row) => row.offsetHeight);
    const rows = systems.map(({ name, label }, index) => {
      const row = oldRows[index] ?? h("div", { class: "system-row", role: "img" });
      const picture = this.#pictures.get(name);
      row.ariaLabel = label;
      // A system that is yet to be engraved keeps its room, so that the others stay in place.
      row.style.height = picture || !heights[index] ? "" : `${heights[index]}px`;
      if (row.firstChild !== (picture ?? null)) fill(row, picture);
      return row;
    });
    if (!rows.length) fill(element, h("p", { class: "dim" }, "There are no notes to write."));
    else if (rows.length !== oldRows.length) {
      const { scrollTop } = element;
      fill(element, rows);
      element.scrollTop = scrollTop;
    }
    this.#style("chosen", this.#marked);
  }
}
