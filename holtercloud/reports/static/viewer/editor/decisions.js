// One recording's decisions: making, undoing and listing them, and the counts that follow.
import { clock } from "../clock.js";
import { onKey } from "../keys.js";
import { addressOf, askFor, complain, element, latestOnly, number, on, one, say, setup } from "../page.js";
import "./alarm.js";
import { events, newKey, send, waiting } from "./outbox.js";
import { reviewer } from "./reviewer.js";

export let state = null; // as the server last gave it
export let ahead = []; // this page's steps that `state` does not hold yet
const own = [];
const listeners = [];

// A listener also gets the steps that the new state is the first to hold.
export const onState = (listener) => listeners.push(listener);

function showCounts() {
  const counts = { ...state.counts };
  for (const { gains = {} } of ahead.filter(({ body }) => !state.known.includes(body.key))) {
    for (const [label, gain] of Object.entries(gains)) counts[label] += gain;
  }
  one("#counts").replaceChildren(...Object.entries(counts)
    .filter(([label, count]) => count || "NSV".includes(label))
    .map(([label, count]) => {
      const name = element("b", { style: `color: ${setup.colours[label]}` }, label);
      return element("span", { title: setup.labels[label] }, name, " ", element("span", { dataset: { count: label } }, number(count)));
    }));
  one("#progress").textContent = state.reviewed_pct === null ? "" : `${Math.floor(state.reviewed_pct)}% of V and S reviewed`;
  for (const way of ["undo", "redo"]) {
    one(`#${way}`).disabled = !state[way] && !ahead.length;
    one(`#${way}`).title = state[way] ?? "";
  }
}

function showHistory() {
  const rows = state.decisions.map(({ text, time_s, reviewer: name, made_at, note, fate }) => element(
    "li", { className: fate === "undone" ? "undone" : "", title: new Date(made_at).toLocaleString() },
    element("a", { href: `${addressOf("recording")}#t=${time_s}` }, text),
    element("small", {}, [clock(time_s), name, fate].filter(Boolean).join(" · ")),
    ...(note ? [element("q", {}, note)] : []),
  ));
  one("#history")?.replaceChildren(...(rows.length ? rows : [element("li", { className: "note" }, "None yet.")]));
}

let isStale = false; // others may have decided since the server last looked
export const refresh = latestOnly(async () => {
  const held = ahead.filter((step) => !waiting.includes(step));
  const asked = { reviewer: reviewer ?? "", ...(isStale && { anew: 1 }) };
  isStale = false;
  try {
    state = await askFor("editor/state", asked);
  } catch (error) {
    return complain(error);
  }
  ahead = ahead.filter((step) => !held.includes(step));
  showCounts();
  showHistory();
  await Promise.all(listeners.map((listener) => listener(held)));
  document.body.dataset.settled = String(!ahead.length);
});

function take(route, title, body, more) {
  const key = newKey();
  const step = { route, title: `${setup.id}: ${title}`, body: { key, id: setup.id, reviewer, ...body }, ...more };
  own.push(key);
  ahead.push(step);
  document.body.dataset.settled = "false";
  showCounts();
  send(step);
}

// `known` has the decisions that were in force when the reviewer was shown what is decided now.
// `gains` is by how much each label's count changes. `about` comes back with the step.
export function decide(corrections, title, { gains, about, known = state.known } = {}) {
  const note = one("#note").value.trim();
  one("#note").value = "";
  const body = { corrections, note, signal: setup.editor.signal, known: [...new Set([...known, ...own])] };
  take("decide", title, body, { gains, about });
  say(title);
}

export function gainsOf(labels, label) {
  const gains = { [label]: labels.length };
  for (const old of labels) gains[old] = (gains[old] ?? 0) - 1;
  delete gains.no_beat;
  return gains;
}

export function beatCorrection(times_s, label) {
  return label === "no_beat" ? { action: "delete", time_s: times_s } : { action: "label", time_s: times_s, value: label };
}

function turn(way) {
  if (!state) return;
  if (!state[way] && !ahead.length) return say(`You have nothing to ${way} in this recording.`);
  const title = `${way === "undo" ? "Undone" : "Redone"}: ${ahead.length ? "your last step" : state[way]}`;
  take(way, title, {}, { mayLapse: true });
  say(title);
}

onKey((key, { shift, repeat }) => {
  const way = { "Ctrl+z": shift ? "redo" : "undo", "Ctrl+y": "redo" }[key];
  if (way && !repeat) turn(way);
  return Boolean(way);
});
on("#undo, #redo", "click", ({ id }) => turn(id));
on("#note", "keydown", (input, { key }) => ["Enter", "Escape"].includes(key) && input.blur());
events.addEventListener("saved", refresh);
events.addEventListener("dropped", ({ detail: { step, reason } }) => {
  step.isDropped = true;
  say(reason ?? `Not saved: ${step.title}`, true);
  isStale = true;
  refresh();
});
addEventListener("reviewerchange", refresh);
addEventListener("focus", () => {
  isStale = true;
  refresh();
});
