// The first screen: what Intona does, the microphone, and the sound check.

import { button, callout, relabel } from "../modules/controls.js";
import { fill, h, icon, setText, userText } from "../modules/dom.js";
import { Form } from "../modules/form.js";
import { meter } from "../modules/meter.js";

/** @typedef {import("../modules/link.js").Link} Link */

export const styles = ["screens/start.css"];

const DOORS = [
  ["tuner", "Tune", "See the note that you sing, and how far off it is."],
  ["instrument", "Play", "Play a synth with your voice."],
  ["transcribe", "Write it down", "Turn a recording into notes and sheet music."],
  ["practice", "Practise", "Learn a part or an exercise, and get feedback."],
  ["karaoke", "Sing karaoke", "Lyrics and scores, large enough for a television."],
];
/** @type {[string, string][]} */
const NAMES = [
  ["letters", "C D E"],
  ["solfege", "Do Re Mi"],
  ["movable-do", "Movable do"],
];

/**
 * @param {Link} link
 * @param {Form} form
 */
function microphone(link, form) {
  const [level, status] = [meter(), h("div", { class: "stack", "aria-live": "polite" })];
  const again = button("Look for devices", () => link.send("Listen"), { icon: "search" });
  const singer = h("a", { class: "button", href: "#tuner?singer" }, icon("play"), "Hear the built-in singer");
  link.watch("level", (state) => level.show(state.level));
  link.watch(["problem", "warning", "microphone", "is_live"], ({ problem, warning, microphone, is_live }) => {
    singer.classList.toggle("primary", Boolean(problem));
    if (problem || warning) fill(status, callout(problem ? "error" : "warning", problem || warning));
    else if (microphone)
      fill(
        status,
        h("p", { class: "dim" }, "Listening to ", userText(microphone), ". Sing, and the bar should move."),
      );
    else
      fill(
        status,
        h(
          "p",
          { class: "dim" },
          is_live ? "Opening the microphone…" : "Not listening. Look for devices to start.",
        ),
      );
  });
  return h(
    "section",
    { class: "card" },
    h("h2", {}, "Your microphone"),
    h(
      "div",
      { class: "fields" },
      form.select("Microphone", "input", "inputs", undefined, { clears: "input_channel" }),
      form.select("Its input", "input_channel", "channels"),
      form.select("Speakers", "output", "outputs"),
    ),
    level.element,
    status,
    h("div", { class: "row" }, again, singer),
  );
}

/** @param {Link} link */
function soundCheck(link) {
  const start = button("Check and calibrate", () => link.send("Check"), { kind: "primary" });
  const [prompt, delay] = [h("strong", { role: "status" }), h("span", { class: "dim" })];
  const progress = h("progress", { "aria-label": "The sound check", hidden: true });
  const findings = h("div", { class: "stack findings", "aria-live": "polite" });
  const advice = h(
    "p",
    { class: "dim" },
    "It takes ten seconds: four sweeps play, and then you sing a note. It measures the delay that practice and " +
      "karaoke allow for. If you use headphones, take them off and hold one side against the microphone.",
  );
  link.watch(["check", "problem", "delay"], (state) => {
    relabel(start, state.check ? "Stop the check" : "Check and calibrate");
    start.disabled = Boolean(state.problem);
    setText(prompt, state.check?.prompt);
    setText(delay, state.check || state.problem ? "" : state.delay);
    progress.hidden = !state.check;
    progress.value = state.check?.done ?? 0;
  });
  link.watch("findings", (state) => {
    /** @type {["good" | "warning" | "error", string, string, string][]} */
    const found = state.findings;
    advice.hidden = found.length > 0;
    fill(
      findings,
      found.map(([tone, title, text, remedy]) =>
        callout(tone, h("strong", {}, `${title}. `), `${text} ${remedy}`),
      ),
    );
  });
  return h(
    "section",
    { class: "card" },
    h("h2", {}, "Sound check"),
    advice,
    h("div", { class: "row" }, start, prompt, delay),
    progress,
    findings,
  );
}

/**
 * @param {HTMLElement} root
 * @param {Link} link
 */
export function mount(root, link) {
  const form = new Form(link, "sound");
  const doors = DOORS.map(([name, title, text]) =>
    h(
      "a",
      { class: "card door", href: `#${name}` },
      icon(name),
      h("h2", {}, title),
      h("p", { class: "dim" }, text),
    ),
  );
  const notes = h(
    "section",
    { class: "card" },
    h("h2", {}, "Notes"),
    h(
      "div",
      { class: "fields" },
      form.number("Concert pitch, in Hz", "a4_hz", { min: 300, max: 600, step: "any" }),
      form.select("The tuner's note names", "names", "sound", () => NAMES),
    ),
  );
  root.append(
    h("h1", {}, "What would you like to do?"),
    h("div", { class: "doors" }, doors),
    h(
      "div",
      { class: "columns" },
      microphone(link, form),
      h("div", { class: "stack" }, soundCheck(link), notes),
    ),
  );
  link.send("Listen", { if_free: true });
}
