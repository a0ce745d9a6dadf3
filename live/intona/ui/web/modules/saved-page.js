// The start of a page that was saved as one file.

import { mountReview } from "./review.js";

const plainAudio = /** @type {HTMLAudioElement} */ (document.querySelector("audio"));
// Not every browser can seek in a data address.
const encoded = atob(plainAudio.src.slice(plainAudio.src.indexOf(",") + 1));
const bytes = new Uint8Array(encoded.length);
for (let index = 0; index < encoded.length; index++) bytes[index] = encoded.charCodeAt(index);
plainAudio.remove();

mountReview(/** @type {HTMLElement} */ (document.querySelector(".review")), {
  music: JSON.parse(document.getElementById("music")?.textContent ?? ""),
  sound_url: URL.createObjectURL(new Blob([bytes], { type: "audio/mpeg" })),
  keysFrom: document.documentElement,
});
