// The view of a take under review, as server/reviewing.py has it in the field `review`.

import { button } from "./controls.js";
import { fill, h, userText } from "./dom.js";
import { mountReview } from "./review.js";

/**
 * @param {import("./link.js").Link} link
 * @param {HTMLElement} [action] One more, beside the others.
 * @returns {import("./views.js").View}
 */
export function review(link, action) {
  const [title, body] = [h("h1", { class: "grow" }), h("div")];
  const [leave, again] = [() => link.send("Leave"), () => link.send("Again")];
  const header = h(
    "header",
    { class: "row" },
    button("Back", leave, { icon: "back", key: "Escape", iconOnly: true }),
    title,
    action,
    button("Save as a page", () => link.send("Save"), { icon: "download" }),
    button("Sing it again", again, { icon: "microphone", kind: "primary", key: "R" }),
  );
  const element = h("div", { class: "stack reviewing" }, header, body);
  /** @type {ReturnType<typeof mountReview> | undefined} */
  let mounted;

  /** Only once it is shown does the roll know its width. */
  function enter() {
    fill(title, userText(link.state.review.title));
    const onPassage = (/** @type {number} */ passage) => link.send("Again", { passage });
    mounted = mountReview(body, { ...link.state.review, onPassage, keysFrom: element });
  }

  function destroy() {
    mounted?.destroy();
    mounted = undefined;
    fill(body);
  }

  link.watch("view", destroy);
  link.signal.addEventListener("abort", destroy);
  return { element, keys: { Escape: leave, r: again }, enter };
}
