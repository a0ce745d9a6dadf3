"use strict";

const byId = (id) => document.getElementById(id);
const take = JSON.parse(byId("data").textContent);
const audio = document.querySelector("audio");
const roll = byId("roll");
const overview = byId("overview");

const KEYBOARD_PX = 38;
const RULER_PX = 24;
const DRAG_PX = 5;
const ZOOM_STEP = 1.6;
const LEAST_SPAN_S = 0.5;
const LEAST_KEYS = 12;
const LEAD_S = 0.15; // a note is played from just before its start
const NAMES = ["C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];
const duration = Math.max(take.end - take.start, LEAST_SPAN_S);
// From here on, times count from the start of the page's sound. Only `clock` shows the recording's.
for (const span of [...take.notes, ...take.passages, ...take.bars]) {
  span.start -= take.start;
  span.end -= take.start;
}

const view = { start: 0, span: duration };
let loop = null; // {start, end}
let followsCursor = true;
let currentNote = null;
let frameRequest = 0;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const clock = (seconds, digits = 0) => {
  const rounded = Number((take.start + seconds).toFixed(digits));
  const rest = (rounded % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  return `${Math.floor(rounded / 60)}:${rest}`;
};

// Users' text only ever goes through textContent and fillText.
function add(parent, tag, text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
}

// ---- The view ----

const rollWidth = () => Math.max(roll.clientWidth - KEYBOARD_PX, 1);
const xOf = (time) => KEYBOARD_PX + ((time - view.start) / view.span) * rollWidth();
const timeAt = (x) => view.start + ((x - KEYBOARD_PX) / rollWidth()) * view.span;

function show(start, span = view.span) {
  view.span = clamp(span, LEAST_SPAN_S, duration);
  view.start = clamp(start, 0, duration - view.span);
  requestDraw();
}

function zoom(factor, around) {
  const isInView = audio.currentTime >= view.start && audio.currentTime <= view.start + view.span;
  around ??= isInView ? audio.currentTime : view.start + view.span / 2;
  const span = clamp(view.span / factor, LEAST_SPAN_S, duration);
  show(around - ((around - view.start) * span) / view.span, span);
}

// The keys of all notes, and of all the contour but its strays.
function keyRange() {
  const sung = take.parts.flatMap((part) => part.cents.filter((cents, frame) => cents && frame % 5 === 0));
  sung.sort((a, b) => a - b);
  const keys = take.notes.map((note) => note.key);
  if (sung.length) keys.push(...[0.02, 0.98].map((share) => sung[Math.floor(share * sung.length)] / 100));
  if (!keys.length) keys.push(60);
  const low = Math.floor(keys.reduce((a, b) => Math.min(a, b))) - 2;
  const high = Math.ceil(keys.reduce((a, b) => Math.max(a, b))) + 2;
  const margin = Math.ceil(Math.max(LEAST_KEYS - (high - low), 0) / 2);
  return { low: low - margin, high: high + margin };
}
const keys = keyRange();

// ---- Drawing ----

function requestDraw() {
  frameRequest ||= requestAnimationFrame(draw);
}

function draw() {
  frameRequest = 0;
  if (!audio.paused) {
    keepInLoop();
    const place = (audio.currentTime - view.start) / view.span;
    const holdsLoop = loop && loop.start >= view.start && loop.end <= view.start + view.span;
    if (followsCursor && !holdsLoop && (place < 0 || place > 0.9)) show(audio.currentTime - 0.1 * view.span);
    requestDraw();
  }
  const style = getComputedStyle(document.documentElement);
  const colour = (name) => style.getPropertyValue(`--${name}`);
  drawRoll(penFor(roll), colour);
  drawOverview(penFor(overview), colour);
  byId("clock").value = `${clock(audio.currentTime, 1)} / ${clock(duration)}`;
  describe(take.notes.findLast((note) => note.start <= audio.currentTime + LEAD_S * audio.paused + 0.001));
}

function penFor(canvas) {
  const ratio = window.devicePixelRatio;
  canvas.width = Math.round(canvas.clientWidth * ratio);
  canvas.height = Math.round(canvas.clientHeight * ratio);
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return pen;
}

function box(pen, colour, x, y, width, height, alpha = 1) {
  pen.fillStyle = colour;
  pen.globalAlpha = alpha;
  pen.fillRect(x, y, width, height);
  pen.globalAlpha = 1;
}

function drawRoll(pen, colour) {
  const { clientWidth: width, clientHeight: height } = roll;
  const keyHeight = (height - RULER_PX) / (keys.high - keys.low + 1);
  const yOf = (midi) => RULER_PX + (keys.high + 0.5 - midi) * keyHeight;
  const isBlack = (key) => NAMES[(key + 120) % 12].length > 1;
  for (let key = keys.low; key <= keys.high; key++) {
    if (isBlack(key)) box(pen, colour("lane"), 0, yOf(key + 0.5), width, keyHeight);
  }
  if (loop) box(pen, colour("accent"), xOf(loop.start), 0, xOf(loop.end) - xOf(loop.start), height, 0.13);
  drawRuler(pen, colour, height);
  const notes = take.notes.filter((note) => note.end > view.start && note.start < view.start + view.span);
  for (const note of notes) {
    const length = Math.max(xOf(note.end) - xOf(note.start) - 1, 1);
    const alpha = note === currentNote ? 0.75 : 0.42;
    box(pen, colour(note.grade), xOf(note.start), yOf(note.key + 0.5), length, keyHeight, alpha);
  }
  take.parts.forEach((part, index) => drawContour(pen, colour(`part-${index % 4}`), part.cents, yOf));
  pen.fillStyle = colour("ink");
  const freeFrom = take.parts.map(() => -Infinity);
  for (const note of notes) {
    const x = xOf(note.start);
    if (!note.word || x < freeFrom[note.part]) continue;
    const isSungAbove = Number(note.figures.cents) > 40;
    pen.fillText(note.word, x, isSungAbove ? yOf(note.key - 0.5) + 9 : yOf(note.key + 0.5) - 8);
    freeFrom[note.part] = x + pen.measureText(note.word).width + 2;
  }
  box(pen, colour("accent"), xOf(audio.currentTime) - 1, 0, 2, height);
  box(pen, colour("panel"), 0, 0, KEYBOARD_PX - 1, height);
  pen.fillStyle = colour("dim");
  for (let key = keys.low; key <= keys.high; key++) {
    const isNamed = keyHeight >= 14 || (keyHeight >= 10 ? !isBlack(key) : [0, 7].includes(key % 12));
    if (isNamed) pen.fillText(NAMES[(key + 120) % 12] + (Math.floor(key / 12) - 1), 5, yOf(key));
  }
}

// Bar numbers where there are bars, and else times.
function drawRuler(pen, colour, height) {
  let marks = take.bars.map((bar) => ({ time: bar.start, label: bar.label }));
  if (!marks.length) {
    const least = (70 * view.span) / rollWidth();
    const step = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300].find((each) => each >= least) ?? 900;
    marks = Array.from({ length: Math.ceil(view.span / step) + 1 }, (_, count) => {
      const time = (Math.floor((take.start + view.start) / step) + count) * step - take.start;
      return { time, label: clock(time, step < 1 ? 1 : 0) };
    });
  }
  box(pen, colour("line"), 0, RULER_PX - 1, roll.clientWidth, 1);
  let freeFrom = -Infinity;
  for (const { time, label } of marks) {
    const x = xOf(time);
    if (x < freeFrom) continue;
    box(pen, colour("line"), Math.round(x), 0, 1, height);
    pen.fillStyle = colour("dim");
    pen.fillText(label, x + 4, RULER_PX / 2);
    freeFrom = x + pen.measureText(label).width + 10;
  }
}

function drawContour(pen, colour, cents, yOf) {
  const rate = take.framesPerSecond;
  const stride = Math.ceil((view.span * rate) / rollWidth() / 3);
  const first = Math.floor((view.start * rate) / stride) * stride;
  pen.beginPath();
  for (let frame = first; frame <= (view.start + view.span) * rate + stride; frame += stride) {
    if (!cents[frame]) continue;
    const isJoined = frame > first && Math.abs(cents[frame] - cents[frame - stride]) < 700;
    pen[isJoined ? "lineTo" : "moveTo"](xOf(frame / rate), yOf(cents[frame] / 100));
  }
  Object.assign(pen, { strokeStyle: colour, lineWidth: 1.6, lineJoin: "round" });
  pen.stroke();
}

function drawOverview(pen, colour) {
  const { clientWidth: width, clientHeight: height } = overview;
  const scale = width / duration;
  box(pen, colour("dim"), view.start * scale, 0, view.span * scale, height, 0.18);
  if (loop) box(pen, colour("accent"), loop.start * scale, 0, (loop.end - loop.start) * scale, 3);
  const colours = {};
  for (const note of take.notes) {
    const y = ((keys.high - note.key) / (keys.high - keys.low)) * (height - 3);
    const length = Math.max((note.end - note.start) * scale, 1);
    box(pen, (colours[note.grade] ??= colour(note.grade)), note.start * scale, y, length, 3);
  }
  box(pen, colour("accent"), audio.currentTime * scale - 1, 0, 2, height);
}

// ---- Each note's figures ----

function fieldsOf(note) {
  const part = take.parts.length > 1 ? take.parts[note.part].name : "";
  return { time: clock(Math.max(note.start, 0), 1), part, word: note.word, ...note.figures };
}

function buildTable() {
  const names = new Set(take.notes.flatMap((note) => Object.keys(fieldsOf(note))));
  const columns = [...names].filter((name) => take.notes.some((note) => fieldsOf(note)[name]));
  const heading = add(add(byId("notes"), "thead"), "tr");
  columns.forEach((name) => add(heading, "th", name));
  const body = add(byId("notes"), "tbody");
  for (const note of take.notes) {
    const fields = fieldsOf(note);
    note.row = add(body, "tr");
    note.row.style.setProperty("--grade", `var(--${note.grade})`);
    columns.forEach((name) => add(note.row, "td", fields[name] ?? ""));
    note.row.addEventListener("click", () => playFrom(note.start - LEAD_S));
  }
}

function describe(note) {
  if (note === currentNote) return;
  currentNote?.row.classList.remove("now");
  currentNote = note;
  byId("current").replaceChildren();
  if (!note) return;
  note.row.classList.add("now");
  for (const [name, value] of Object.entries(fieldsOf(note))) {
    if (!value || name === "time") continue;
    const field = add(byId("current"), "span");
    add(field, "small", `${name} `);
    add(field, "b", value);
  }
}

// ---- Playing ----

function play() {
  followsCursor = true;
  // A pause that overtakes the start is no error.
  audio.play().catch((error) => error.name === "AbortError" || console.error(error));
}

function playFrom(time) {
  if (loop && (time < loop.start || time > loop.end)) setLoop(null);
  audio.currentTime = clamp(time, 0, duration);
  play();
}

function setLoop(span) {
  loop = span && { start: Math.max(span.start, 0), end: Math.min(span.end, duration) };
  byId("loop").setAttribute("aria-pressed", String(Boolean(loop)));
  requestDraw();
}

function playLoop(span) {
  setLoop(span);
  playFrom(loop.start);
}

function keepInLoop() {
  if (loop && (audio.currentTime >= loop.end || audio.ended)) playFrom(loop.start);
}

const togglePlay = () => (audio.paused ? play() : audio.pause());
const toggleLoop = () => (loop ? setLoop(null) : playLoop({ start: view.start, end: view.start + view.span }));

// ---- Pointers and keys ----

const fingers = new Map(); // each one's x
let drag = null;
const spread = () => Math.abs([...fingers.values()].reduce((a, b) => a - b)) + 20;

roll.addEventListener("pointerdown", (event) => {
  roll.setPointerCapture(event.pointerId);
  fingers.set(event.pointerId, event.offsetX);
  const isOnRuler = event.offsetY < RULER_PX || event.shiftKey;
  drag = fingers.size === 1 ? { x: event.offsetX, start: view.start, isOnRuler, hasMoved: false } : null;
});
roll.addEventListener("pointermove", (event) => {
  if (!fingers.has(event.pointerId)) return;
  const before = spread();
  fingers.set(event.pointerId, event.offsetX);
  if (fingers.size === 2) zoom(spread() / before, timeAt([...fingers.values()].reduce((a, b) => a + b) / 2));
  if (!drag || !(drag.hasMoved ||= Math.abs(event.offsetX - drag.x) > DRAG_PX)) return;
  if (drag.isOnRuler) {
    const [start, end] = [drag.x, event.offsetX].map(timeAt).sort((a, b) => a - b);
    setLoop({ start, end: Math.max(end, start + LEAST_SPAN_S / 2, LEAST_SPAN_S / 2) });
  } else {
    followsCursor = false;
    show(drag.start - ((event.offsetX - drag.x) / rollWidth()) * view.span);
  }
});
for (const name of ["pointerup", "pointercancel"]) {
  roll.addEventListener(name, (event) => {
    fingers.delete(event.pointerId);
    if (drag && name === "pointerup" && !drag.hasMoved) playFrom(timeAt(event.offsetX));
    else if (drag?.isOnRuler && drag.hasMoved && loop) playFrom(loop.start);
    drag = null;
  });
}
roll.addEventListener("wheel", (event) => {
  const zooms = event.ctrlKey || event.metaKey; // a pinch on a touchpad comes as this
  if (!zooms && Math.abs(event.deltaX) <= Math.abs(event.deltaY)) return;
  event.preventDefault();
  followsCursor = zooms && followsCursor;
  if (zooms) zoom(Math.exp(-clamp(event.deltaY, -40, 40) / 100), timeAt(event.offsetX));
  else show(view.start + (event.deltaX / rollWidth()) * view.span);
}, { passive: false });

overview.addEventListener("click", (event) => {
  const time = (event.offsetX / overview.clientWidth) * duration;
  show(time - 0.1 * view.span);
  playFrom(time);
});

const step = (seconds) => () => playFrom(audio.currentTime + seconds);
const shortcuts = {
  " ": togglePlay,
  l: toggleLoop,
  "+": () => zoom(ZOOM_STEP),
  "=": () => zoom(ZOOM_STEP),
  "-": () => zoom(1 / ZOOM_STEP),
  ArrowLeft: step(-2),
  ArrowRight: step(2),
};
document.addEventListener("keydown", (event) => {
  const isControls = event.target.matches("select") || (event.key === " " && event.target.matches("button"));
  if (isControls || event.ctrlKey || event.metaKey || event.altKey || !shortcuts[event.key]) return;
  event.preventDefault();
  shortcuts[event.key]();
});

// ---- The start ----

byId("play").addEventListener("click", togglePlay);
byId("loop").addEventListener("click", toggleLoop);
byId("zoom-in").addEventListener("click", shortcuts["+"]);
byId("zoom-out").addEventListener("click", shortcuts["-"]);
byId("speed").addEventListener("change", (event) => (audio.playbackRate = Number(event.target.value)));
for (const name of ["play", "pause", "seeked"]) {
  audio.addEventListener(name, () => {
    byId("play").textContent = audio.paused ? "Play" : "Pause";
    requestDraw();
  });
}
// A hidden tab gets no animation frames.
for (const name of ["timeupdate", "ended"]) audio.addEventListener(name, keepInLoop);
new ResizeObserver(requestDraw).observe(roll);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", requestDraw);

take.summary.forEach((line) => add(byId("summary"), "p", line));
for (const passage of take.passages) {
  add(byId("passages"), "button", `↻ ${passage.label}`).addEventListener("click", () => {
    const length = passage.end - passage.start;
    show(passage.start - 0.1 * length - LEAD_S, 1.2 * length + 2 * LEAD_S);
    playLoop({ start: passage.start - LEAD_S, end: passage.end + LEAD_S });
  });
}
buildTable();

const text = atob(byId("sound").textContent);
const bytes = new Uint8Array(text.length);
for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
audio.src = URL.createObjectURL(new Blob([bytes], { type: "audio/mpeg" }));

// At first, room for each note's word.
const lengths = take.notes.map((note) => note.end - note.start).sort((a, b) => a - b);
const typicalLength = lengths[Math.floor(lengths.length / 2)] ?? 0.5;
const firstSpan = clamp((typicalLength * rollWidth()) / 24, 3, 30);
show((take.notes[0]?.start ?? 0) - 0.05 * firstSpan, firstSpan);
audio.currentTime = view.start;
