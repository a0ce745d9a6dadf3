// After a song: the scores, who is next, and the review.

import { button } from "../../modules/controls.js";
import { fill, h, setText, userText } from "../../modules/dom.js";
import { cover, credits, leaderboard } from "../../modules/songs.js";
import { toggleFullScreen } from "./full-screen.js";
import { callNext, invitation, mendSong, upNext } from "./lobby.js";
import { voice } from "./stage.js";

const COUNT_UP_MS = 1200;
const CHEERED_SCORE = 7500;

/** @type {(link: import("../../modules/link.js").Link) => import("../../modules/views.js").View} */
export function result(link) {
  const [song, singers] = [h("header", { class: "chosen" }), h("div", { class: "singers" })];
  const [leave, again] = [() => link.send("Leave"), () => link.send("Again")];
  const mend = button("Mend the song", () => mendSong(link, link.state.result.song), {
    icon: "transcribe",
    kind: "large",
  });
  const actions = h(
    "div",
    { class: "row" },
    button("Back to the songs", leave, { icon: "back", kind: "large", key: "Escape" }),
    button("Sing it again", again, { icon: "undo", kind: "large", key: "R" }),
    button("Review", () => link.send("Review"), { icon: "speaker", kind: "large" }),
    mend,
  );
  link.watch("result", ({ result }) => {
    if (!result) return;
    fill(
      song,
      cover({ ...result, cover: link.state.cover }),
      h("h1", { class: "credits" }, credits(result)),
      h("span", { class: "badge" }, result.manner),
    );
    fill(singers, result.singers.map(singerCard));
  });
  const outcome = h("section", { class: "stack outcome" }, song, singers, actions);
  const element = h(
    "div",
    { class: "lobby result" },
    outcome,
    h("aside", { class: "stack" }, upNext(link), leaderboard(link), invitation(link)),
  );
  return {
    element,
    keys: { Escape: leave, r: again, f: toggleFullScreen, Enter: () => callNext(link) ?? leave() },
  };
}

/**
 * @param {{name: string, score: number, points: string, rank: string, record: string, wins: boolean, lines: {hit: number, grade: string, label: string}[]}} singer
 * @param {number} number
 */
function singerCard({ name, score, points, rank, record, wins, lines }, number) {
  const shown = h("b", { class: "points" }, points);
  const start_ms = performance.now();
  const count = () => {
    const share = (performance.now() - start_ms) / COUNT_UP_MS;
    setText(shown, share < 1 ? (10 * Math.round((score * share) / 10)).toLocaleString("en") : points);
    if (share < 1) requestAnimationFrame(count);
  };
  if (!matchMedia("(prefers-reduced-motion)").matches) count();
  const bars = lines.map(({ hit, grade, label }) =>
    h("i", { class: grade, title: label, style: { "--hit": hit } }),
  );
  return h(
    "div",
    { class: `card singer ${wins ? "wins" : ""}`, style: voice(number) },
    (wins || score >= CHEERED_SCORE) && confetti(),
    name && h("h2", {}, userText(name), wins && " wins!"),
    shown,
    h("p", { class: "rank" }, rank),
    record && h("p", { class: "best" }, record),
    h(
      "div",
      { class: "line-bars", role: "img", "aria-label": lines.map((line) => line.label).join(", ") },
      bars,
    ),
    h("small", {}, "Line by line"),
  );
}

function confetti() {
  /** @type {(_: unknown, index: number) => HTMLElement} */
  const piece = (_, index) =>
    h("i", { style: { ...voice(index), "--x": Math.random(), "--wait": Math.random() } });
  return h("div", { class: "confetti", "aria-hidden": "true" }, Array.from({ length: 40 }, piece));
}
