// The instrument: the tuner's picture beside the options of the synth that the voice plays.

import { button, callout } from "../modules/controls.js";
import { fill, h, setText } from "../modules/dom.js";
import { Form } from "../modules/form.js";
import { betweenTakes, heading, keyFields, needles, problem, takes, trail } from "../modules/tuner-view.js";

export const styles = ["modules/tuner-view.css", "screens/instrument.css"];

/**
 * @param {import("../modules/link.js").Link} link
 * @param {Form} form
 */
function options(link, form) {
  /** @type {(label: string, path: string, name: string, none?: string) => HTMLElement} */
  const choose = (label, path, name, none) =>
    form.select(label, path, "choices", (choices) => [...(none ? [["", none]] : []), ...choices[name]]);
  const port = form.select("MIDI port", "midi.port", "ports");
  port.addEventListener("focusin", () => link.send("FindPorts"));
  const output = betweenTakes(
    link,
    port,
    choose("Synth's sound", "midi.program", "programs", "Unchanged"),
    form.checkbox("Built-in synth", "midi.monitor"),
  );
  const live = h(
    "div",
    { class: "fields" },
    choose("Octave", "octave", "octaves"),
    choose("Response", "response", "responses"),
    keyFields(form, "Keep to a key", "Any note"),
  );
  const manner = betweenTakes(
    link,
    form.checkbox("Pitch bend", "midi.bend"),
    form.checkbox("Legato", "midi.legato"),
    form.checkbox("Chords", "midi.chords"),
  );
  const click = betweenTakes(
    link,
    form.number("Tempo", "bpm", { min: 20, max: 400, step: "any" }),
    choose("Metre", "metre", "metres"),
    form.checkbox("Play a click", "has_click"),
  );
  const midi = betweenTakes(
    link,
    choose("Loudness goes to", "midi.loudness", "destinations", "Default"),
    choose("Brightness goes to", "midi.brightness", "destinations", "Default"),
    form.number("Channel", "midi.channel", { min: 1, max: 16 }),
    form.number("Transpose", "midi.transpose", { min: -48, max: 48 }),
    form.number("Bend range", "midi.bend_range", { min: 1, max: 48 }, "Automatic"),
    form.checkbox("MPE", "midi.mpe"),
  );
  return h(
    "section",
    { class: "card", "aria-label": "Options" },
    h("h2", {}, "Sound"),
    output,
    h("h2", {}, "Playing"),
    live,
    manner,
    h("details", {}, h("summary", {}, "Click"), click),
    h("details", {}, h("summary", {}, "More MIDI"), midi),
  );
}

/**
 * @param {HTMLElement} root
 * @param {import("../modules/link.js").Link} link
 */
export function mount(root, link) {
  const form = new Form(link, "options");
  const mute = button("Mute", () => link.send("Mute"), { icon: "speaker", key: "Space" });
  const panic = button("End all notes", () => link.send("Panic"), { icon: "stop", key: "P" });
  const [sent, beat, remarks] = [
    h("strong", { class: "sent" }),
    h("span", { class: "dim" }),
    h("div", { class: "stack" }),
  ];
  const bar = h(
    "div",
    { class: "row" },
    mute,
    panic,
    h("span", { class: "grow" }, h("span", { class: "dim" }, "Playing "), sent),
    beat,
  );
  const picture = h("div", { class: "stack" }, needles(link), trail(link, false), bar, remarks);
  const sides = h("div", { class: "sides" }, picture, options(link, form));
  root.append(heading(link, "Instrument"), problem(link), sides, takes(link));

  link.watch("is_muted", (state) => (mute.ariaPressed = String(state.is_muted)));
  link.watch("sent", (state) => setText(sent, state.sent.join(" ") || "–"));
  link.watch("beat", (state) => setText(beat, state.beat));
  link.watch("remarks", (state) => {
    remarks.hidden = !state.remarks.length;
    fill(
      remarks,
      state.remarks.map((/** @type {string} */ remark) => callout("info", remark)),
    );
  });
  const shift = (/** @type {number} */ by) => () => {
    const octave = form.get("octave") + by;
    if (link.state.choices.octaves.some((/** @type {[number]} */ [each]) => each === octave))
      form.set({ octave });
  };
  link.keys({ " ": () => mute.click(), p: () => panic.click(), ArrowUp: shift(1), ArrowDown: shift(-1) });
}
