// Short messages over the page. Errors and warnings stay until they are dismissed.

import { h, icon, message } from "./dom.js";

const INFO_MS = 6000;
const READING_MS = 3000;
const MAX_NOTICES = 3;
const area = h("div", { class: "notices", "aria-live": "polite" });

/**
 * @param {string} text
 * @param {"info" | "warning" | "error"} [tone]
 */
export function notify(text, tone = "info") {
  // Anywhere else, a dialog or a full screen would hide it.
  const host = document.querySelector("dialog:modal") ?? document.fullscreenElement ?? document.body;
  (host === document.documentElement ? document.body : host).append(area);
  for (const old of [...area.children]) if (old.textContent === text.replaceAll("`", "")) old.remove();
  const dismiss = h(
    "button",
    { class: "quiet", "aria-label": "Dismiss", onclick: () => notice.remove() },
    icon("close"),
  );
  const role = tone === "error" ? "alert" : "status";
  const notice = h("div", { class: `notice ${tone}`, role }, icon(tone), h("p", {}, message(text)), dismiss);
  notice.dataset.shown = String(performance.now());
  area.append(notice);
  if (area.children.length > MAX_NOTICES) area.children[0].remove();
  if (tone === "info") setTimeout(() => notice.remove(), INFO_MS);
  return notice;
}

export function clearNotices() {
  area.replaceChildren();
}

/** @param {number} time_ms Errors that the user had had time to read by then are taken away. */
export function clearErrors(time_ms) {
  for (const notice of area.querySelectorAll("div.error")) {
    if (Number(notice.getAttribute("data-shown")) + READING_MS < time_ms) notice.remove();
  }
}
