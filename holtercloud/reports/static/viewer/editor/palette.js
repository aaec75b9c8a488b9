// The choices that are open now, as buttons with their keys. A key means the same on every screen.
import { onKey } from "../keys.js";
import { element, one, setup } from "../page.js";

const LABEL_KEYS = { N: "n", S: "s", V: "v", F: "f", "/": "p", Q: "q" };
const RHYTHM_KEYS = {
  sinus: "n", af: "a", flutter: "u", svt: "s", ectopic_atrial: "e", junctional: "j",
  vt: "v", idioventricular: "i", vf: "f", v_bigeminy: "b", v_trigeminy: "t",
  av_block_2_type_1: "1", av_block_2_type_2: "2", av_block_3: "3", asystole: "0", paced: "p", noise: "x",
};
const ALSO = { Delete: "x", Backspace: "x", "/": "p" };

const capital = (text) => text[0].toUpperCase() + text.slice(1);
export const LABELS = Object.entries(LABEL_KEYS).map(([value, key]) => (
  { key, value, text: capital(setup.labels[value]), colour: setup.colours[value] }));
export const NO_BEAT = { key: "x", value: "no_beat", text: "No beat" };
export const RHYTHMS = Object.entries(RHYTHM_KEYS).map(([value, key]) => {
  const { short, title, colour } = setup.rhythms[value];
  return { key, value, text: short, title, colour };
});

let offered = [];
let act = null;

// `chosen` gets the value of a choice, and whether Shift was down.
export function offer(choices, chosen) {
  [offered, act] = [choices, chosen];
  one("#palette").replaceChildren(...choices.map(({ key, value, text, title = "", colour }) => {
    const properties = { title, dataset: { value }, onclick: ({ shiftKey }) => act(value, shiftKey) };
    const button = element("button", properties, element("kbd", {}, capital(key)), text);
    if (colour) button.style.setProperty("--colour", colour);
    return button;
  }));
}

onKey((key, { shift, repeat }) => {
  const choice = offered.find((candidate) => candidate.key === (ALSO[key] ?? key));
  // A key that is held down would decide what nobody has seen.
  if (choice && !repeat) act(choice.value, shift);
  return Boolean(choice);
});
