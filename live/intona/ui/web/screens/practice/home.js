// What there is to practise, and how it has gone so far.

import { lineChart } from "../../modules/chart.js";
import { button, callout, field, select, setChoices } from "../../modules/controls.js";
import { fill, h, setText, svg } from "../../modules/dom.js";
import { dropZone } from "../../modules/files.js";

/** @typedef {import("../../modules/link.js").Link} Link */

const WIDEST_CENTS = 60;

/** @type {(link: Link) => import("../../modules/views.js").View} */
export function home(link) {
  const [course, range, exercises] = [
    h("p", { class: "dim" }),
    h("p", { class: "dim" }),
    h("div", { class: "exercises" }),
  ];
  const levels = h("progress", { "aria-label": "Levels passed" });
  const piece = dropZone(
    "Learn your part of a piece: drop a score, a song or a recording.",
    ["audio", "score"],
    ({ id }) => link.send("Open", { file: id }),
  );

  /** @param {{name: string, title: string, advice: string, keys: number[]}} exercise */
  const tile = ({ name, title, advice, keys }) =>
    h(
      "button",
      { type: "button", title: advice, onclick: () => link.send("Pick", { exercise: name }) },
      shape(keys),
      title,
    );

  const recent = h("div", { class: "row" });
  link.watch("recent", (state) => {
    /** @type {import("../../modules/files.js").Chosen[]} */
    const files = state.recent;
    const buttons = files.map(({ id, name }) =>
      button(name, () => link.send("Open", { file: id }), { icon: "file" }),
    );
    recent.hidden = !files.length;
    fill(recent, h("span", { class: "dim" }, "Lately"), buttons);
  });
  link.watch("exercises", (state) => fill(exercises, state.exercises.map(tile)));
  link.watch("progress", ({ progress }) => {
    if (!progress) return;
    setText(course, progress.course);
    setText(range, progress.range);
    Object.assign(levels, { max: progress.levels, value: progress.level, hidden: !progress.level });
  });
  const element = h(
    "div",
    { class: "stack home" },
    h("h1", {}, "Practice"),
    h(
      "div",
      { class: "ways" },
      piece,
      h(
        "section",
        { class: "card" },
        h("h2", {}, "The course"),
        course,
        levels,
        button("Start a lesson", () => link.send("Course"), { icon: "play" }),
      ),
      h(
        "section",
        { class: "card" },
        h("h2", {}, "Your range"),
        range,
        button("Find my range", () => link.send("Range"), { icon: "microphone" }),
      ),
    ),
    recent,
    h("h2", {}, "Exercises"),
    exercises,
    progress(link),
  );
  return { element };
}

/**
 * A small picture of a phrase.
 * @param {number[]} keys
 */
function shape(keys) {
  const [middle, width] = [(Math.min(...keys) + Math.max(...keys)) / 2, 32 / keys.length];
  const notes = keys.map((key, index) =>
    svg("rect", { x: index * width, y: 9 - 1.3 * (key - middle), width: width * 0.85, height: 2, rx: 1 }),
  );
  return svg("svg", { viewBox: "0 0 32 20", "aria-hidden": "true" }, notes);
}

/** @param {Link} link */
function progress(link) {
  const [days, chart, leans] = [
    h("p", { class: "dim" }),
    h("div", { class: "stack" }),
    h("section", { class: "card" }),
  ];
  const choice = select([], drawChart);
  const charts = h("section", { class: "card" }, field("Show", choice), chart);

  function drawChart() {
    const shown = link.state.progress.charts[choice.selectedIndex];
    if (!shown) return;
    const facts = Object.entries(shown.facts).map(([name, fact]) =>
      h("div", {}, h("dt", {}, name), h("dd", {}, fact)),
    );
    fill(
      chart,
      h("dl", { class: "facts" }, facts),
      lineChart(shown),
      shown.remarks.map((/** @type {string} */ text) => h("p", {}, text)),
    );
  }

  /** @param {{name: string, cents: number, words: string, grade: string}} lean */
  function leanRow({ name, cents, words, grade }) {
    const share = Math.min(Math.abs(cents) / WIDEST_CENTS, 1) / 2;
    const bar = h("i", {
      class: grade,
      style: { width: `${100 * share}%`, left: `${cents < 0 ? 50 - 100 * share : 50}%` },
    });
    return h("tr", {}, h("th", { scope: "row" }, name), h("td", {}, bar), h("td", {}, words));
  }

  link.watch("progress", ({ progress }) => {
    if (!progress) return;
    [charts.hidden, leans.hidden] = [!progress.charts.length, !progress.leans.length];
    setText(
      days,
      progress.charts.length ? progress.days : "Sing something, and your scores are charted here.",
    );
    setChoices(
      choice,
      progress.charts.map((/** @type {{title: string}} */ each) => each.title),
    );
    drawChart();
    const head = h("tr", {}, h("th", {}, "note"), h("th", {}, "flat · sharp"), h("th", {}, "cents"));
    const habits = progress.habits.map((/** @type {string} */ text) => callout("info", text));
    fill(
      leans,
      h("h3", {}, "Where your voice leans lately"),
      h("table", { class: "leans" }, head, progress.leans.map(leanRow)),
      habits,
    );
  });
  return h(
    "section",
    { class: "stack", "aria-label": "Progress" },
    h("h2", {}, "Progress"),
    days,
    h("div", { class: "progress" }, charts, leans),
  );
}
