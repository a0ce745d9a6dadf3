// A take under review, in the app and on the saved page. Python words it (ui/web/page.py); this makes it play.

import { button } from "./controls.js";
import { fill, h } from "./dom.js";
import { Player, partChooser } from "./player.js";
import { Roll } from "./roll.js";

/** The stylesheets that a screen must list to show one. */
export const REVIEW_STYLES = ["modules/player.css", "modules/review.css"];

const LEAD_S = 0.15; // a note is played from just before its start
const HELP =
  "Click to play from there, and drag to move along. Drag along the top to choose a loop. " +
  "The arrow keys go from note to note, and Enter plays one. A cent is a hundredth of a semitone.";

/**
 * @typedef {object} ReviewOptions
 * @property {string} [html] Python's, with all text escaped. Without it, the element holds it already.
 * @property {Partial<import("./roll-painting.js").Music>} music
 * @property {string} sound_url
 * @property {(index: number) => void} [onPassage] Gives each passage a button to sing it.
 * @property {HTMLElement} [keysFrom] Where the player's keys work, if not only inside the review.
 */

/**
 * @param {HTMLElement} element
 * @param {ReviewOptions} options
 * @returns {{destroy: () => void, pause: () => void}}
 */
export function mountReview(element, { html, music, sound_url, onPassage, keysFrom = element }) {
  if (html !== undefined) element.innerHTML = html;
  element.classList.add("review");
  const roll = new Roll(h("div"), { label: "The sung pitch over the notes", hasOverview: true });
  roll.set(music);
  const player = new Player(roll);
  const { notes, parts } = roll.music;
  const rows = [...(element.querySelector("tbody")?.rows ?? [])];
  const headings = [...element.querySelectorAll("th")].map((heading) => heading.textContent);
  const current = h("p", { class: "current" });
  const ended = new AbortController();
  /** The note that was asked for, which is described while the sound leads up to it. */
  let asked = -1;
  let described = -1;
  let part = 0;

  /** @param {number} time_s */
  function describe(time_s) {
    const begun_s = time_s + 0.002;
    if (asked >= 0 && Math.abs(time_s - notes[asked].onset_s + LEAD_S / 2) > LEAD_S) asked = -1;
    const index =
      asked < 0 ? notes.findLastIndex((note) => note.onset_s <= begun_s && (note.part ?? 0) === part) : asked;
    if (index === described) return;
    rows[described]?.removeAttribute("aria-current");
    described = index;
    roll.choose(notes[index] ?? null);
    rows[index]?.setAttribute("aria-current", "true");
    const figures = [...(rows[index]?.cells ?? [])].map((cell, column) => {
      const value = [...cell.childNodes].map((child) => child.cloneNode(true));
      if (!column) return value[0];
      return (
        column > 1 &&
        cell.textContent &&
        h("span", {}, h("small", {}, headings[column]), " ", h("b", {}, value))
      );
    });
    fill(current, figures);
  }

  /** @param {number} index */
  function goTo(index) {
    [asked, part] = [index, notes[index].part ?? 0];
    player.seek(notes[index].onset_s - LEAD_S);
    asked = index;
    describe(notes[index].onset_s);
  }

  let isClicked = false;
  roll.canvas.addEventListener("pointerup", () => (isClicked = true), { capture: true });
  roll.element.addEventListener("keydown", () => (isClicked = false), { capture: true });
  roll.on("seek", (time_s) => {
    if (isClicked) {
      asked = -1;
      player.seek(time_s);
    } else goTo(described);
    player.play();
  });
  roll.on("choose", (note) => {
    part = note.part ?? 0;
    if (isClicked && note.onset_s <= player.time_s) describe(player.time_s);
    else goTo(notes.indexOf(note));
  });
  player.onTime = describe;

  const chooser = partChooser(
    parts,
    (chosen) => {
      [asked, part] = [-1, chosen ?? part];
      roll.set({ part: chosen });
      for (const [index, row] of rows.entries())
        row.hidden = chosen !== null && (notes[index].part ?? 0) !== chosen;
      describe(player.time_s);
    },
    true,
  );
  const grades = element.querySelector(".grades");
  const legend = h("div", { class: "row spread" }, current, grades);
  const stage = h("section", { class: "card picture" }, chooser, roll.element, legend, h("small", {}, HELP));
  element.querySelector(".verdict")?.after(player.controls, stage);

  for (const [index, row] of rows.entries()) {
    row.addEventListener("click", () => {
      roll.show(notes[index].onset_s - 0.3 * roll.plane.span_s);
      goTo(index);
      player.play();
    });
  }
  // The table scrolls by keys too.
  const scroller = element.querySelector(".notes > div");
  for (const [name, value] of Object.entries({ tabindex: "0", role: "region", "aria-label": "Each note" })) {
    scroller?.setAttribute(name, value);
  }
  for (const item of /** @type {NodeListOf<HTMLElement>} */ (element.querySelectorAll(".passages li"))) {
    const [start_s, end_s] = [Number(item.dataset.start) - LEAD_S, Number(item.dataset.end) + LEAD_S];
    const listen = () => {
      roll.show(start_s - 0.1 * (end_s - start_s), 1.2 * (end_s - start_s));
      player.loop({ start_s, end_s });
      roll.element.scrollIntoView({ block: "nearest" });
    };
    const buttons = [
      button("Listen", listen, { icon: "loop" }),
      ...(onPassage
        ? [button("Sing it", () => onPassage(Number(item.dataset.index)), { icon: "microphone" })]
        : []),
    ];
    for (const each of buttons) each.setAttribute("aria-description", item.textContent ?? "");
    item.append(...buttons);
  }
  keysFrom.addEventListener(
    "keydown",
    (event) => {
      const target = /** @type {Element} */ (event.target);
      const action = /** @type {Record<string, () => void>} */ (player.keys)[event.key];
      const isTaken =
        target.matches("select, [role=region]") || (event.key === " " && target.matches("button"));
      if (!action || isTaken || event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey)
        return;
      event.preventDefault();
      action();
    },
    { signal: ended.signal },
  );

  player.load(sound_url);
  roll.showBeginning();
  player.seek(roll.plane.start_s);
  return {
    pause: () => player.audio.pause(),
    destroy() {
      ended.abort();
      player.destroy();
      roll.destroy();
    },
  };
}
