// All that the reader chooses is kept in the address, after the #.
import { clock, timeOf } from "./clock.js";
import { all, clamp, on, say, setup } from "./page.js";

export const GAINS = [2.5, 5, 10, 20, 40];

export const given = () => new URLSearchParams(location.hash.slice(1));
export const choiceOf = (name, choices, usual) => choices.find((value) => String(value) === given().get(name)) ?? usual;
export const timeIn = (name) => clamp(Number(given().get(name)) || 0, 0, setup.duration_s);

// A jump goes into the history, so that Back returns from it. Paging does not.
export function change(changes, { isJump = false } = {}) {
  const parts = given();
  for (const [name, value] of Object.entries(changes)) {
    if (value === null) parts.delete(name);
    else parts.set(name, value);
  }
  history[isJump ? "pushState" : "replaceState"](null, "", `#${parts}`.replaceAll("%2C", ","));
  dispatchEvent(new Event("addresschange"));
}

export function onAddress(listener) {
  for (const type of ["popstate", "addresschange"]) addEventListener(type, () => listener());
}

export function go(time_s, options) {
  change({ t: Number(clamp(time_s, 0, setup.duration_s).toFixed(3)) }, options);
}

export function step(name, choices, usual, by) {
  const index = choices.indexOf(choiceOf(name, choices, usual));
  change({ [name]: choices[clamp(index + by, 0, choices.length - 1)] });
}

export const gainKeys = (usual) => ({
  "+": () => step("gain", GAINS, usual, 1),
  "=": () => step("gain", GAINS, usual, 1),
  "-": () => step("gain", GAINS, usual, -1),
});

// The recording's other pages open at the same moment.
export function linkTo(time_s) {
  for (const link of all("a[data-follows]")) link.hash = `t=${time_s}`;
}

on("#time", "change", (input) => {
  const time_s = timeOf(input.value);
  input.blur();
  if (time_s > -1 && time_s <= setup.duration_s) go(time_s, { isJump: true });
  else say(`Type a time from ${clock(0)} to ${clock(setup.duration_s)}.`, true);
});
on(".controls select", "change", (select) => {
  select.blur();
  change({ [select.id]: select.value });
});
