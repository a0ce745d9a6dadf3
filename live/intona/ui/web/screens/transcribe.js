// Transcribe and correct: choosing or recording, waiting, and then the editor.

import { button, callout, dialog, field, select, setChoices } from "../modules/controls.js";
import { fill, h, icon, setText, userText } from "../modules/dom.js";
import { dropZone } from "../modules/files.js";
import { Roll } from "../modules/roll.js";
import { showViews } from "../modules/views.js";
import { waiting } from "../modules/waiting.js";
import { Editor } from "./transcribe/editor.js";

/** @typedef {import("../modules/link.js").Link} Link */

export const styles = ["modules/views.css", "modules/player.css", "screens/transcribe.css"];

const TRAIL_S = 10;

/**
 * @param {HTMLElement} root
 * @param {Link} link
 */
export function mount(root, link) {
  const { parameters } = link;
  const back = parameters.get("back");
  showViews(root, link, {
    choosing: () => ({ element: chooser(link) }),
    recording: () => ({ element: recorder(link), keys: { " ": () => link.send("Leave") } }),
    waiting,
    editing: () => editing(link, back),
  });
  if (parameters.has("file")) {
    link.send("Open", { file: parameters.get("file"), recording: parameters.get("recording") });
    // A reload then goes on with the draft, and does not open the file again.
    history.replaceState(null, "", back ? `#transcribe?${new URLSearchParams({ back })}` : "#transcribe");
  }
}

/** @param {Link} link */
function chooser(link) {
  const voices = select([], () => {});
  const record = button("Record", () => link.send("Record", { voices: voices.value }), {
    icon: "microphone",
  });
  const zone = dropZone(
    "Drop a recording here, or a karaoke song to mend",
    ["audio", "lyrics"],
    ({ id }) => link.send("Open", { file: id, voices: voices.value }),
    record,
  );
  const list = h("ul", { class: "list drafts" });
  const earlier = h("section", { class: "card" }, h("h2", {}, "Go on with"), list);

  /** @param {{id: string, name: string, details: string}} draft */
  function row({ id, name, details }) {
    const words = h("span", { class: "grow" }, userText(name), h("small", {}, details));
    const resume = h(
      "button",
      { class: "quiet grow", onclick: () => link.send("Resume", { draft: id }) },
      icon("file"),
      words,
    );
    const ask = () => {
      const remove = () => link.send("Discard", { draft: id }).then(() => box.close());
      const box = dialog(
        "Remove this draft?",
        h(
          "p",
          {},
          "Your edits to ",
          userText(name),
          " will be lost. The file itself stays, and so does all that you saved.",
        ),
        h(
          "div",
          { class: "row" },
          button("Keep it", () => box.close()),
          button("Remove", remove, { kind: "danger" }),
        ),
      );
    };
    return h(
      "li",
      {},
      resume,
      button(`Remove ${name}`, ask, { icon: "delete", kind: "quiet", iconOnly: true }),
    );
  }

  link.watch("choices", ({ choices }) => setChoices(voices, choices.voices));
  link.watch("drafts", ({ drafts }) => {
    earlier.hidden = !drafts.length;
    fill(list, drafts.map(row));
  });
  const lead = "Turn singing into notes and sheet music. Put right what is wrong, and save it in any format.";
  const head = h("div", {}, h("h1", {}, "Transcribe and correct"), h("p", { class: "dim" }, lead));
  return h(
    "div",
    { class: "stack narrow" },
    head,
    zone,
    h("div", { class: "row" }, field("What is on the recording", voices)),
    earlier,
  );
}

/** @param {Link} link */
function recorder(link) {
  const clock = h("span", { class: "clock", role: "timer" });
  const problem = h("div", { role: "status" });
  const roll = new Roll(h("div"), { label: "Your pitch", isInteractive: false, cursorAt: 0.9 });
  roll.show(0, TRAIL_S);
  let warned = "";
  link.watch("heard", ({ heard }) => {
    if (!heard?.frames) roll.set({ contours: [] });
    else {
      roll.set({ names: heard.names });
      roll.extend(0, heard.frames, TRAIL_S);
    }
    roll.track(heard?.time_s ?? 0, Boolean(heard?.frames));
    setText(clock, heard?.clock || "Opening the microphone…");
    if (warned !== (heard?.warning ?? ""))
      fill(problem, (warned = heard?.warning ?? "") !== "" && callout("warning", warned));
  });
  link.signal.addEventListener("abort", () => roll.destroy());
  const stop = button("Stop and transcribe", () => link.send("Leave"), {
    icon: "stop",
    kind: "primary large",
  });
  const head = h("div", { class: "row spread" }, h("h1", {}, icon("record"), " Recording ", clock), stop);
  return h("div", { class: "stack recording" }, head, problem, roll.element);
}

/**
 * @param {Link} link
 * @param {string | null} back
 * @returns {import("../modules/views.js").View}
 */
function editing(link, back) {
  const element = h("div", { class: "editor" });
  /** @type {Editor | undefined} */
  let editor;
  link.onState((state, changed) => {
    if (!changed.has("source")) return editor?.update(changed);
    editor?.destroy();
    element.hidden &&= !state.source; // it measures itself
    editor = state.source ? new Editor(element, link, back) : undefined;
  });
  link.signal.addEventListener("abort", () => editor?.destroy());
  return {
    element,
    get keys() {
      return editor?.keys;
    },
    enter: () => editor?.roll.element.focus({ preventScroll: true }),
  };
}
