// Plays a sound under a roll: the cursor follows it, and a stretch can be looped or slowed down.

import { button, relabel, select } from "./controls.js";
import { h, setText } from "./dom.js";
import { ZOOM_STEP } from "./roll-gestures.js";
import { clamp, clockText } from "./roll-painting.js";

/** @typedef {import("./roll-painting.js").Span} Stretch */

const SKIP_S = 2;

export class Player {
  audio = h("audio", { preload: "auto" });
  /**
   * Told at each new time.
   * @type {(time_s: number) => void}
   */
  onTime = () => {};
  /** For `link.keys`, or any other table of keys. */
  keys = {
    " ": () => this.toggle(),
    l: () => this.#toggleLoop(),
    ArrowLeft: () => this.seek(this.time_s - SKIP_S),
    ArrowRight: () => this.seek(this.time_s + SKIP_S),
    "+": () => this.#roll.zoom(ZOOM_STEP),
    "=": () => this.#roll.zoom(ZOOM_STEP),
    "-": () => this.#roll.zoom(1 / ZOOM_STEP),
  };

  #roll;
  #play = button("Play", () => this.toggle(), { icon: "play", kind: "primary play", key: "Space" });
  #loop = button("Loop", () => this.#toggleLoop(), { icon: "loop", key: "L", iconOnly: true });
  #clock = h("span", { class: "clock dim", role: "timer" });
  #follows = true;
  #frame = 0;
  /** @type {Stretch | null} A stretch that is heard once, after which the cursor goes back. */
  #once = null;

  /** @param {import("./roll.js").Roll} roll The sound begins at its `start_s`. */
  constructor(roll) {
    this.#roll = roll;
    const { audio } = this;
    const speed = select(
      [1, 0.75, 0.5].map((rate) => [rate, `${100 * rate}%`]),
      (rate) => (audio.playbackRate = audio.defaultPlaybackRate = Number(rate)),
    );
    speed.ariaLabel = "Speed";
    this.controls = h(
      "div",
      { class: "player row", role: "group", "aria-label": "Player" },
      this.#play,
      this.#loop,
      speed,
      button("Zoom out", this.keys["-"], { icon: "minus", key: "-", iconOnly: true }),
      button("Zoom in", this.keys["+"], { icon: "plus", key: "+", iconOnly: true }),
      this.#clock,
      audio,
    );
    // A hidden tab gets no animation frames, but it does get these.
    for (const name of ["play", "pause", "seeking", "timeupdate", "ended"]) {
      audio.addEventListener(name, () => this.#update());
    }
    roll.on("scroll", () => (this.#follows = false));
    roll.on("loop", (stretch) => stretch && this.loop(stretch));
  }

  get time_s() {
    const { start_s, end_s } = this.#roll.music;
    return Math.min(start_s + this.audio.currentTime, end_s);
  }

  /**
   * It goes on from the same place.
   * @param {string} url
   */
  load(url) {
    const { paused, currentTime } = this.audio;
    this.audio.src = url;
    this.audio.currentTime = currentTime;
    if (!paused) this.#start();
    this.#update();
  }

  destroy() {
    cancelAnimationFrame(this.#frame);
    this.audio.pause();
    this.audio.removeAttribute("src");
    this.audio.load();
  }

  play() {
    const { loop, end_s } = this.#roll.music;
    this.#once = null;
    this.#follows = true;
    if (this.time_s > end_s - 0.05) this.seek(loop?.start_s ?? -Infinity);
    this.#start();
  }

  toggle() {
    if (this.audio.paused || this.#once) this.play();
    else this.audio.pause();
  }

  /** @param {number} time_s */
  seek(time_s) {
    const { loop, start_s, end_s } = this.#roll.music;
    if (loop && (time_s < loop.start_s || time_s > loop.end_s)) this.#roll.set({ loop: null });
    if (this.#once) this.audio.pause();
    this.#once = null;
    this.audio.currentTime = clamp(time_s, start_s, end_s) - start_s;
    this.#update();
  }

  /** @param {Stretch} stretch */
  loop(stretch) {
    const { start_s, end_s } = this.#roll.music;
    const loop = { start_s: Math.max(stretch.start_s, start_s), end_s: Math.min(stretch.end_s, end_s) };
    this.#roll.set({ loop: loop.end_s > loop.start_s ? loop : null });
    this.seek(loop.start_s);
    this.play();
  }

  /** @param {Stretch} stretch */
  playOnce(stretch) {
    this.seek(stretch.start_s);
    this.#once = stretch;
    this.#start();
  }

  /** Whether it plays on, which a stretch that is heard once does not. */
  get isPlaying() {
    return !this.audio.paused && !this.#once;
  }

  #start() {
    // A pause or another sound that overtakes the start is no error.
    this.audio.play().catch((error) => error.name === "AbortError" || console.error(error));
  }

  #toggleLoop() {
    const { music, plane } = this.#roll;
    if (music.loop) this.#roll.set({ loop: null });
    else this.loop({ start_s: plane.start_s, end_s: plane.end_s });
    this.#update();
  }

  #update() {
    const { audio, time_s } = this;
    const roll = this.#roll;
    const { plane, music } = roll;
    const { loop } = music;
    if (this.#once && time_s >= this.#once.end_s) return this.seek(this.#once.start_s);
    if (loop && !this.#once && (audio.ended || (!audio.paused && time_s >= loop.end_s)))
      return this.loop(loop);
    const place = (time_s - plane.start_s) / plane.span_s;
    const holdsLoop = loop && loop.start_s >= plane.start_s - 0.01 && loop.end_s <= plane.end_s + 0.01;
    if (this.isPlaying && this.#follows && !holdsLoop && (place < 0 || place > 0.9)) {
      roll.show(time_s - 0.1 * plane.span_s);
    }
    roll.track(time_s);
    relabel(
      this.#play,
      .../** @type {[string, string]} */ (this.isPlaying ? ["Pause", "pause"] : ["Play", "play"]),
    );
    this.#loop.ariaPressed = String(Boolean(loop));
    setText(this.#clock, `${clockText(time_s, 1)} / ${clockText(music.end_s, 1)}`);
    this.onTime(time_s);
    cancelAnimationFrame(this.#frame);
    if (!audio.paused) this.#frame = requestAnimationFrame(() => this.#update());
  }
}

/**
 * A legend of the parts, whose entries choose one.
 * @param {string[]} names
 * @param {(part: number | null) => void} onChoice
 * @param {boolean} hasAll Whether all of them can be chosen together, as they then are at first.
 */
export function partChooser(names, onChoice, hasAll) {
  const parts = [...(hasAll ? [null] : []), ...names.keys()];
  const buttons = parts.map((part, place) => {
    const onclick = () => {
      for (const each of buttons) each.ariaPressed = String(each === buttons[place]);
      onChoice(part);
    };
    const line = part !== null && h("i", { class: "part-line", style: { color: `var(--part-${part % 4})` } });
    const name = h("bdi", {}, part === null ? "All" : names[part]);
    return h("button", { type: "button", "aria-pressed": String(!place), onclick }, line, name);
  });
  return h(
    "div",
    { class: "row parts", role: "group", "aria-label": "Part", hidden: names.length < 2 },
    buttons,
  );
}
