// The editor's dialogs: saving, the lyrics, and help.

import { button, checkbox, dialog, field, number } from "../../modules/controls.js";
import { h } from "../../modules/dom.js";

const HELP = [
  ["← →", "Go from note to note"],
  ["↑ ↓", "Change the pitch; with Shift, by an octave"],
  ["Alt ← →", "Move the note's start"],
  ["Shift ← →", "Move its end; with Alt too, the whole note"],
  ["S", "Split it at the cursor, or in the middle"],
  ["J", "Join it with the next"],
  ["Delete", "Delete it"],
  ["N", "Add a note at the cursor"],
  ["T", "Type its syllable. A hyphen or a space goes on to the next note, and ~ holds a syllable"],
  ["B", "Start a bar on it"],
  ["Enter", "Hear it"],
  ["Space", "Play or pause"],
  ["L", "Loop what is in view; or drag along the bar numbers"],
  ["+ −", "Zoom"],
  ["Ctrl Z", "Undo; with Shift, redo"],
];

export function helpDialog() {
  const rows = HELP.map(([keys, text]) =>
    h("tr", {}, h("th", { scope: "row" }, h("kbd", {}, keys)), h("td", {}, text)),
  );
  dialog(
    "Keys",
    h("p", {}, "Every edit is kept at once, and is here again after a restart."),
    h("table", { class: "editor-keys" }, rows),
  );
}

/** @param {import("./editor.js").Editor} editor */
export function lyricsDialog(editor) {
  const lyrics = h("textarea", { rows: 10, dir: "auto", required: true, autofocus: true });
  const place = () => {
    if (!lyrics.reportValidity()) return;
    box.close();
    editor.edit("Lay", () => ({ part: editor.part, lyrics: lyrics.value }));
  };
  const hint = "One line for each line of the song. They take the place of any syllables that are there.";
  const box = dialog(
    "Lyrics",
    field("Paste all the words", lyrics, hint),
    h("div", { class: "row" }, button("Place them on the notes", place, { kind: "primary" })),
  );
}

/** @param {import("../../modules/link.js").Link} link */
export function saveDialog(link) {
  /** @type {{formats: [string, [string, string][]][], is_song: boolean}} */
  const { formats, is_song } = link.state.source;
  const groups = formats.map(([label, each]) =>
    h(
      "optgroup",
      { label },
      each.map(([value, text]) => h("option", { value }, text)),
    ),
  );
  const format = h("select", { autofocus: true, onchange: () => offerOptions() }, groups);
  format.value = is_song ? "ultrastar" : (sessionStorage.getItem("format") ?? "pdf");
  if (!format.value) format.value = "pdf";
  const transpose = number({ min: -48, max: 48, step: 1, value: 0 }, () => {});
  const options = {
    transpose: field("Transpose by semitones", transpose),
    quantize: checkbox("Put the notes exactly on the beat", () => {}),
    chord_symbols: checkbox("Suggest chord symbols", () => {}),
    accompany: checkbox("Add a piano and a bass", () => {}),
  };

  function offerOptions() {
    for (const [name, option] of Object.entries(options))
      option.hidden = !link.state.choices.options[name].includes(format.value);
  }

  async function save() {
    if (!transpose.reportValidity()) return;
    sessionStorage.setItem("format", format.value);
    const given = Object.entries(options).filter(([, option]) => !option.hidden);
    const values = given.map(([name, option]) => [
      name,
      "control" in option ? option.control.checked : transpose.valueAsNumber,
    ]);
    [go.disabled, busy.hidden, where.hidden] = [true, false, true];
    await link.send("Save", { format: format.value, ...Object.fromEntries(values) });
    box.close();
  }

  const go = button("Download", save, { icon: "download", kind: "primary" });
  const busy = h("span", { class: "dim", role: "status", hidden: true }, "Making the file…");
  const where = h("small", {}, "Your browser keeps it with its other downloads.");
  const box = dialog(
    "Save",
    field("Format", format),
    h("div", { class: "save-options" }, Object.values(options)),
    h("div", { class: "row" }, go, busy, where),
  );
  offerOptions();
}
