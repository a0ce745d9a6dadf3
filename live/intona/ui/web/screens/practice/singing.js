// While one sings: a piece going by, a phrase to sing back, or the search for one's range.

import { button, relabel } from "../../modules/controls.js";
import { fill, h, setText, userText } from "../../modules/dom.js";
import { Lyrics } from "../../modules/lyrics.js";
import { Roll } from "../../modules/roll.js";
import { clamp } from "../../modules/roll-painting.js";
import { keysAround, spanFor } from "../../modules/scrolling.js";

/**
 * @typedef {import("../../modules/link.js").Link} Link
 * @typedef {import("../../modules/views.js").View} View
 * @typedef {import("../../modules/roll.js").Note} Note
 */

const CURSOR_AT = 0.3;
const NEEDLE_CENTS = 100;
const ECHO_MARGIN_KEYS = 4;

/** A word and a sentence that say what to do now. */
function cueLine() {
  const [word, text] = [h("strong", { "aria-live": "polite" }), h("span", { class: "grow" })];
  const element = h("p", { class: "cue" }, word, text);
  /** @param {{word: string, text: string}} cue */
  const show = (cue) => {
    setText(word, cue.word);
    setText(text, cue.text);
    element.dataset.word = cue.word;
  };
  return { element, show };
}

/** @type {(link: Link) => View} */
export function singing(link) {
  /** @param {string} control */
  const press = (control) => () => link.send("Press", { control });
  const finish = () => link.send("Leave");
  const [title, heading, notes, advice] = [
    h("h1"),
    h("p", { class: "dim" }),
    h("div"),
    h("p", { class: "dim" }),
  ];
  const [cue, lyrics, answer] = [cueLine(), new Lyrics(), h("div", { class: "answer" })];
  const [name, needle, way] = [h("b"), h("i"), h("b")];
  const hint = h("div", { class: "hint" }, name, h("span", { class: "scale" }, needle), way);
  const roll = new Roll(notes, { label: "The notes, and your voice over them", isInteractive: false });
  const pause = button("Pause", press("pause"), { icon: "pause", key: "Space" });
  const guide = button("Your line", press("guide"), { icon: "speaker", key: "G" });
  const next = button("Next", press("forward"), { icon: "forward", key: "ArrowRight" });
  const ofPieces = [
    button("Back", press("back"), { icon: "back", key: "ArrowLeft" }),
    button("Slower", press("slower"), { icon: "minus", key: "-" }),
    button("Faster", press("faster"), { icon: "plus", key: "+" }),
    guide,
  ];
  const directions = h(
    "div",
    { class: "row directions" },
    button("Higher", press("higher"), { icon: "up", kind: "large", key: "ArrowUp" }),
    button("Lower", press("lower"), { icon: "down", kind: "large", key: "ArrowDown" }),
  );
  const controls = h(
    "div",
    { class: "row", role: "toolbar", "aria-label": "The run" },
    pause,
    button("Again", press("again"), { icon: "undo", key: "R" }),
    ofPieces[0],
    next,
    ofPieces.slice(1),
  );
  let frame = 0;

  function animate() {
    lyrics.draw(roll.cursor_s ?? 0);
    if (link.state.view === "singing") frame = requestAnimationFrame(animate);
  }

  /** @param {any} state */
  function lay({ stave, run, grades }) {
    const isEcho = run.mode === "echo";
    /** @type {Note[]} */
    const written = stave.notes;
    const notes = run.shows_notes ? written.map((note, index) => ({ ...note, grade: grades[index] })) : [];
    roll.cursorAt = isEcho ? null : CURSOR_AT;
    roll.set({ notes, names: stave.names, bars: isEcho ? [{ start_s: Infinity, label: "" }] : stave.bars });
    if (!isEcho) return roll.show(roll.plane.start_s, spanFor(written, innerWidth));
    const [start_s, keys] = [written[0].onset_s, written.map((note) => note.key)];
    const length_s = written[written.length - 1].offset_s - start_s;
    roll.show(start_s - 0.05 * length_s, 1.15 * length_s);
    roll.set({
      keys: run.shows_notes
        ? { low: Math.min(...keys) - ECHO_MARGIN_KEYS, high: Math.max(...keys) + ECHO_MARGIN_KEYS }
        : null,
    });
  }

  /** @param {any} state */
  function drawRun({ run, stave }) {
    const [isEcho, isPaused] = [run.mode === "echo", run.stage === "paused"];
    fill(title, userText(run.title));
    setText(heading, isEcho ? run.progress : stave.heading);
    setText(advice, run.advice);
    cue.show(run);
    lyrics.set(stave.lines);
    relabel(pause, isPaused ? "Go on" : "Pause", isPaused ? "play" : "pause");
    relabel(guide, `Your line: ${run.guide}`, "speaker");
    for (const each of ofPieces) each.hidden = isEcho;
    [lyrics.element.hidden, directions.hidden, advice.hidden] = [
      isEcho || !stave.lines.length,
      !run.asks_direction,
      !run.advice,
    ];
  }

  link.onState((state, changed) => {
    if (state.view !== "singing") return;
    const has = (/** @type {string[]} */ ...names) => ["view", ...names].some((name) => changed.has(name));
    const { run, position_s, trail } = state;
    const isEcho = run.mode === "echo";
    if (has("stave", "run", "grades")) lay(state);
    if (has("stave", "run")) drawRun(state);
    if (has("answer")) fill(answer, state.answer.length > 0 && h("table", {}, state.answer.map(answerRow)));
    roll.set({ contours: [trail], ...(isEcho ? {} : { keys: keysAround(roll, position_s) }) });
    const isMoving = isEcho
      ? run.stage === "listen" && run.shows_notes
      : ["count", "sing"].includes(run.stage);
    roll.track(isMoving || !isEcho ? position_s : null, isMoving && run.mode !== "follow");
    hint.className = `hint ${state.hint?.grade ?? "silent"}`;
    setText(name, state.hint?.name);
    setText(way, state.hint?.words);
    needle.style.left = `${50 + 50 * clamp((state.hint?.cents ?? 0) / NEEDLE_CENTS, -1, 1)}%`;
  });
  link.signal.addEventListener("abort", () => {
    cancelAnimationFrame(frame);
    roll.destroy();
  });
  const keys = {
    " ": press("pause"),
    ArrowLeft: press("back"),
    ArrowRight: press("forward"),
    ArrowUp: press("higher"),
    ArrowDown: press("lower"),
    n: press("forward"),
    r: press("again"),
    a: press("whole"),
    g: press("guide"),
    "-": press("slower"),
    "+": press("faster"),
    "=": press("faster"),
    Enter: finish,
    Escape: finish,
    q: finish,
  };
  const end = button("Finish", finish, { icon: "stop", kind: "primary", key: "Enter" });
  const header = h("header", { class: "row spread" }, h("div", { class: "grow" }, title, heading), end);
  const element = h(
    "div",
    { class: "stack singing" },
    header,
    cue.element,
    directions,
    notes,
    hint,
    lyrics.element,
    answer,
    advice,
    controls,
  );
  return { element, keys, enter: animate };
}

/** @type {(cells: string[], row: number) => HTMLElement} */
const answerRow = (cells, row) =>
  h(
    "tr",
    {},
    cells.map((cell, column) => h(row && column ? "td" : "th", {}, cell)),
  );

/** @type {(link: Link) => View} */
export function range(link) {
  const [found, notes, cue] = [h("h2"), h("div"), cueLine()];
  const roll = new Roll(notes, { label: "Your voice", hasRuler: false, isInteractive: false, cursorAt: 0.9 });
  const leave = () => link.send("Leave");
  link.onState(({ view, reach, names, trail, position_s }) => {
    if (view !== "range") return;
    cue.show(reach);
    setText(found, reach.span);
    const ends = (reach.found ?? []).map((/** @type {number} */ key) => ({
      onset_s: position_s - 60,
      offset_s: position_s + 60,
      key,
    }));
    roll.set({ notes: ends, contours: [trail], names, keys: reach.keys });
    roll.show(roll.plane.start_s, reach.span_s);
    roll.track(position_s, true);
  });
  link.signal.addEventListener("abort", () => roll.destroy());
  const header = h("header", { class: "row spread" }, h("h1", {}, "Your range"), found);
  const element = h(
    "div",
    { class: "stack singing" },
    header,
    cue.element,
    notes,
    h("div", { class: "row" }, button("Cancel", leave)),
  );
  return { element, keys: { Escape: leave, q: leave } };
}
