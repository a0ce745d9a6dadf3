// Buttons, fields and dialogs, each with a name that a screen reader can say.

import { fill, h, icon, message } from "./dom.js";

/** @typedef {import("./dom.js").Child} Child */

/**
 * @param {string} label
 * @param {(event: MouseEvent) => unknown} onclick
 * @param {{icon?: string, kind?: string, key?: string, iconOnly?: boolean}} [options]
 *   `kind` is any of "primary", "quiet", "danger" and "large"; `key` names its shortcut
 */
export function button(label, onclick, { icon: name, kind, key, iconOnly } = {}) {
  const title = key ? `${label} (${key})` : iconOnly && label;
  const attributes = { type: "button", class: kind, onclick, title, "aria-keyshortcuts": key };
  const text = h("span", { class: iconOnly && "unseen" }, label);
  return h("button", attributes, name && icon(name), text);
}

/**
 * Gives a button another label and icon.
 * @param {HTMLButtonElement} control
 * @param {string} label
 * @param {string} [name]
 */
export function relabel(control, label, name) {
  if (control.textContent !== label) fill(control, name && icon(name), h("span", {}, label));
}

/**
 * @param {string} label
 * @param {HTMLElement} control
 * @param {string} [hint]
 */
export function field(label, control, hint) {
  const labelled = h("label", {}, h("span", {}, label), control);
  if (!control.ariaLabel) control.ariaLabel = label;
  return h("div", { class: "field" }, labelled, hint && h("small", {}, hint));
}

/** @typedef {string | [value: string | number, label: string]} Choice */

/**
 * @param {Choice[]} choices
 * @param {(value: string) => unknown} onchange
 */
export function select(choices, onchange) {
  const control = h("select", { onchange: () => onchange(control.value) });
  setChoices(control, choices);
  return control;
}

/**
 * @param {HTMLSelectElement} control
 * @param {Choice[]} choices
 * @param {string | number | null} [value] the one to choose; null is the choice ""
 */
export function setChoices(control, choices, value) {
  const pairs = choices.map((choice) => (typeof choice === "string" ? [choice, choice] : choice));
  fill(
    control,
    pairs.map(([key, label]) => h("option", { value: key }, label)),
  );
  if (value !== undefined) control.value = String(value ?? "");
}

/**
 * Reports only numbers within its limits.
 * @param {{min: number, max: number, step?: number | "any", value?: number}} limits
 * @param {(value: number) => unknown} onchange
 */
export function number(limits, onchange) {
  const changed = () => control.reportValidity() && onchange(control.valueAsNumber);
  const control = h("input", { type: "number", required: true, ...limits, onchange: changed });
  return control;
}

/**
 * A checkbox and its label. `control` of the result is the checkbox.
 * @param {string} label
 * @param {(checked: boolean) => unknown} onchange
 * @param {boolean} [checked]
 */
export function checkbox(label, onchange, checked = false) {
  const box = h("input", { type: "checkbox", checked, onchange: () => onchange(box.checked) });
  return /** @type {HTMLLabelElement & {control: HTMLInputElement}} */ (
    h("label", { class: "check" }, box, label)
  );
}

/**
 * A message that stays in its place on a screen.
 * @param {"good" | "info" | "warning" | "error"} tone
 * @param {...(Child | Child[])} children
 */
export function callout(tone, ...children) {
  const parts = children.map((child) => (typeof child === "string" ? message(child) : child));
  return h("div", { class: `notice ${tone}` }, icon(tone), h("div", {}, ...parts));
}

/**
 * Opens at once, and leaves the page when it closes.
 * @param {string} title
 * @param {...(Child | Child[])} children
 */
export function dialog(title, ...children) {
  const close = button("Close", () => box.close(), { icon: "close", kind: "quiet", iconOnly: true });
  const heading = h("div", { class: "row spread" }, h("h2", {}, title), close);
  const box = h("dialog", { "aria-label": title, onclose: () => box.remove() }, heading, ...children);
  document.querySelector("main")?.append(box);
  box.showModal();
  return box;
}
