// The choices before a run: the part, the bars, the tempo and the key, over a picture of the notes.

import { button, checkbox, field, select, setChoices } from "../../modules/controls.js";
import { fill, h, setText, userText } from "../../modules/dom.js";
import { browse } from "../../modules/files.js";
import { keyChoices } from "../../modules/key-choices.js";
import { Roll } from "../../modules/roll.js";
import { countWhile } from "../../modules/roll-painting.js";

/**
 * @typedef {import("../../modules/link.js").Link} Link
 * @typedef {import("../../modules/controls.js").Choice} Choice
 * @typedef {{label: string, start_s: number, end_s: number}} Bar
 */

const TEMPOS = [40, 50, 60, 70, 80, 90, 100, 110, 120, 140].map((percent) => `${percent}%`);
/** @type {Choice[]} */
const MODES = [
  ["in-time", "Sing in time"],
  ["follow", "It follows me"],
  ["echo", "Sing it back"],
];
/** @type {Choice[]} */
const GUIDES = [
  ["", "Automatic"],
  ["loud", "Loud"],
  ["soft", "Soft"],
  ["silent", "Silent"],
];
/** @type {Choice[]} */
const COUNT_INS = [
  [0, "None"],
  [1, "1 bar"],
  [2, "2 bars"],
];

/** @type {(link: Link) => import("../../modules/views.js").View} */
export function setup(link) {
  /** @type {any} What was last asked for, while it is ahead of the state. */
  let asked = null;
  /** @param {object} changes A choice that is refused springs back. */
  async function choose(changes) {
    const request = { ...(asked ?? link.state.setup.request), ...changes };
    asked = request;
    await link.send("Choose", { request });
    if (asked === request) asked = null;
    drawChoices();
  }
  /** @type {(first: number, last: number) => unknown} */
  const chooseBars = (first, last) => choose({ span: [first, last + 1] });
  const [sing, leave] = [() => link.send("Sing"), () => link.send("Leave")];
  const judge = async () => {
    const chosen = await browse("Choose your recording of it", ["audio"]);
    if (chosen) link.send("Judge", { file: chosen.id });
  };
  const part = select([], (part) =>
    choose(link.state.setup.unit === "bar" ? { part } : { part, span: null }),
  );
  /** @type {HTMLSelectElement} */
  const from = select([], () =>
    chooseBars(from.selectedIndex, Math.max(from.selectedIndex, to.selectedIndex)),
  );
  /** @type {HTMLSelectElement} */
  const to = select([], () => chooseBars(Math.min(from.selectedIndex, to.selectedIndex), to.selectedIndex));
  const tempo = select(TEMPOS, (tempo) => choose({ tempo }));
  const key = select(keyChoices(12), (steps) => choose({ transpose: Number(steps) }));
  const mode = select(MODES, (mode) => choose({ mode }));
  const guide = select(GUIDES, (guide) => choose({ guide: guide || null }));
  const countIn = select(COUNT_INS, (bars) => choose({ count_in: Number(bars) }));
  const rounds = select(
    Array.from({ length: 12 }, (_, index) => `${index + 1}`),
    (count) => choose({ rounds: Number(count) }),
  );
  const loop = checkbox("Go round and round", (loop) => choose({ loop }));
  const accompany = checkbox("Add chords and a bass", (accompany) => choose({ accompany }));
  const drone = checkbox("Sound the tonic under it", (drone) => choose({ drone }));
  const whole = button("All of it", () => choose({ span: null }));
  const fields = {
    part: field("Part", part),
    from: field("From", from),
    to: field("To", to),
    tempo: field("Tempo", tempo),
    key: field("Key", key),
    mode: field("Way of singing", mode),
    guide: field("Your own line", guide),
    countIn: field("Count-in", countIn),
    rounds: field("Rounds", rounds),
  };
  const [title, subtitle, summary, spots, notes] = [
    h("h1"),
    h("p", { class: "dim" }),
    h("p", { class: "grow", role: "status" }),
    h("section", { class: "card" }),
    h("div"),
  ];
  const roll = new Roll(notes, { label: "The notes to sing", hasOverview: true });
  const advice = h("small", {}, "Drag along the numbers at the top to choose what to sing.");
  let shownName = "";

  function drawChoices() {
    if (!link.state.setup || asked) return;
    const { request, parts, stave, ...setup } = link.state.setup;
    const [isPiece, [first, end]] = [parts.length > 0, request.span ?? [0, stave.bars.length]];
    const isEchoed = !isPiece || request.mode === "echo";
    const bars = stave.bars.map((/** @type {Bar} */ bar, /** @type {number} */ index) => [
      index,
      `${setup.unit} ${bar.label}`,
    ]);
    setChoices(
      part,
      parts.map((/** @type {string} */ label, /** @type {number} */ index) => [index + 1, label]),
      setup.part + 1,
    );
    setChoices(from, bars, first);
    setChoices(to, bars, end - 1);
    tempo.value = request.tempo ?? "100%";
    key.value = request.transpose ?? 0;
    [mode.value, guide.value, countIn.value, rounds.value] = [
      request.mode,
      request.guide ?? "",
      request.count_in ?? 1,
      setup.rounds,
    ];
    [loop.control.checked, accompany.control.checked, drone.control.checked] = [
      request.loop,
      request.accompany,
      request.drone,
    ];
    for (const each of [fields.from, fields.to, fields.mode, advice]) each.hidden = !isPiece;
    for (const each of [fields.guide, fields.countIn, loop]) each.hidden = isEchoed;
    [fields.part.hidden, fields.rounds.hidden, whole.hidden] = [parts.length < 2, isPiece, !request.span];
    [accompany.hidden, drone.hidden] = [isEchoed || !setup.lacks_band, !isEchoed];
    roll.set({
      loop: request.span && { start_s: stave.bars[first].start_s, end_s: stave.bars[end - 1].end_s },
    });
  }

  function bringIntoView() {
    roll.showBeginning();
    if (roll.music.loop) roll.show(roll.music.loop.start_s - 0.05 * roll.plane.span_s);
  }

  link.watch("setup", ({ setup }) => {
    if (!setup) return;
    const { notes, bars, names } = setup.stave;
    fill(title, userText(setup.title));
    fill(subtitle, userText(setup.subtitle));
    setText(summary, setup.summary);
    roll.set({ notes, bars, names, start_s: bars[0].start_s - 0.2, end_s: bars.at(-1).end_s + 0.2 });
    drawChoices();
    const { loop } = roll.music;
    const name = `${setup.title} ${setup.part} ${setup.request.tempo}`;
    if (
      name !== shownName ||
      (loop && (loop.start_s < roll.plane.start_s || loop.start_s > roll.plane.end_s))
    )
      bringIntoView();
    shownName = name;
    spots.hidden = !setup.spots.length;
    fill(spots, h("h2", {}, "Left to work on"), spotList(link, setup.spots));
  });
  roll.on("loop", (span) => {
    if (!span || !link.state.setup.parts.length) return drawChoices();
    const [first, last] = [span.start_s, span.end_s].map((time_s) =>
      Math.max(countWhile(roll.music.bars, (bar) => bar.start_s <= time_s) - 1, 0),
    );
    chooseBars(first, last);
  });
  link.signal.addEventListener("abort", () => roll.destroy());
  const element = h(
    "div",
    { class: "stack setup" },
    h(
      "header",
      { class: "row" },
      button("Back to the list", leave, { icon: "back", key: "Escape", iconOnly: true }),
      h("div", { class: "grow" }, title, subtitle),
    ),
    h(
      "section",
      { class: "card", "aria-label": "Choices" },
      h("div", { class: "fields" }, Object.values(fields)),
      h("div", { class: "row ticks" }, loop, accompany, drone, whole),
      h(
        "div",
        { class: "row go" },
        summary,
        button("Judge a recording", judge, { icon: "file" }),
        button("Sing", sing, { icon: "microphone", kind: "primary large", key: "Space" }),
      ),
    ),
    spots,
    notes,
    advice,
  );
  return { element, keys: { " ": sing, Escape: leave }, enter: bringIntoView };
}

/**
 * @param {Link} link
 * @param {{title: string, problem: string, span: [number, number]}[]} spots
 */
function spotList(link, spots) {
  return spots.map(({ title, problem, span }) =>
    h(
      "div",
      { class: "row" },
      h("p", { class: "grow" }, h("strong", {}, userText(title)), ": ", userText(problem)),
      button("Loop it", () => link.send("Sing", { span }), { icon: "loop" }),
    ),
  );
}
