// Practice. Each view is a file in practice/.

import { button, relabel } from "../modules/controls.js";
import { REVIEW_STYLES } from "../modules/review.js";
import { review } from "../modules/review-view.js";
import { showViews } from "../modules/views.js";
import { waiting } from "../modules/waiting.js";
import { home } from "./practice/home.js";
import { setup } from "./practice/setup.js";
import { range, singing } from "./practice/singing.js";

export const styles = [
  ...REVIEW_STYLES,
  "modules/views.css",
  "modules/lyrics.css",
  "screens/practice/practice.css",
];

/**
 * @param {HTMLElement} root
 * @param {import("../modules/link.js").Link} link
 */
export function mount(root, link) {
  showViews(root, link, { home, setup, wait: waiting, singing, range, review: reviewOfAPart });
}

/** @param {import("../modules/link.js").Link} link */
function reviewOfAPart(link) {
  const other = button("Judge it as another part", () => link.send("Rejudge"), { kind: "primary" });
  link.watch("sounds_like", ({ sounds_like }) => {
    other.hidden = !sounds_like;
    if (sounds_like) relabel(other, `Judge it as ${sounds_like}`);
  });
  return review(link, other);
}
