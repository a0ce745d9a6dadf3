// Choosing files. Each way ends in an id, which a command's field of type `Path` takes.

import { button, dialog } from "./controls.js";
import { fill, h, icon, userText } from "./dom.js";
import { ROOT } from "./link.js";
import { notify } from "./notices.js";

/** @typedef {{id: string, name: string}} Chosen */
/** @typedef {"audio" | "score" | "lyrics"} Kind */
/** @typedef {{name: string, path: string, is_folder: boolean}} Entry */

/**
 * Resolves to undefined after it has said what went wrong.
 * @param {string} action
 * @param {string[][]} query
 * @param {File} [body]
 */
async function post(action, query, body) {
  const url = new URL(`${action}?${new URLSearchParams(query)}`, ROOT);
  const { value, error } = await fetch(url, { method: "POST", body })
    .then((response) => response.json())
    .catch(() => ({
      error: "That did not reach Intona. Check that it is a file, and that Intona is running.",
    }));
  if (error) notify(error, "error");
  return value;
}

/**
 * Gives Intona a copy of the file.
 * @param {File} file
 * @returns {Promise<Chosen | undefined>}
 */
export function upload(file) {
  return post("upload", [["name", file.name]], file);
}

/**
 * Choose a file where it lies on this computer or, with no `kinds`, a folder.
 * @param {string} title
 * @param {Kind[]} [kinds]
 * @returns {Promise<Chosen | undefined>}
 */
export function browse(title, kinds = []) {
  const where = h("input", {
    type: "text",
    "aria-label": "Folder",
    class: "grow",
    onchange: () => enter(where.value),
  });
  const up = button("Up one folder", () => enter(up.value), { icon: "up", iconOnly: true });
  const [places, list] = [h("div", { class: "row" }), h("div", { class: "list entries" })];
  const use = !kinds.length && button("Use this folder", () => choose(where.value), { kind: "primary" });
  const box = dialog(title, places, h("div", { class: "row" }, up, where), list, use);
  /** @type {Chosen | undefined} */
  let chosen;

  /** @param {string} path */
  async function choose(path) {
    chosen = await post("choose", [["path", path]]);
    if (chosen) box.close();
  }

  /** @param {Entry} entry */
  function row({ name, path, is_folder }) {
    const onclick = () => (is_folder ? enter(path) : choose(path));
    return h("button", { class: "quiet", onclick }, icon(is_folder ? "folder" : "file"), userText(name));
  }

  /** @param {string} path */
  async function enter(path) {
    const found = await post("browse", [["path", path], ...kinds.map((kind) => ["kind", kind])]);
    if (!found) return false;
    const hadFocus = list.contains(document.activeElement);
    where.value = found.path;
    sessionStorage.setItem("folder", found.path);
    up.value = found.parent ?? found.path;
    if (!places.children.length) fill(places, found.places.map(row));
    fill(list, found.entries.map(row), found.remark && h("p", { class: "dim" }, found.remark));
    if (hadFocus) (list.querySelector("button") ?? (use || up)).focus();
    return true;
  }

  enter(sessionStorage.getItem("folder") ?? "").then((isThere) => isThere || enter(""));
  return new Promise((resolve) => box.addEventListener("close", () => resolve(chosen)));
}

/**
 * A place to drop a file, with a button that chooses one where it lies.
 * @param {string} label
 * @param {Kind[]} kinds
 * @param {(file: Chosen) => unknown} onfile
 * @param {...(import("./dom.js").Child)} more other buttons, such as one to record
 */
export function dropZone(label, kinds, onfile, ...more) {
  /** @param {Promise<Chosen | undefined>} choice */
  async function take(choice) {
    const chosen = await choice;
    zone.ariaBusy = null;
    if (chosen) onfile(chosen);
  }

  const choose = button("Choose a file", () => take(browse("Choose a file", kinds)), {
    icon: "folder",
    kind: "primary",
  });
  const zone = h(
    "div",
    { class: "drop" },
    icon("upload"),
    h("p", {}, label),
    h("div", { class: "row" }, choose, more),
  );
  zone.ondragover = () => zone.classList.add("over");
  zone.ondragleave = () => zone.classList.remove("over");
  zone.ondrop = ({ dataTransfer }) => {
    zone.classList.remove("over");
    const [file, ...others] = dataTransfer?.files ?? [];
    if (!file) return;
    if (others.length) notify(`One file at a time: "${file.name}" is opened.`);
    zone.ariaBusy = "true";
    take(upload(file));
  };
  return zone;
}
