// The view of slow work, as server/waiting.py reports it in the field `wait`.

import { button } from "./controls.js";
import { h, setText } from "./dom.js";

/**
 * @param {import("./link.js").Link} link
 * @param {HTMLElement} [heading]
 * @returns {import("./views.js").View}
 */
export function waiting(link, heading = h("h1", {}, "One moment")) {
  const [label, bar] = [h("p", { role: "status" }), h("progress", { "aria-label": "Progress" })];
  const leave = () => link.send("Leave");
  link.watch("wait", ({ wait }) => {
    setText(label, wait && `${wait.label}…`);
    if (wait?.share) bar.value = wait.share;
    else bar.removeAttribute("value");
  });
  return {
    element: h("div", { class: "centred" }, heading, label, bar, button("Cancel", leave)),
    keys: { Escape: leave },
  };
}
