// A screen's socket to its Python side. server/page.py describes the messages.

import { h } from "./dom.js";
import { clearErrors, notify } from "./notices.js";

/** Every address of this run starts so, with its token. */
export const ROOT = new URL("../../", import.meta.url);

const RETRY_MS = 2000;
const GONE = "Intona is not running. Start it again, and open the new address that it gives.";
const TYPING = "input:not([type=checkbox], [type=radio], [type=range]), textarea, select, [contenteditable]";

export class Link {
  /**
   * All fields so far. It is empty until the first message.
   * @type {any}
   */
  state = {};
  #url;
  #ended = new AbortController();
  /** @type {WebSocket | undefined} */
  #socket;
  /** @type {string[]} */
  #unsent = [];
  /** @type {((state: any, changed: Set<string>) => void)[]} */
  #watchers = [];
  /** @type {Map<string, (value: any) => void>} */
  #listeners = new Map();
  /** @type {Map<number, (value: any) => void>} */
  #waiting = new Map();
  #count = 0;
  #sent_ms = 0;
  /** @type {HTMLElement | undefined} */
  #goneNotice;

  /**
   * @param {string} name
   * @param {URLSearchParams} parameters those of the address, as in `#practice?file=ID`
   */
  constructor(name, parameters) {
    this.parameters = parameters;
    /** Aborted when the screen is left. */
    this.signal = this.#ended.signal;
    this.#url = new URL(`socket/${name}`, ROOT).href.replace(/^http/, "ws");
    this.on("notice", ({ text, tone }) => notify(text, tone));
    this.on("download", (href) => h("a", { href, download: "" }).click());
    this.on("reply", ({ id, value }) => {
      // What the user did next has worked, so the last refusal is out of date.
      if (value !== undefined) clearErrors(this.#sent_ms);
      this.#waiting.get(id)?.(value);
      this.#waiting.delete(id);
    });
  }

  /**
   * Resolves, once the new state is drawn, to what `handle` returned (null for None).
   * If the command failed, the page says why, and it resolves to undefined.
   * @param {string} type
   * @param {object} [fields]
   * @returns {Promise<any>}
   */
  send(type, fields = {}) {
    const id = ++this.#count;
    this.#sent_ms = performance.now();
    const message = JSON.stringify({ id, command: { ...fields, type } });
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(message);
    else if (this.#goneNotice) return Promise.resolve();
    else this.#unsent.push(message);
    return new Promise((resolve) => this.#waiting.set(id, resolve));
  }

  /** @param {(state: any, changed: Set<string>) => void} draw is called when any field changes */
  onState(draw) {
    this.#watchers.push(draw);
  }

  /**
   * @param {string | string[]} fields
   * @param {(state: any) => void} draw is called when one of them changes
   */
  watch(fields, draw) {
    const names = [fields].flat();
    this.onState((state, changed) => names.some((name) => changed.has(name)) && draw(state));
  }

  /**
   * @param {string} name of an event from `Screen.tell`
   * @param {(value: any) => void} listener
   */
  on(name, listener) {
    this.#listeners.set(name, listener);
  }

  /**
   * Keys for the whole screen, such as " ", "r", "ArrowLeft" or "Mod+z". A control's own keys come first.
   * @param {Record<string, (event: KeyboardEvent) => unknown>} actions
   */
  keys(actions) {
    const onKey = (/** @type {KeyboardEvent} */ event) => {
      const target = /** @type {Element} */ (event.target);
      const presses = [" ", "Enter"].includes(event.key) && target.matches("button, a, summary, input");
      const slides = /^(Arrow|Home|End|Page)/.test(event.key) && target.matches("input");
      if (event.defaultPrevented || event.altKey || presses || slides) return;
      if (target.matches(TYPING) || target.closest("dialog")) return;
      const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
      const action = actions[(event.ctrlKey || event.metaKey ? "Mod+" : "") + key];
      if (!action) return;
      event.preventDefault();
      action(event);
    };
    addEventListener("keydown", onKey, { signal: this.signal });
  }

  open() {
    if (this.signal.aborted) return;
    const socket = new WebSocket(this.#url);
    this.#socket = socket;
    socket.onopen = () => {
      // Closing a socket that is still connecting would be an error.
      if (this.signal.aborted) return socket.close();
      this.#goneNotice?.remove();
      this.#goneNotice = undefined;
      for (const message of this.#unsent.splice(0)) socket.send(message);
    };
    socket.onmessage = ({ data }) => {
      try {
        if (!this.signal.aborted) this.#receive(JSON.parse(data));
      } finally {
        if (socket.readyState === WebSocket.OPEN) socket.send("{}");
      }
    };
    socket.onclose = () => {
      if (this.signal.aborted) return;
      for (const resolve of this.#waiting.values()) resolve(undefined);
      this.#waiting.clear();
      this.#goneNotice ??= notify(GONE, "error");
      setTimeout(() => this.open(), RETRY_MS);
    };
  }

  close() {
    this.#ended.abort();
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.close();
  }

  /** @param {{state: object, events: [string, any][]}} message */
  #receive({ state, events }) {
    const changed = new Set(Object.keys(state));
    this.state = { ...this.state, ...state };
    if (changed.size) for (const draw of this.#watchers) draw(this.state, changed);
    for (const [name, value] of events) this.#listeners.get(name)?.(value);
  }
}
