// Puts one screen on the page, and takes the last one off.

import { h } from "./dom.js";
import { Link } from "./link.js";
import { clearNotices } from "./notices.js";

/** @type {Link | undefined} */
let current;
/** @type {Map<string, {sheet: HTMLLinkElement, loaded: Promise<unknown>}>} */
const stylesheets = new Map();

/** @param {string} path from the folder of look.css */
function loadStyles(path) {
  if (!stylesheets.has(path)) {
    const href = new URL(`../${path}`, import.meta.url).href;
    const sheet = h("link", { rel: "stylesheet", href, media: "not all" });
    stylesheets.set(path, { sheet, loaded: new Promise((done) => sheet.addEventListener("load", done)) });
    document.head.append(sheet);
  }
  return stylesheets.get(path)?.loaded;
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
  const { styles = [] } = screen;
  await Promise.all(styles.map(loadStyles));
  if (link !== current) return;
  for (const [path, { sheet }] of stylesheets) sheet.media = styles.includes(path) ? "all" : "not all";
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
