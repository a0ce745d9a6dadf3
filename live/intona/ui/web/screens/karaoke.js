// Karaoke for a television. Each view is a file in karaoke/.

import { REVIEW_STYLES } from "../modules/review.js";
import { review } from "../modules/review-view.js";
import { showViews } from "../modules/views.js";
import { lobby, wait, welcome } from "./karaoke/lobby.js";
import { result } from "./karaoke/result.js";
import { stage } from "./karaoke/stage.js";

export const styles = [
  ...REVIEW_STYLES,
  "modules/views.css",
  "modules/songs.css",
  "modules/lyrics.css",
  "screens/karaoke/karaoke.css",
];

/**
 * @param {HTMLElement} root
 * @param {import("../modules/link.js").Link} link
 */
export function mount(root, link) {
  showViews(root, link, { welcome, lobby, wait, stage, result, review });
  // Nobody touches the computer during a song, and its screen must not go dark. A browser may refuse.
  const stayAwake = async () => {
    const lock = await navigator.wakeLock?.request().catch(() => undefined);
    link.signal.addEventListener("abort", () => lock?.release());
  };
  document.addEventListener("visibilitychange", stayAwake, { signal: link.signal });
  stayAwake();
}
