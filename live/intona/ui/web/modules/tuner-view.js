// What the tuner and the instrument both show: the needles, the trail, the microphone and the takes.

import { button, callout, relabel } from "./controls.js";
import { fill, h, icon, setText, svg, userText } from "./dom.js";
import { meter } from "./meter.js";
import { Roll } from "./roll.js";

/**
 * @typedef {import("./link.js").Link} Link
 * @typedef {{part: string, name: string, verdict: string, detail: string, cents: number | null, grade: string | null}} Reading
 */

const CURSOR_AT = 0.9;
const SPAN_S = { least: 4, most: 11 };
const PIXELS_PER_S = 100;
const SPOKEN_EVERY_MS = 1500;

/** The screen's title, with the level and the buttons that listen and record. It starts to listen. */
export function heading(/** @type {Link} */ link, /** @type {string} */ title) {
  const [level, source] = [meter(), h("span", { class: "dim", role: "status" })];
  const listen = button("Listen", () => link.send(link.state.status === "stopped" ? "Listen" : "Stop"));
  const record = button("Record", () => link.send("Record"), { icon: "record", key: "R", kind: "record" });
  link.watch("level", (state) => level.show(state.level));
  link.watch(["status", "source", "recorded"], (state) => {
    const isStopped = state.status === "stopped";
    fill(source, state.status === "starting" ? "Starting…" : userText(state.source));
    relabel(listen, isStopped ? "Listen" : "Stop", isStopped ? "microphone" : "stop");
    listen.classList.toggle("primary", isStopped);
    relabel(record, state.recorded ? `End take ${state.recorded}` : "Record", "record");
    record.classList.toggle("danger", Boolean(state.recorded));
    record.disabled = state.status !== "listening";
  });
  const facts = h("div", { class: "row facts" });
  link.watch("facts", (state) =>
    fill(
      facts,
      state.facts.map((/** @type {string} */ fact) => h("span", { class: "badge" }, fact)),
    ),
  );
  link.keys({ r: () => link.send("Record") });
  link.send("Listen", { singer: link.parameters.has("singer"), if_free: !link.parameters.has("singer") });
  const controls = h("div", { class: "row transport" }, level.element, record, listen);
  return h(
    "div",
    { class: "row spread" },
    h("div", { class: "row title" }, h("h1", {}, title), source),
    facts,
    controls,
  );
}

/** Why there is no sound, with the ways out. */
export function problem(/** @type {Link} */ link) {
  const element = h("div", { role: "alert" });
  link.watch("problem", (state) => {
    const ways = h(
      "div",
      { class: "row ways" },
      button("Try again", () => link.send("Listen")),
      h("a", { class: "button", href: "#start" }, "Choose devices"),
      button("Hear the built-in singer", () => link.send("Listen", { singer: true }), { icon: "play" }),
    );
    if (element.contains(document.activeElement)) document.querySelector("main")?.focus();
    fill(element, state.problem && callout("error", state.problem, ways));
    element.hidden = !state.problem;
  });
  return element;
}

function needle() {
  const [part, name, verdict, detail] = ["part", "name", "verdict", "detail"].map((kind) =>
    h("div", { class: kind }),
  );
  const pointer = h("div", { class: "pointer" });
  const ticks = Array.from({ length: 11 }, (_, index) => h("i", {}, h("span", {}, 10 * index - 50 || "0")));
  const scale = h("div", { class: "scale", "aria-hidden": "true" }, ticks, pointer);
  const element = h(
    "div",
    { class: "needle" },
    part,
    name,
    scale,
    h("div", { class: "words" }, verdict, detail),
  );
  return {
    element,
    /** @param {Reading} reading */
    show(reading) {
      setText(part, reading.part);
      setText(name, reading.name || "–");
      setText(verdict, reading.verdict);
      setText(detail, reading.detail);
      if (element.dataset.grade !== (reading.grade ?? "")) element.dataset.grade = reading.grade ?? "";
      if (reading.cents !== null) pointer.style.transform = `translateX(${reading.cents}%)`;
    },
  };
}

export function needles(/** @type {Link} */ link) {
  const [list, speech] = [h("div", { class: "needles" }), h("p", { class: "unseen", "aria-live": "polite" })];
  /** @type {ReturnType<typeof needle>[]} */
  let shown = [];
  let spoken_ms = -Infinity;
  link.watch("needles", (state) => {
    /** @type {Reading[]} */
    const readings = state.needles.length ? state.needles : [{ cents: null }];
    if (shown.length !== readings.length) {
      shown = readings.map(needle);
      fill(
        list,
        shown.map((each) => each.element),
      );
      list.classList.toggle("ensemble", shown.length > 1);
    }
    for (const [index, reading] of readings.entries()) shown[index].show(reading);
    if (readings[0].grade && performance.now() - spoken_ms > SPOKEN_EVERY_MS) {
      spoken_ms = performance.now();
      setText(speech, `${readings[0].name}, ${readings[0].verdict}`);
    }
  });
  return h("div", { class: "card" }, list, speech);
}

function spectrum(/** @type {Link} */ link) {
  const [shape, marks] = [svg("path"), h("div", { class: "row spread dim" })];
  const plot = svg("svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none" }, shape);
  const element = h("div", { class: "spectrum", role: "img", "aria-label": "Spectrum" }, plot, marks);
  link.watch("spectrum", (state) => {
    element.hidden = !state.spectrum;
    if (!state.spectrum) return;
    /** @type {{heights: number[], marks: string[]}} */
    const { heights, marks: names } = state.spectrum;
    shape.setAttribute(
      "d",
      `M0 1L${heights.map((height, bin) => `${bin / heights.length} ${1 - height}`)}V1z`,
    );
    if (!marks.children.length)
      fill(
        marks,
        names.map((name) => h("small", {}, name)),
      );
  });
  return element;
}

/**
 * @param {Link} link
 * @param {boolean} scrolls whether the user may go back in it
 */
export function trail(link, scrolls) {
  const view = h("div");
  const warning = h("div", { class: "over", "aria-live": "polite" });
  const element = h("div", { class: "trail" }, view, spectrum(link), warning);
  const roll = new Roll(view, { label: "Your pitch", isInteractive: scrolls, cursorAt: CURSOR_AT });
  const { plane } = roll;
  link.signal.addEventListener("abort", () => roll.destroy());
  if (scrolls) {
    const seek = (/** @type {number} */ time_s) => link.send("Seek", { time_s });
    roll.on("seek", seek);
    roll.on("choose", (note) => seek((note.onset_s + note.offset_s) / 2));
    roll.on("scroll", () => roll.cursorAt !== null && seek(roll.cursor_s ?? 0));
  }
  link.watch("past", ({ past }) => {
    const { contours = [], notes = [], parts = [], names = [], start_s = 0, end_s = 0, is_held } = past ?? {};
    const margin_s = (1 - CURSOR_AT) * plane.span_s;
    const limits = is_held
      ? [Math.min(start_s, end_s - plane.span_s), end_s + margin_s]
      : [-Infinity, Infinity];
    roll.set({ contours, notes, parts, names, start_s: limits[0], end_s: limits[1] });
    roll.choose(null);
    roll.cursorAt = is_held ? null : CURSOR_AT;
    if (!is_held)
      plane.span_s = Math.min(Math.max(view.clientWidth / PIXELS_PER_S, SPAN_S.least), SPAN_S.most);
  });
  link.watch(["past", "fresh"], ({ fresh }) => {
    if (!fresh) return;
    roll.set({ notes: fresh.notes });
    for (const [index, frames] of fresh.contours.entries()) roll.extend(index, frames);
  });
  link.watch("keys", ({ keys }) => roll.set({ keys }));
  link.watch("cursor", ({ cursor }) => {
    const [time_s, isRunning] = cursor ?? [null, false];
    roll.track(time_s, isRunning);
    const isOutside = time_s !== null && (time_s < plane.start_s || time_s > plane.end_s);
    if (roll.cursorAt === null && isOutside) roll.show(time_s - plane.span_s / 2);
  });
  link.watch("warning", (state) => fill(warning, state.warning && callout("warning", state.warning)));
  return element;
}

export function takes(/** @type {Link} */ link) {
  const element = h("section", { class: "card", "aria-label": "Takes", hidden: true });
  /** @param {{name: string, id: string, files: [string, string][]}} take */
  const row = ({ name, id, files }) =>
    h(
      "div",
      { class: "row" },
      h("span", { class: "take-name" }, name),
      files.map(([kind, href]) =>
        h(
          "a",
          { class: "button", href, download: true, "aria-label": `Save ${name}.${kind}` },
          icon("download"),
          `.${kind}`,
        ),
      ),
      h("a", { class: "button", href: `#transcribe?file=${id}` }, icon("transcribe"), "Transcribe"),
    );
  link.watch("takes", (state) => {
    element.hidden = !state.takes.length;
    fill(
      element,
      h("h2", {}, "Takes"),
      state.takes.map(row),
      h("small", {}, "They are kept in ", userText(state.folder)),
    );
  });
  return element;
}

/**
 * @param {import("./form.js").Form} form
 * @param {string} label
 * @param {string} none
 */
export function keyFields(form, label, none) {
  return [
    form.select(label, "tonic", "choices", (choices) => [["", none], ...choices.tonics]),
    form.select("Scale", "mode", "choices", (choices) => choices.modes),
  ];
}

/**
 * Options that start the listening afresh, and so must wait for the end of a take.
 * @param {Link} link
 * @param {...(import("./dom.js").Child | HTMLElement[])} fields
 */
export function betweenTakes(link, ...fields) {
  const element = h("fieldset", { class: "fields" }, ...fields);
  link.watch("recorded", (state) => (element.disabled = Boolean(state.recorded)));
  return element;
}
