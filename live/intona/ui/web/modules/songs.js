// What the karaoke host and the guests both have: the songs to search, signing up, the queue and the leaderboard.

import { button, dialog, field, select } from "./controls.js";
import { fill, h, icon, setText, userText } from "./dom.js";
import { keyChoices } from "./key-choices.js";

/**
 * @typedef {import("./link.js").Link} Link
 * @typedef {{id: number, title: string, artist: string, details: string, best: string, cover: string | null}} Song
 * @typedef {{id: number, singers: string, title: string, artist: string, manner: string}} Turn
 * @typedef {{singers: string, difficulty: string, semitones: number, speed: number}} Wishes
 */

const TYPING_MS = 250;

/**
 * A song's cover, or a tile in a colour of its own.
 * @param {{title: string, cover?: string | null}} song
 */
export function cover({ title, cover }) {
  const letters = [...title];
  const hue = letters.reduce((sum, letter) => (sum * 31 + (letter.codePointAt(0) ?? 0)) % 360, 0);
  const picture = cover
    ? h("img", { src: cover, alt: "", loading: "lazy" })
    : letters.find((each) => /[\p{L}\p{N}]/u.test(each));
  return h("span", { class: "cover", "aria-hidden": "true", style: { "--hue": hue } }, picture ?? "♪");
}

/** @param {{title: string, artist: string}} song */
export function credits({ title, artist }) {
  return [h("strong", {}, userText(title)), artist && h("span", { class: "dim" }, userText(artist))];
}

/**
 * @param {Link} link
 * @param {(song: Song) => unknown} onchoose
 */
export function songSearch(link, onchoose) {
  let [timer, asked] = [0, 0];
  const input = h("input", {
    type: "search",
    placeholder: "Song or artist",
    "aria-label": "Search the songs",
    maxlength: 200,
    oninput() {
      clearTimeout(timer);
      timer = setTimeout(search, TYPING_MS);
    },
  });
  const count = h("span", { class: "dim", role: "status" }, "Looking…");
  const list = h("div", { class: "songs" });
  const more = button("More songs", () => search(Number(more.value)));

  /** @param {Song} song */
  function tile(song) {
    const small = h(
      "small",
      {},
      song.best && h("span", { class: "best" }, "★ ", userText(song.best)),
      userText(song.details),
    );
    const attributes = { type: "button", class: "song", value: song.id, onclick: () => onchoose(song) };
    return h("button", attributes, cover(song), h("span", { class: "credits" }, credits(song), small));
  }

  async function search(start = 0) {
    const mine = ++asked;
    const found = await link.send("Search", { query: input.value, start });
    if (!found || mine !== asked) return;
    const focused = /** @type {HTMLButtonElement | null} */ (list.querySelector(":focus"))?.value;
    /** @type {HTMLButtonElement[]} */
    const tiles = found.songs.map(tile);
    if (start) list.append(...tiles);
    else fill(list, tiles);
    tiles.find((each, index) => (start ? !index : each.value === focused))?.focus();
    setText(count, found.count);
    Object.assign(more, { hidden: found.next === null, value: found.next });
  }

  input.onkeydown = async ({ key }) => {
    if (key !== "Enter" && key !== "ArrowDown") return;
    clearTimeout(timer);
    await search();
    list.querySelector("button")?.focus();
  };
  // A remote control has arrows, and no Tab.
  list.onkeydown = (event) => {
    const tiles = [...list.querySelectorAll("button")];
    const columns = getComputedStyle(list).gridTemplateColumns.split(" ").length;
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[event.key];
    if (!step) return;
    event.preventDefault();
    const place = tiles.indexOf(/** @type {HTMLButtonElement} */ (event.target)) + step;
    (place < 0 ? input : tiles[place])?.focus();
  };
  more.hidden = true;
  link.watch("listing", () => search());
  return {
    input,
    bar: h("label", { class: "search" }, icon("search"), input, count),
    results: h("div", { class: "results" }, list, more),
    /** @param {string} query */
    searchFor(query) {
      input.value = query;
      search();
    },
  };
}

/**
 * Asks who sings and how. The first action is the form's own.
 * @param {Song} song
 * @param {{name?: string, known?: string[], needsName?: boolean, hints?: (wishes: Wishes) => Promise<any>}} options
 * @param {[label: string, act: (wishes: Wishes) => Promise<unknown>][]} actions One that fails keeps the form open.
 */
export function signUp(song, { name = "", known = [], needsName = false, hints }, actions) {
  const names = { type: "text", maxlength: 28, list: "known-singers", dir: "auto", onchange: advise };
  const first = h("input", { ...names, value: name, required: needsName, autofocus: true });
  const second = h("input", { ...names, placeholder: "For a duet" });
  /** @type {(choices: [number | string, string][], value: string) => HTMLSelectElement} */
  const choice = (choices, value) => Object.assign(select(choices, advise), { value });
  const level = choice(
    [
      ["easy", "Easy"],
      ["medium", "Medium"],
      ["hard", "Hard"],
    ],
    "medium",
  );
  const key = choice(keyChoices(12), "0");
  const tempo = choice(
    [100, 90, 80, 70, 60, 50].map((percent) => [percent, `${percent}%`]),
    "100",
  );
  const [keyHint, tempoHint] = [h("small"), h("small")];
  const [keyField, tempoField] = [field("Key", key), field("Tempo", tempo)];
  keyField.append(keyHint);
  tempoField.append(tempoHint);

  const wishes = () => ({
    singers: [first, second]
      .map(({ value }) => value.trim())
      .filter(Boolean)
      .join(" & "),
    difficulty: level.value,
    semitones: Number(key.value),
    speed: Number(tempo.value) / 100,
  });

  async function advise() {
    const found = await hints?.(wishes());
    setText(keyHint, found?.key);
    setText(tempoHint, found?.tempo);
  }

  const buttons = actions.map(([label], index) =>
    h("button", { class: index ? "large" : "primary large", value: index }, label),
  );
  const form = h(
    "form",
    { class: "stack" },
    h(
      "div",
      { class: "chosen" },
      cover(song),
      h("span", { class: "credits" }, credits(song), h("small", {}, userText(song.details))),
    ),
    h(
      "div",
      { class: "fields pair" },
      field(needsName ? "Your name" : "Singer", first),
      field("Second singer", second),
    ),
    h(
      "datalist",
      { id: "known-singers" },
      known.map((value) => h("option", { value })),
    ),
    h("div", { class: "fields three" }, field("Difficulty", level), keyField, tempoField),
    h("div", { class: "row" }, buttons),
  );
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = "true";
    const [, act] = actions[Number(/** @type {HTMLButtonElement} */ (event.submitter).value)];
    if ((await act(wishes())) !== undefined) box.close();
    form.ariaBusy = null;
  };
  const box = dialog("Who sings it?", form);
  advise();
  return box;
}

/**
 * @param {Turn} turn
 * @param {...import("./dom.js").Child} more
 */
export function turnRow(turn, ...more) {
  const song = h("span", { class: "dim" }, userText(turn.title), turn.manner && ` · ${turn.manner}`);
  return h("li", {}, h("span", { class: "credits" }, h("strong", {}, userText(turn.singers)), song), ...more);
}

/** @param {Link} link */
export function leaderboard(link) {
  const list = h("ol", { class: "ranked" });
  const card = h(
    "section",
    { class: "card leaderboard", "aria-label": "Tonight" },
    h("h2", {}, "Tonight"),
    list,
  );
  link.watch("lobby", ({ lobby }) => {
    card.hidden = !lobby.leaderboard.length;
    /** @type {{name: string, points: string, songs: string}[]} */
    const standings = lobby.leaderboard;
    const rows = standings.map(({ name, points, songs }) =>
      h("li", {}, h("strong", { class: "grow" }, userText(name)), h("small", {}, songs), h("b", {}, points)),
    );
    fill(list, rows);
  });
  return card;
}
