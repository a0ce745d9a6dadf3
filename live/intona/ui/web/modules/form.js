// Fields that each show one value of an object in the state, and send the whole object back when changed.

import { checkbox, field, number, select, setChoices } from "./controls.js";

/** @typedef {import("./controls.js").Choice} Choice */

export class Form {
  #link;
  #name;
  /** @type {any} The values as the user has set them, which may be ahead of the state. */
  #values;
  #unanswered = 0;
  /** @type {(() => void)[]} */
  #shows = [];

  /**
   * @param {import("./link.js").Link} link
   * @param {string} name of the state's field, and of the field of the command `Choose`
   */
  constructor(link, name) {
    this.#link = link;
    this.#name = name;
    link.watch(name, () => this.#show());
  }

  /**
   * @param {string} path such as "octave" or "midi.port"
   * @returns {any}
   */
  get(path) {
    return path.split(".").reduce((values, key) => values?.[key], this.#values);
  }

  /** @param {Record<string, unknown>} changes by their paths */
  async set(changes) {
    if (!this.#values) return;
    for (const [path, value] of Object.entries(changes)) {
      const [first, second] = path.split(".");
      this.#values = {
        ...this.#values,
        [first]: second ? { ...this.#values[first], [second]: value } : value,
      };
    }
    this.#unanswered++;
    await this.#link.send("Choose", { [this.#name]: this.#values });
    this.#unanswered--;
    this.#show();
  }

  /**
   * The choice "" stands for null.
   * @param {string} label
   * @param {string} path
   * @param {string} from the state's field that holds the choices
   * @param {(value: any) => Choice[]} choicesIn
   * @param {{hint?: string, clears?: string}} [options] `clears` is a path that a new choice makes null
   */
  select(label, path, from, choicesIn = (all) => all, { hint, clears } = {}) {
    /** @type {Choice[]} */
    let choices = [];
    const control = select([], () => {
      const choice = choices[control.selectedIndex];
      const value = typeof choice === "string" ? choice : choice[0];
      this.set({ [path]: value === "" ? null : value, ...(clears && { [clears]: null }) });
    });
    const element = field(label, control, hint);
    this.#link.watch(from, (state) => {
      choices = choicesIn(state[from]);
      element.hidden = !choices.length;
      setChoices(control, choices, this.get(path));
    });
    this.#shows.push(() => (control.value = String(this.get(path) ?? "")));
    return element;
  }

  /**
   * @param {string} label
   * @param {string} path
   * @param {{min: number, max: number, step?: number | "any"}} limits
   * @param {string} [automatic] what an empty field stands for, if it may be empty
   */
  number(label, path, limits, automatic) {
    const control = number(limits, (value) => this.set({ [path]: Number.isNaN(value) ? null : value }));
    if (automatic) Object.assign(control, { required: false, placeholder: automatic });
    this.#shows.push(() => (control.value = String(this.get(path) ?? "")));
    return field(label, control);
  }

  /**
   * @param {string} label
   * @param {string} path
   */
  checkbox(label, path) {
    const element = checkbox(label, (checked) => this.set({ [path]: checked }));
    this.#shows.push(() => (element.control.checked = this.get(path)));
    return element;
  }

  #show() {
    if (this.#unanswered) return;
    this.#values = this.#link.state[this.#name];
    for (const show of this.#shows) show();
  }
}
