// The microphone's level, as ui/web/meter.py words it.

import { h, icon, setText } from "./dom.js";

export function meter() {
  const [bar, words] = [h("div"), h("small")];
  const scale = h("div", { role: "meter", "aria-label": "Microphone level", "aria-valuenow": 0 }, bar);
  return {
    element: h("div", { class: "meter" }, icon("microphone"), scale, words),
    /** @param {[share: number, grade: string, words: string]} level */
    show([share, grade, text]) {
      bar.style.transform = `scaleX(${share})`;
      bar.style.background = `var(--${grade})`;
      scale.ariaValueNow = String(Math.round(100 * share));
      setText(words, text);
    },
  };
}
