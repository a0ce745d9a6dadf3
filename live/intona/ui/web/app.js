// The app's frame: the list of screens, and the one that the address names.

import { h, icon } from "./modules/dom.js";
import { show } from "./modules/showing.js";

/** @type {Record<string, string>} */
const SCREENS = {
  start: "Start",
  tuner: "Tuner",
  instrument: "Instrument",
  transcribe: "Transcribe",
  practice: "Practice",
  karaoke: "Karaoke",
};

const links = Object.entries(SCREENS).map(([name, title]) => h("a", { href: `#${name}` }, icon(name), title));
document.querySelector("nav")?.append(...links);

function route() {
  const [asked, query] = location.hash.slice(1).split("?");
  const name = Object.hasOwn(SCREENS, asked) ? asked : "start";
  for (const link of links) link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  document.title = `${SCREENS[name]} · Intona`;
  show(name, new URLSearchParams(query));
}

addEventListener("hashchange", route);
// A file that misses its target would take the page's place.
for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.preventDefault());
route();
