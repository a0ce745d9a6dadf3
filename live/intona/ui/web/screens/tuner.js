// The tuner.

import { button, callout, relabel, select, setChoices } from "../modules/controls.js";
import { fill, h } from "../modules/dom.js";
import { Form } from "../modules/form.js";
import { betweenTakes, heading, keyFields, needles, problem, takes, trail } from "../modules/tuner-view.js";

export const styles = ["modules/tuner-view.css"];

/**
 * @param {HTMLElement} root
 * @param {import("../modules/link.js").Link} link
 */
export function mount(root, link) {
  const press = (/** @type {string} */ name) => () => link.send("Press", { name });
  const hold = button("Hold", press("hold"), { icon: "pause", key: "Space" });
  const back = button("Back 5 seconds", press("page_back"), { icon: "back", iconOnly: true, key: "PageUp" });
  const on = button("Forward 5 seconds", press("page_forward"), {
    icon: "forward",
    iconOnly: true,
    key: "PageDown",
  });
  const play = button("Play back", press("play"), { icon: "play", key: "P" });
  const drone = button("Drone", press("drone"), { icon: "speaker", key: "D" });
  const droneKey = select([], (key) => link.send("Drone", { key: key ? Number(key) : null }));
  droneKey.ariaLabel = "The drone's note";
  const tone = button("Reference tone", press("tone"), { key: "T" });
  const spectrum = button("Spectrum", press("spectrum"), { key: "S" });
  const tools = h(
    "fieldset",
    { class: "row spread" },
    h("div", { class: "row" }, hold, back, on, play),
    h("div", { class: "row" }, drone, droneKey, tone, spectrum),
  );
  const summary = h("div", { class: "stack", role: "status" });
  const form = new Form(link, "options");
  const options = betweenTakes(
    link,
    form.select("Who sings", "voices", "choices", (choices) => choices.voices),
    keyFields(form, "Key", "Find it"),
    form.checkbox("Just intonation", "is_just"),
  );
  const more = h("details", {}, h("summary", {}, "Choir, key and temperament"), options);
  root.append(
    heading(link, "Tuner"),
    problem(link),
    summary,
    needles(link),
    trail(link, true),
    tools,
    more,
    takes(link),
  );

  link.watch("choices", ({ choices }) => setChoices(droneKey, [["", "Off"], ...choices.drones]));
  link.watch("status", (state) => (tools.disabled = state.status !== "listening"));
  link.watch("spectrum", (state) => (spectrum.ariaPressed = String(Boolean(state.spectrum))));
  link.watch("drone", (state) => {
    drone.ariaPressed = String(state.drone !== null);
    droneKey.value = String(state.drone ?? "");
  });
  link.watch(["past", "cursor"], ({ past, cursor }) => {
    const isPlaying = past?.is_held && cursor[1];
    relabel(hold, past?.is_held ? "Go on" : "Hold", past?.is_held ? "microphone" : "pause");
    relabel(play, isPlaying ? "Stop playing" : "Play back", isPlaying ? "stop" : "play");
  });
  link.watch("summary", (state) => {
    const lines = state.summary.map((/** @type {string} */ line) => h("p", {}, line));
    summary.hidden = !lines.length;
    fill(summary, callout("info", lines));
  });
  link.keys({
    " ": press("hold"),
    ArrowLeft: press("back"),
    ArrowRight: press("forward"),
    PageUp: press("page_back"),
    PageDown: press("page_forward"),
    ArrowUp: press("drone_up"),
    ArrowDown: press("drone_down"),
    p: press("play"),
    d: press("drone"),
    t: press("tone"),
    s: press("spectrum"),
  });
}
