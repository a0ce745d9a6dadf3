import { h } from "../modules/dom.js";

/** @param {HTMLElement} root */
export function mount(root) {
  root.append(h("h1", {}, "Start"));
}
