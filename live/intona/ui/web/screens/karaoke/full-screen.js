import { button } from "../../modules/controls.js";

/** The whole page, so that dialogs show too, and it lasts from song to song. */
export function toggleFullScreen() {
  return document.fullscreenElement
    ? document.exitFullscreen()
    : document.documentElement.requestFullscreen?.();
}

/** @param {string} [key] */
export function fullScreenButton(key) {
  return button("Full screen", toggleFullScreen, { icon: "fullscreen", key, iconOnly: true });
}
