// A screen with several views shows the one that its state's field `view` names.

/**
 * @typedef {object} View
 * @property {HTMLElement} element
 * @property {Record<string, (event: KeyboardEvent) => unknown>} [keys] They work while it is shown.
 * @property {() => void} [enter] Called when it comes up.
 */

/**
 * @param {HTMLElement} root
 * @param {import("./link.js").Link} link
 * @param {Record<string, (link: import("./link.js").Link) => View>} makers
 */
export function showViews(root, link, makers) {
  const views = Object.fromEntries(Object.entries(makers).map(([name, make]) => [name, make(link)]));
  /** @type {NonNullable<View["keys"]>} */
  const keys = {};
  link.keys(keys);
  for (const { element } of Object.values(views)) {
    Object.assign(element, { hidden: true, tabIndex: -1 });
    element.classList.add("view");
    root.append(element);
  }
  link.watch("view", ({ view }) => {
    for (const [name, { element }] of Object.entries(views)) element.hidden = name !== view;
    for (const key in keys) delete keys[key];
    Object.assign(keys, views[view].keys);
    // The control that had the focus is hidden now, and must not take the next key.
    views[view].element.focus({ preventScroll: true });
    scrollTo(0, 0);
    views[view].enter?.();
  });
}
