// While a song plays: the scores, the notes with the voices over them, and the words.

import { button, relabel } from "../../modules/controls.js";
import { fill, h, setText, userText } from "../../modules/dom.js";
import { Lyrics } from "../../modules/lyrics.js";
import { Roll } from "../../modules/roll.js";
import { keysAround, spanFor } from "../../modules/scrolling.js";
import { credits } from "../../modules/songs.js";
import { fullScreenButton, toggleFullScreen } from "./full-screen.js";

const CURSOR_AT = 0.28;
const IDLE_MS = 3000;

/** @type {(link: import("../../modules/link.js").Link) => import("../../modules/views.js").View} */
export function stage(link) {
  /** @param {string} control */
  const press = (control) => () => link.send("Press", { control });
  const leave = () => link.send("Leave");
  const toggleWords = () => {
    big.ariaPressed = String(element.classList.toggle("big-words"));
  };
  const [title, next, manner, clock] = ["credits", "dim next", "badge", "clock"].map((name) =>
    h("div", { class: name }),
  );
  const [lines, cursor] = [h("div"), h("i", { class: "cursor" })];
  const [area, notice] = [h("div", { class: "panes" }), h("p", { class: "stage-notice", role: "status" })];
  const paused = h("div", { class: "paused" }, "Paused");
  const pause = button("Pause", press("pause"), { icon: "pause", key: "Space" });
  const loop = button("Loop line", press("loop"), { icon: "loop", key: "L" });
  const big = button("Big words", toggleWords, { key: "B" });
  const skip = button("Skip", press("forward"), { icon: "forward", key: "ArrowRight" });
  const back = button("Line before", press("back"), { icon: "back", key: "ArrowLeft" });
  const controls = h(
    "div",
    { class: "row controls", role: "toolbar", "aria-label": "The song" },
    pause,
    back,
    skip,
    button("Restart", press("restart"), { icon: "undo", key: "R" }),
    loop,
    button("Lower", press("lower"), { icon: "minus", key: "-" }),
    button("Higher", press("higher"), { icon: "plus", key: "+" }),
    button("Lead vocal", press("lead vocal"), { icon: "speaker", key: "V" }),
    button("Notes earlier", press("earlier"), { key: "[" }),
    button("Notes later", press("later"), { key: "]" }),
    big,
    fullScreenButton("F"),
    button("End", leave, { icon: "stop", key: "Q" }),
  );
  const heading = h("header", {}, title, next, manner, clock);
  const timeline = h("div", { class: "timeline", "aria-hidden": "true" }, lines, cursor);
  const element = h("div", { class: "stage" }, heading, timeline, area, paused, notice, controls);
  /** @type {Pane[]} */
  let panes = [];
  let [frame, idle] = [0, 0];

  function animate() {
    for (const pane of panes) pane.animate();
    frame = requestAnimationFrame(animate);
  }

  function clear() {
    cancelAnimationFrame(frame);
    for (const pane of panes.splice(0)) pane.roll.destroy();
  }

  function wake() {
    element.classList.add("awake");
    clearTimeout(idle);
    idle = setTimeout(() => element.classList.remove("awake"), IDLE_MS);
  }

  link.watch("programme", ({ programme }) => {
    clear();
    if (!programme) return;
    /** @param {number} time_s */
    const percent = (time_s) => `${(100 * time_s) / programme.end_s}%`;
    /** @param {{start_s: number, end_s: number}} line */
    const mark = ({ start_s, end_s }) =>
      h("i", { style: { left: percent(start_s), width: percent(end_s - start_s) } });
    panes = programme.panes.map((/** @type {any} */ pane) => new Pane(pane, programme.singers));
    fill(title, credits(programme));
    fill(lines, programme.lines.map(mark));
    fill(
      area,
      panes.map((pane) => pane.element),
    );
    area.classList.toggle("duet", panes.length > 1);
    animate();
  });
  link.onState((state, changed) => {
    if (!state.programme) return;
    const { playing, earned, lobby } = state;
    const has = (/** @type {string} */ name) => changed.has(name) || changed.has("programme");
    for (const pane of panes) pane.update(state, has);
    cursor.style.left = `${Math.max((100 * state.position_s) / state.programme.end_s, 0)}%`;
    if (has("earned"))
      for (const [index, line] of [...lines.children].entries()) line.className = earned[index] ?? "";
    if (has("lobby")) fill(next, lobby.queue.length > 0 && ["Next: ", userText(lobby.queue[0].singers)]);
    if (!has("playing")) return;
    const isLooped = playing.looped !== null;
    setText(clock, playing.clock);
    setText(manner, playing.manner);
    setText(notice, playing.notice || (playing.can_skip && !playing.is_paused ? "→ skips ahead" : ""));
    relabel(pause, playing.is_paused ? "Go on" : "Pause", playing.is_paused ? "play" : "pause");
    relabel(skip, isLooped ? "Next line" : "Skip", "forward");
    [paused.hidden, back.hidden, skip.disabled] = [
      !playing.is_paused,
      !isLooped,
      !(isLooped || playing.can_skip),
    ];
    loop.ariaPressed = String(isLooped);
  });
  link.signal.addEventListener("abort", clear);
  element.onpointermove = element.onpointerdown = wake;
  const keys = {
    " ": press("pause"),
    r: press("restart"),
    l: press("loop"),
    v: press("lead vocal"),
    "[": press("earlier"),
    "]": press("later"),
    ArrowLeft: press("back"),
    ArrowRight: press("forward"),
    ...Object.fromEntries(["+", "=", "ArrowUp"].map((key) => [key, press("higher")])),
    ...Object.fromEntries(["-", "ArrowDown"].map((key) => [key, press("lower")])),
    b: toggleWords,
    f: toggleFullScreen,
    q: leave,
    Escape: leave,
  };
  return { element, keys, enter: wake };
}

/** One part of the song, with all who sing it. */
class Pane {
  lyrics = new Lyrics();

  /**
   * @param {{singers: number[], notes: import("../../modules/roll.js").Note[], lines: import("../../modules/lyrics.js").Line[]}} part
   * @param {string[]} names
   */
  constructor(part, names) {
    this.part = part;
    this.scores = part.singers.map((singer) => new ScoreBoard(names[singer], singer));
    const notes = h("div");
    const scores = h(
      "div",
      { class: "scores" },
      this.scores.map((score) => score.element),
    );
    this.element = h(
      "section",
      { class: "pane", style: voice(part.singers[0]) },
      scores,
      notes,
      this.lyrics.element,
    );
    this.roll = new Roll(notes, {
      label: "The notes, and the voice over them",
      hasRuler: false,
      isInteractive: false,
      cursorAt: CURSOR_AT,
    });
    this.roll.show(0, spanFor(part.notes, innerWidth));
  }

  /**
   * @param {any} state
   * @param {(field: string) => boolean} has whether a field has changed
   */
  update(state, has) {
    const { singers, notes, lines } = this.part;
    const { position_s, playing, trails, hits, scores } = state;
    /** @type {import("../../modules/roll.js").Contour[]} */
    const contours = singers.map((singer) =>
      singers.length > 1 ? { ...trails[singer], grades: undefined, part: singer } : trails[singer],
    );
    if (has("hits")) {
      const filled = (/** @type {number} */ index) =>
        Math.max(...singers.map((singer) => hits[singer][index] ?? 0));
      this.roll.set({ notes: notes.map((note, index) => ({ ...note, fill: filled(index) })) });
    }
    this.roll.set({ contours, keys: keysAround(this.roll, position_s) });
    this.roll.track(position_s, !playing.is_paused);
    if (has("playing"))
      this.lyrics.set(playing.looped !== null && !singers[0] ? [lines[playing.looped]] : lines);
    if (has("scores"))
      for (const [index, score] of this.scores.entries()) score.update(scores[singers[index]]);
  }

  animate() {
    this.lyrics.draw(this.roll.cursor_s ?? 0);
  }
}

class ScoreBoard {
  #fields = {
    points: h("b"),
    best: h("small"),
    rating: h("strong"),
    advice: h("span", { class: "dim" }),
    streak: h("span", { class: "best" }),
  };

  /**
   * @param {string} name
   * @param {number} singer
   */
  constructor(name, singer) {
    const { points, best, rating, advice, streak } = this.#fields;
    const total = h("div", { class: "total" }, name && userText(name), points);
    this.element = h("div", { class: "score", style: voice(singer) }, total, best, rating, advice, streak);
  }

  /** @param {Record<string, string>} score */
  update(score) {
    for (const [name, element] of Object.entries(this.#fields)) setText(element, score[name]);
    this.#fields.rating.className = `rating ${score.grade ?? ""}`;
  }
}

/** @param {number} singer */
export function voice(singer) {
  return { "--voice": `var(--part-${singer % 4})` };
}
