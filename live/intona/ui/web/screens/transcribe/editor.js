// The editor: the roll beside the staves. Every change is a command, and Python sends back the music.

import { button, callout, select, setChoices } from "../../modules/controls.js";
import { fill, h, setText } from "../../modules/dom.js";
import { browse } from "../../modules/files.js";
import { Player, partChooser } from "../../modules/player.js";
import { Roll } from "../../modules/roll.js";
import { helpDialog, lyricsDialog, saveDialog } from "./dialogs.js";
import { letNotesBeDragged } from "./dragging.js";
import { headingForm, noteForm } from "./forms.js";
import { Staves } from "./staves.js";

/**
 * @typedef {import("../../modules/roll-painting.js").Note & {
 *   id: number, name: string, text: string, sign: string, starts_line: boolean, remark?: string
 * }} Note
 */

export class Editor {
  /** @type {Record<string, (event: KeyboardEvent) => unknown>} */
  keys;
  part = 0;
  /** @type {number | null} */
  #chosenId = null;
  /** @type {Promise<unknown>} */
  #edits = Promise.resolve();
  #hear = select([], () => this.#loadSound());
  #sound = "";
  #title = h("bdi");
  #undo = button("Undo", () => this.edit("Undo"), { icon: "undo", key: "Control+Z", iconOnly: true });
  #redo = button("Redo", () => this.edit("Redo"), { icon: "redo", key: "Control+Y", iconOnly: true });
  #staves;
  #noteForm;
  #headingForm;

  /**
   * @param {HTMLElement} element
   * @param {import("../../modules/link.js").Link} link
   * @param {string | null} back The screen that sent the user here.
   */
  constructor(element, link, back) {
    const { source } = link.state;
    this.link = link;
    const roll = new Roll(h("div"), { label: "The notes over the sung pitch", hasOverview: true });
    this.roll = roll;
    roll.set({
      parts: source.parts,
      part: source.parts.length > 1 ? 0 : null,
      contours: source.contours,
      start_s: 0,
      end_s: source.end_s,
    });
    const player = new Player(roll);
    this.player = player;
    // Else each edit would have the whole sound made again.
    player.audio.preload = "none";
    player.onTime = (time_s) => player.isPlaying && this.#staves.follow(time_s, this.#noteSounding(time_s));
    this.#staves = new Staves(link, (id) => this.#reach(id));
    this.#noteForm = noteForm(this);
    this.#headingForm = headingForm(this);
    this.#hear.ariaLabel = "Hear";

    roll.on("seek", (time_s) => player.seek(time_s));
    roll.on("choose", (note) => this.choose(/** @type {Note} */ (note).id));
    roll.element.addEventListener("keydown", (event) => this.#onRollKey(event), { capture: true });
    letNotesBeDragged(this, () => this.#noteForm.type());
    const parts = partChooser(source.parts, (part) => this.#choosePart(part ?? 0), false);
    this.partButtons = [...parts.querySelectorAll("button")];

    const leave = async () => {
      await link.send("Close");
      if (back) location.hash = back;
    };
    const saveSong = () => link.send("SaveSong");
    const attach = () =>
      browse("Choose the recording", ["audio"]).then(
        (file) => file && link.send("Attach", { file: file.id }),
      );
    const actions = [
      this.#undo,
      this.#redo,
      button("Help", helpDialog, { icon: "info", key: "?", iconOnly: true }),
      !source.is_song && button("Lyrics", () => lyricsDialog(this)),
      button(source.saves_in_place ? "Save as" : "Save", () => saveDialog(link), {
        icon: "download",
        kind: source.saves_in_place ? "" : "primary",
      }),
      source.saves_in_place && button("Save the song", saveSong, { kind: "primary" }),
    ];
    const hearing = h("label", { class: "row hear" }, h("span", { class: "dim" }, "Hear"), this.#hear);
    player.controls.append(hearing);
    fill(
      element,
      h(
        "div",
        { class: "row head" },
        button("Close", leave, { icon: "back", kind: "quiet", iconOnly: true }),
        h("h1", {}, this.#title),
        h("div", { class: "row actions" }, actions),
      ),
      source.lacking &&
        callout(
          "warning",
          h("div", { class: "row spread" }, source.lacking, button("Choose the recording", attach)),
        ),
      h(
        "div",
        { class: "desk" },
        h(
          "section",
          { class: "card", "aria-label": "Notes" },
          player.controls,
          parts,
          roll.element,
          this.#noteForm.element,
        ),
        h(
          "section",
          { class: "card", "aria-label": "Sheet music" },
          this.#headingForm.element,
          this.#staves.element,
        ),
      ),
    );
    this.keys = {
      ...player.keys,
      "Mod+z": ({ shiftKey }) => this.edit(shiftKey ? "Redo" : "Undo"),
      "Mod+y": () => this.edit("Redo"),
      "Mod+s": () => (source.saves_in_place ? saveSong() : saveDialog(link)),
      s: () => this.split(),
      j: () => this.editNote("Join"),
      n: () => this.add(),
      b: () => this.startBar(),
      t: () => this.#noteForm.type(),
      Delete: () => this.editNote("Delete"),
      Backspace: () => this.editNote("Delete"),
      "?": helpDialog,
    };
    this.update(new Set(Object.keys(link.state)));
    roll.showBeginning();
    player.seek(roll.plane.start_s);
  }

  destroy() {
    this.player.destroy();
    this.roll.destroy();
    this.#staves.destroy();
  }

  /** @returns {Note[]} */
  get notes() {
    return this.link.state.notes;
  }

  get chosen() {
    return this.notes.find((note) => note.id === this.#chosenId) ?? null;
  }

  /** @param {Set<string>} changed */
  update(changed) {
    const { state } = this.link;
    if (changed.has("sounds")) {
      if (!this.#hear.length)
        setChoices(
          this.#hear,
          state.sounds.map((/** @type {string[]} */ [name]) => name),
        );
      this.#loadSound();
    }
    if (!changed.has("revision")) return;
    this.roll.set({ notes: state.notes, bars: state.bars, names: state.names });
    setText(this.#title, state.heading.title);
    for (const [control, verb, name] of [
      [this.#undo, "Undo", state.undoes],
      [this.#redo, "Redo", state.redoes],
    ]) {
      // Not `disabled`, which would take the keyboard's place away.
      control.ariaDisabled = String(!name);
      control.title = name ? `${verb}: ${name.toLowerCase()}` : verb;
    }
    this.#headingForm.draw();
    this.choose(this.#chosenId);
    this.#staves.renew(state.revision);
  }

  /** @param {number | null} id */
  choose(id) {
    this.#chosenId = id;
    const note = this.chosen;
    this.roll.choose(note);
    this.#noteForm.draw();
    this.#staves.mark(note);
  }

  /**
   * One at a time, so that each goes on from the note that the last one led to.
   * @param {string} type
   * @param {() => object | null} fields Null sends nothing.
   * @param {{stays?: boolean, sounds?: boolean}} [options] With `stays`, the choice of note is left alone.
   */
  edit(type, fields = () => ({}), { stays = false, sounds = false } = {}) {
    this.#edits = this.#edits.then(async () => {
      const given = fields();
      const reply = given && (await this.link.send(type, given));
      if (reply?.note != null && !stays) this.#reach(reply.note);
      // Puts back what a refused edit left in the forms.
      if (!reply) this.#headingForm.draw(true);
      if (reply && sounds && !this.player.isPlaying && this.#hear.value !== "Recording") {
        this.#staves.drawn.then(() => this.chosen && this.playNote(this.chosen));
      }
    });
    return this.#edits;
  }

  /**
   * @param {string} type
   * @param {object} [fields]
   */
  editNote(type, fields = {}) {
    return this.edit(type, () => this.chosen && { note: this.chosen.id, ...fields }, {
      sounds: type === "Transpose",
    });
  }

  split() {
    this.editNote("Split", { time_s: this.player.time_s });
  }

  /**
   * @param {number} [time_s]
   * @param {number} [key]
   */
  add(time_s = this.player.time_s, key = undefined) {
    this.edit("Add", () => ({ part: this.part, time_s, key }));
  }

  startBar() {
    this.edit("Set", () => this.chosen && { downbeat_s: this.chosen.onset_s });
  }

  /** @param {Note} note */
  playNote(note) {
    this.player.playOnce({ start_s: note.onset_s, end_s: note.offset_s });
  }

  /** @param {1 | -1} way */
  step(way) {
    const line = this.notes.filter((note) => (note.part ?? 0) === this.part);
    const index = line.findIndex((note) => note.id === this.#chosenId);
    this.roll.reach(
      index < 0 ? line.find((note) => note.offset_s > this.roll.plane.start_s) : line[index + way],
    );
  }

  /** @param {number} id */
  #reach(id) {
    const note = this.notes.find((each) => each.id === id);
    if (note && (note.part ?? 0) !== this.part) this.partButtons[note.part ?? 0].click();
    this.roll.reach(note);
  }

  /** @param {number} part */
  #choosePart(part) {
    this.part = part;
    this.roll.set({ part });
    this.choose(null);
  }

  /** @param {number} time_s */
  #noteSounding(time_s) {
    return this.notes.find(
      (note) => (note.part ?? 0) === this.part && note.onset_s <= time_s && time_s < note.offset_s,
    );
  }

  #loadSound() {
    const url = new Map(this.link.state.sounds).get(this.#hear.value);
    if (url !== this.#sound) this.player.load((this.#sound = url));
  }

  /** @param {KeyboardEvent} event */
  #onRollKey(event) {
    const { key, shiftKey, altKey } = event;
    const way = ["ArrowUp", "ArrowRight"].includes(key) ? 1 : -1;
    // With Alt, an arrow would else take the browser back.
    if (altKey && key.startsWith("Arrow")) event.preventDefault();
    if (!this.chosen || event.ctrlKey || event.metaKey) return;
    if (key === "ArrowUp" || key === "ArrowDown")
      this.editNote("Transpose", { semitones: way * (shiftKey ? 12 : 1) });
    else if (key === "Enter") this.playNote(this.chosen);
    else if (key.startsWith("Arrow") && (shiftKey || altKey)) {
      this.editNote("Nudge", { edge: shiftKey && altKey ? "both" : altKey ? "start" : "end", steps: way });
    } else return;
    event.preventDefault();
  }
}
