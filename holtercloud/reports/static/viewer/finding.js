// Going to the next, previous or nearest beat of a label, episode, rhythm or blocked P wave.
import { go, timeIn } from "./address.js";
import { askFor, complain, say } from "./page.js";

let turn = Promise.resolve();

// In turn, so that each move starts where the one before it ended.
export function inTurn(move) {
  turn = turn.then(move).catch(complain);
}

export function find(what, way, { from_s, title = `${what} beat` } = {}) {
  inTurn(async () => {
    const time_s = from_s ?? timeIn("t");
    const found = (await askFor("find", { what, way, t: time_s })).time_s;
    if (found !== null) go(found, { isJump: true });
    else if (way === "nearest") go(time_s, { isJump: true });
    else say(`There is no ${way === "next" ? "later" : "earlier"} ${title}.`);
  });
}

export const wayOf = (shift) => (shift ? "previous" : "next");
