// Between songs: choosing the folder, the list and the queue, and the wait for a song to start.

import { button, callout, checkbox, dialog, field, relabel, select } from "../../modules/controls.js";
import { fill, h, setText, userText } from "../../modules/dom.js";
import { browse, dropZone, upload } from "../../modules/files.js";
import { notify } from "../../modules/notices.js";
import { cover, credits, leaderboard, signUp, songSearch, turnRow } from "../../modules/songs.js";
import { waiting } from "../../modules/waiting.js";
import { fullScreenButton } from "./full-screen.js";

/**
 * @typedef {import("../../modules/link.js").Link} Link
 * @typedef {import("../../modules/views.js").View} View
 * @typedef {import("../../modules/songs.js").Turn} Turn
 */

/**
 * @param {Link} link
 * @param {import("../../modules/files.js").Chosen} [chosen]
 */
async function open(link, chosen) {
  if (!chosen) return;
  const reading = notify(`Reading “${chosen.name}”…`);
  await link.send("Open", { songs: chosen.id });
  reading.remove();
}

/** @param {Link} link */
const chooseFolder = async (link) => open(link, await browse("Choose your folder of songs"));

/** @type {(link: Link) => View} */
export function welcome(link) {
  const folder = button("Choose your folder of songs", () => chooseFolder(link), {
    icon: "folder",
    kind: "primary large",
  });
  const element = h(
    "div",
    { class: "centred" },
    h("h1", {}, "Karaoke night"),
    h(
      "p",
      { class: "dim" },
      "Sing UltraStar songs, MIDI files and scores, or any recording: Intona makes it into a song.",
    ),
    folder,
    dropZone("Or drop one song here.", ["audio", "score"], (file) => open(link, file)),
  );
  return { element };
}

/** @type {(link: Link) => View} */
export function lobby(link) {
  const search = songSearch(link, choose);
  const [notice, unmade] = [h("div"), h("p", { class: "dim" })];
  const makeAll = button("", () => link.send("MakeAll", { is_wanted: !link.state.making.is_on }));
  const making = h("div", { class: "row" }, unmade, makeAll);
  const tools = [
    button("Folder", () => chooseFolder(link), { icon: "folder" }),
    button("Add a song", async () => open(link, await browse("Choose a song", ["audio", "score"])), {
      icon: "plus",
    }),
    button("Options", () => options(link), { icon: "microphone" }),
    fullScreenButton(),
  ];
  const songs = h(
    "section",
    { class: "stack", "aria-label": "Songs" },
    h("h1", { class: "unseen" }, "Karaoke"),
    h("div", { class: "row" }, search.bar, tools),
    notice,
    making,
    search.results,
  );
  const element = h(
    "div",
    { class: "lobby" },
    songs,
    h("aside", { class: "stack" }, upNext(link), leaderboard(link), invitation(link)),
  );

  /** @param {import("../../modules/songs.js").Song} song */
  function choose(song) {
    /** @type {(type: string) => (wishes: object) => Promise<unknown>} */
    const send = (type) => (wishes) => link.send(type, { song: song.id, wishes });
    const box = signUp(song, { known: link.state.singers, hints: send("Consider") }, [
      ["Add to the queue", send("Join")],
      ["Sing now", send("Sing")],
    ]);
    box.append(
      button("Mend its notes or words", () => mendSong(link, song.id), { icon: "transcribe", kind: "quiet" }),
    );
    link.send("Listen", { song: song.id });
    box.addEventListener("close", () => link.send("Listen", { song: null }));
  }

  element.ondrop = async ({ dataTransfer }) => {
    for (const file of [...(dataTransfer?.files ?? [])]) await open(link, await upload(file));
  };
  link.on("opened", search.searchFor);
  link.watch("notice", (state) => fill(notice, state.notice && callout("warning", state.notice)));
  link.watch("making", (state) => {
    making.hidden = !state.making;
    setText(unmade, state.making?.text);
    relabel(makeAll, state.making?.is_on ? "Stop" : "Get all ready now");
  });
  // As in the terminal, typing searches, wherever the focus is.
  element.onkeydown = ({ key, ctrlKey, metaKey, altKey }) => {
    if ([...key].length === 1 && key !== " " && !(ctrlKey || metaKey || altKey)) search.input.focus();
  };
  const keys = {
    Enter: () => callNext(link),
    ArrowDown: () => search.results.querySelector("button")?.focus(),
  };
  return { element, keys };
}

/** @type {(link: Link) => View} */
export function wait(link) {
  const who = h("div", { class: "stack coming" });
  link.watch("lobby", ({ lobby: { singing }, cover: url }) => {
    if (singing)
      fill(
        who,
        cover({ ...singing, cover: url }),
        h("h1", {}, userText(singing.singers)),
        h("p", { class: "credits" }, credits(singing)),
      );
  });
  return waiting(link, who);
}

/**
 * In the editor, which leads back here.
 * @param {Link} link
 * @param {number} song
 */
export async function mendSong(link, song) {
  const files = await link.send("Mend", { song });
  if (files) location.hash = `#transcribe?${new URLSearchParams({ ...files, back: "karaoke" })}`;
}

/** @param {Link} link */
export function callNext(link) {
  const [next] = link.state.lobby.queue;
  return next && link.send("Call", { turn: next.id });
}

/** @param {Link} link */
export function upNext(link) {
  const [start, list] = [h("div", { class: "stack" }), h("ol", { class: "ranked" })];

  /** @type {(turn: Turn) => HTMLElement} */
  const row = (turn) => {
    const act = (/** @type {string} */ type) => () => link.send(type, { turn: turn.id });
    const small = { kind: "quiet", iconOnly: true };
    return turnRow(
      turn,
      button(`Start ${turn.title} now`, act("Call"), { ...small, icon: "play" }),
      button(`Remove ${turn.title}`, act("Drop"), { ...small, icon: "close" }),
    );
  };
  const go = button("Start the next song", () => callNext(link), {
    icon: "play",
    kind: "primary large",
    key: "Enter",
  });
  const empty = h("p", { class: "dim" }, "Nobody is waiting. Pick a song!");
  fill(start, go, empty);
  link.watch("lobby", ({ lobby: { queue } }) => {
    [go.hidden, list.hidden, empty.hidden] = [!queue.length, !queue.length, queue.length > 0];
    const focused = [...list.querySelectorAll("button")].findIndex((each) => each.matches(":focus"));
    fill(list, queue.map(row));
    if (focused >= 0) (list.querySelectorAll("button")[focused] ?? go).focus();
  });
  return h(
    "section",
    { class: "card up-next", "aria-label": "Up next" },
    h("h2", {}, "Up next"),
    list,
    start,
  );
}

/** @param {Link} link */
export function invitation(link) {
  const card = h("section", { class: "card invitation" });
  link.watch("invitation", ({ invitation }) => {
    if (!invitation)
      return fill(card, h("small", {}, "Phones can join the queue if Intona is started with --guests."));
    const code = h("img", { src: invitation.code, alt: "QR code of the guests' address" });
    const words = h("p", { class: "dim" }, "Scan it on this Wi-Fi, and pick your song.");
    const address = h("a", { href: invitation.url, target: "_blank", rel: "noreferrer" }, "The guests' page");
    fill(
      card,
      code,
      h("div", { class: "stack" }, h("h2", {}, "Join from your phone"), words, h("small", {}, address)),
    );
  });
  return card;
}

/** @param {Link} link */
async function options(link) {
  const microphones = await link.send("Microphones");
  const { second_input, accompanies } = link.state.options;
  /** @type {() => unknown} */
  const keep = () =>
    link.send("Choose", {
      options: { second_input: second.value || null, accompanies: band.control.checked },
    });
  const second = Object.assign(select(microphones ?? [], keep), { value: second_input ?? "" });
  const band = checkbox("Play chords and a bass under a song that has no recording", keep, accompanies);
  const hint =
    "With a microphone each, two singers are scored apart. The first is chosen on the Start screen.";
  dialog("Karaoke options", field("The second singer's microphone", second, hint), band);
}
