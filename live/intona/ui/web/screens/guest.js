// A guest's phone: find a song, and join the queue.

import { fill, h, userText } from "../modules/dom.js";
import { notify } from "../modules/notices.js";
import { leaderboard, signUp, songSearch, turnRow } from "../modules/songs.js";

export const styles = ["modules/songs.css"];

/**
 * @param {HTMLElement} root
 * @param {import("../modules/link.js").Link} link
 */
export function mount(root, link) {
  /** @type {number[]} */
  const ownTurns = JSON.parse(sessionStorage.getItem("turns") ?? "[]");
  const [now, waiting, turns] = [h("p", { class: "dim" }), h("summary"), h("ol", { class: "ranked" })];
  const queue = h("details", { class: "card" }, waiting, turns);
  const search = songSearch(link, (song) => {
    const name = localStorage.getItem("name") ?? "";
    signUp(song, { name, needsName: true }, [["Join the queue", (wishes) => join(song.id, wishes)]]);
  });

  /**
   * @param {number} song
   * @param {import("../modules/songs.js").Wishes} wishes
   */
  async function join(song, wishes) {
    const turn = await link.send("Join", { song, wishes });
    if (turn === undefined) return;
    localStorage.setItem("name", wishes.singers.split(" & ")[0]);
    ownTurns.push(turn);
    sessionStorage.setItem("turns", JSON.stringify(ownTurns));
    queue.open = true;
    drawQueue();
    // Once the dialog has gone, which would take the notice along.
    setTimeout(() => {
      notify("You are in the queue.");
      scrollTo(0, 0);
    });
    return turn;
  }

  function drawQueue() {
    /** @type {{singing: import("../modules/songs.js").Turn | null, queue: import("../modules/songs.js").Turn[]}} */
    const { singing, queue: all } = link.state.lobby;
    const onStage = singing && ["On stage: ", userText(singing.singers), " with ", userText(singing.title)];
    fill(now, onStage ?? "Pick a song, and the host will call you up.");
    queue.hidden = !all.length;
    fill(waiting, `Up next (${all.length})`);
    fill(
      turns,
      all.map((turn) => turnRow(turn, ownTurns.includes(turn.id) && h("span", { class: "badge" }, "Yours"))),
    );
  }

  link.watch("lobby", drawQueue);
  root.append(
    h("header", {}, h("h1", {}, "Karaoke"), now),
    queue,
    leaderboard(link),
    search.bar,
    search.results,
  );
}
