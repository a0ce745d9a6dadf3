// The controls for the chosen note, and those for the whole piece.

import { button, checkbox, field, select, setChoices } from "../../modules/controls.js";
import { h, setText } from "../../modules/dom.js";

/** @typedef {import("./editor.js").Editor} Editor */

/**
 * Empty is a value too: it is reported as null.
 * @param {Record<string, any>} attributes
 * @param {(value: number | null) => unknown} onchange
 */
function figure(attributes, onchange) {
  const changed = () =>
    control.reportValidity() && onchange(control.value === "" ? null : control.valueAsNumber);
  const control = h("input", { type: "number", step: "any", ...attributes, onchange: changed });
  return control;
}

/**
 * News must not take away what is being typed.
 * @param {HTMLInputElement} control
 * @param {string | number | null | undefined} value
 */
function show(control, value, isForced = false) {
  const text = String(value ?? "");
  if (isForced || control.dataset.shown !== text) control.value = control.dataset.shown = text;
}

/** @param {Editor} editor */
export function noteForm(editor) {
  const { source, choices } = editor.link.state;
  const name = h("b", { class: "name" });
  const syllable = h("input", {
    type: "text",
    dir: "auto",
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
  });
  const onset = figure({ min: 0, required: true }, (onset_s) =>
    editor.editNote("Move", { onset_s }).then(() => draw(true)),
  );
  const offset = figure({ min: 0, required: true }, (offset_s) =>
    editor.editNote("Move", { offset_s }).then(() => draw(true)),
  );
  const kind = select(choices.kinds, (sign) => editor.editNote("Mark", { kind: sign }));
  const line = checkbox("Starts a line", (starts_line) => editor.editNote("Mark", { starts_line }));
  const remark = h("span");
  const keep = button("Write it", () => editor.editNote("Mark").then(() => editor.roll.element.focus()));
  const leftOff = h("div", { class: "row remark dim" }, remark, keep);
  const hint = h(
    "small",
    {},
    "Choose a note, and drag it up or down, or by its ends. Double-click to add one.",
  );
  const pitch = h(
    "div",
    { class: "row pitch", role: "group", "aria-label": "Pitch" },
    button("Lower", () => editor.editNote("Transpose", { semitones: -1 }), {
      icon: "down",
      key: "ArrowDown",
      iconOnly: true,
    }),
    name,
    button("Higher", () => editor.editNote("Transpose", { semitones: 1 }), {
      icon: "up",
      key: "ArrowUp",
      iconOnly: true,
    }),
  );
  const tools = [
    button("Split", () => editor.split(), { key: "S" }),
    button("Join", () => editor.editNote("Join"), { key: "J" }),
    button("Delete", () => editor.editNote("Delete"), { key: "Delete" }),
    button("Bar starts here", () => editor.startBar(), { key: "B" }),
  ];
  const fields = [
    field("Syllable", syllable),
    field("From (s)", onset),
    field("To (s)", offset),
    source.is_song && field("Kind", kind),
  ];
  const element = h(
    "div",
    { class: "stack note", role: "group", "aria-label": "The chosen note" },
    h(
      "div",
      { class: "row" },
      button("Previous note", () => editor.step(-1), { icon: "back", iconOnly: true }),
      button("Next note", () => editor.step(1), { icon: "forward", iconOnly: true }),
      tools,
      button("Add", () => editor.add(), { icon: "plus", key: "N" }),
    ),
    h("div", { class: "row values" }, pitch, fields, line),
    h("div", { class: "foot" }, hint, leftOff),
  );

  /** @type {import("./editor.js").Note | null} */
  let shown = null;

  /** @param {boolean} stays */
  function write(stays) {
    const [note, text] = [shown, syllable.value];
    if (!note || text.trim() === syllable.dataset.shown) return;
    syllable.dataset.shown = text.trim();
    editor.edit("Write", () => ({ note: note.id, text }), { stays });
  }

  // As in a notation program, a space or a hyphen ends the syllable and goes on to the next note.
  syllable.addEventListener("input", (event) => {
    const { inputType, isComposing } = /** @type {InputEvent} */ (event);
    if (isComposing || inputType !== "insertText" || !/^\S*[\s-]$/.test(syllable.value)) return;
    if (syllable.value.length > 1) write(true);
    // Past the last note there is nowhere to go, and what was typed stays.
    show(syllable, syllable.dataset.shown ?? "", true);
    editor.step(1);
    syllable.select();
  });
  syllable.addEventListener("blur", () => write(true));
  syllable.addEventListener("keydown", ({ key, isComposing }) => {
    if (isComposing || !["Enter", "Escape"].includes(key)) return;
    if (key === "Enter") write(false);
    else show(syllable, shown?.text ?? "", true);
    editor.roll.element.focus();
  });

  function draw(isForced = false) {
    const note = editor.chosen;
    const isOther = isForced || note?.id !== shown?.id;
    shown = note;
    for (const control of [
      ...pitch.querySelectorAll("button"),
      ...tools,
      syllable,
      onset,
      offset,
      kind,
      line.control,
    ]) {
      control.disabled = !note;
    }
    setText(name, note?.name ?? "–");
    if (isOther || document.activeElement !== syllable) show(syllable, note?.text ?? "", true);
    show(onset, note?.onset_s.toFixed(2), isOther);
    show(offset, note?.offset_s.toFixed(2), isOther);
    kind.value = note?.sign ?? "";
    line.control.checked = note?.starts_line ?? false;
    setText(remark, note?.remark);
    [leftOff.hidden, hint.hidden] = [!note?.remark, Boolean(note?.remark)];
  }

  const type = () => {
    syllable.focus();
    syllable.select();
  };
  return { element, draw, type };
}

/** @param {Editor} editor */
export function headingForm(editor) {
  const { link } = editor;
  const { source, choices } = link.state;
  /** @type {(name: string) => (value: string | number | null) => unknown} */
  const set = (name) => (value) => editor.edit("Set", () => ({ [name]: value === "" ? null : value }));
  /** @param {string} name */
  const text = (name) => {
    const control = h("input", {
      type: "text",
      dir: "auto",
      maxlength: 200,
      onchange: () => editor.edit("Set", () => ({ [name]: control.value })),
    });
    return control;
  };
  const [title, artist, key, metre] = [
    text("title"),
    text("artist"),
    select([], set("key")),
    select([], set("time")),
  ];
  const tempo = figure({ min: 20, max: 400 }, set("bpm"));
  const downbeat = figure({ min: 0, placeholder: "Auto" }, set("downbeat_s"));
  const gap = figure({ required: true }, (gap_ms) => set("gap_s")(Number(gap_ms) / 1000));
  const element = h(
    "div",
    { class: "heading", role: "group", "aria-label": "The whole piece" },
    field("Title", title),
    field("Artist", artist),
    source.is_song && field("Gap (ms)", gap),
    field("Key", key),
    field("Metre", metre),
    field("Tempo", tempo),
    field("Downbeat (s)", downbeat),
  );

  function draw(isForced = false) {
    const { heading, found } = link.state;
    if (!heading) return;
    setChoices(key, [["", heading.key ? "Auto" : `${found.key} (auto)`], ...choices.keys], heading.key);
    setChoices(
      metre,
      [["", heading.time ? "Auto" : `${found.time} (auto)`], ...choices.metres],
      heading.time,
    );
    tempo.placeholder = heading.bpm ? "Auto" : `${found.bpm} (auto)`;
    show(title, heading.title, isForced);
    show(artist, heading.artist, isForced);
    show(tempo, heading.bpm, isForced);
    show(downbeat, heading.downbeat_s?.toFixed(2), isForced);
    show(gap, heading.gap_ms, isForced);
  }

  return { element, draw };
}
