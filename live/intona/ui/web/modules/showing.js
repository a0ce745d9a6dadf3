// Puts one screen on the page, and takes the last one off.

import { h } from "./dom.js";
import { Link } from "./link.js";
import { clearNotices } from "./notices.js";

/** @type {Link | undefined} */
let current;
/** @type {Map<string, Promise<unknown>>} */
const stylesheets = new Map();

/** @param {string} path from the folder of look.css */
function loadStyles(path) {
  if (!stylesheets.has(path)) {
    const link = h("link", { rel: "stylesheet", href: new URL(`../${path}`, import.meta.url).href });
    stylesheets.set(path, new Promise((loaded) => link.addEventListener("load", loaded)));
    document.head.append(link);
  }
  return stylesheets.get(path);
}

/**
 * A screen's module exports `mount(root, link)`, and may export `styles`.
 * @param {string} name
 * @param {URLSearchParams} [parameters]
 */
export async function show(name, parameters = new URLSearchParams()) {
  const isFirst = !current;
  current?.close();
  clearNotices();
  const link = new Link(name, parameters);
  current = link;
  const screen = await import(`../screens/${name}.js`);
  await Promise.all((screen.styles ?? []).map(loadStyles));
  if (link !== current) return;
  const main = /** @type {HTMLElement} */ (document.querySelector("main"));
  const root = h("div", { class: `screen ${name}`, "aria-busy": "true" });
  // Until then its controls would show values that are not true.
  link.onState(() => root.hasAttribute("aria-busy") && root.removeAttribute("aria-busy"));
  main.replaceChildren(root);
  if (!isFirst) main.focus({ preventScroll: true });
  scrollTo(0, 0);
  screen.mount(root, link);
  link.open();
}
