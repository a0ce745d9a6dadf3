// Practice. Each view is a file in practice/.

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
  showViews(root, link, { home, setup, wait: waiting, singing, range, review });
}
