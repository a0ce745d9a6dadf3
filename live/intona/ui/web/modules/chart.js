// A line chart of scores, run by run.

import { h, svg } from "./dom.js";

/** @typedef {{title: string, dates: string[], lines: Record<string, (number | null)[]>, top: number}} Chart */

const STEPS = 4;
// Each line has its own dashes and marks, as well as its colour.
const MARKS = ["●", "■", "▲"];

/**
 * Places are percentages, so it fills any box while its text and marks keep their size.
 * @param {Chart} chart
 */
export function lineChart({ title, dates, lines, top }) {
  /** @param {number} index */
  const x = (index) => `${dates.length > 1 ? 2 + (96 * index) / (dates.length - 1) : 50}%`;
  /** @param {number} value */
  const y = (value) => `${100 - (100 * value) / top}%`;
  const levels = Array.from({ length: STEPS + 1 }, (_, step) => (step * top) / STEPS);
  const grid = levels.flatMap((level) => [
    svg("line", { x1: 0, x2: "100%", y1: y(level), y2: y(level) }),
    svg("text", { x: "-0.6em", y: y(level), "text-anchor": "end" }, level.toLocaleString("en")),
  ]);
  const ends = [...new Set([0, dates.length - 1])].map((index) =>
    svg(
      "text",
      { x: x(index), y: "100%", dy: "1.3em", "text-anchor": index ? "end" : dates[1] ? "start" : "middle" },
      dates[index],
    ),
  );
  const drawn = Object.entries(lines).map(([name, values], number) => {
    const points = values.flatMap((value, index) =>
      value === null ? [] : [{ x: x(index), y: y(value), index }],
    );
    return svg(
      "g",
      { class: `series series-${number}` },
      points
        .slice(1)
        .map((to, before) => svg("line", { x1: points[before].x, y1: points[before].y, x2: to.x, y2: to.y })),
      points.map(({ x, y, index }) =>
        svg(
          "text",
          { x, y },
          MARKS[number],
          svg("title", {}, `${name} on ${dates[index]}: ${values[index]}`),
        ),
      ),
    );
  });
  const spoken = Object.entries(lines).map(
    ([name, values]) => `${name}: ${values.filter((value) => value !== null).join(", ")}`,
  );
  const legend = Object.keys(lines).map((name, number) =>
    h("span", { class: `series-${number}` }, `${MARKS[number]} ${name}`),
  );
  const picture = svg(
    "svg",
    { role: "img", "aria-label": `${title}. ${spoken.join(". ")}` },
    svg("g", { class: "grid" }, grid, ends),
    drawn.reverse(),
  );
  return h("figure", { class: "chart" }, h("figcaption", { class: "row" }, legend), picture);
}
