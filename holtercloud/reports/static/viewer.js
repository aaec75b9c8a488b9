// The viewer's page. All that the reader chooses is kept in the address, after the #.
import { LEFT, PX_PER_MM, Painter, SQUARE, layOut, unpack } from "./strip.js";

const SPEEDS = [6.25, 12.5, 25, 50, 100];
const GAINS = [2.5, 5, 10, 20, 40];
const LAYERS = "waves,isoelectric,activity,noise,derived,emphasis";
const DAY_S = 86400;
const LEAST_DRAG = 3; // pixels; less is a click
const RATE_FROM_MS = 150; // a shorter interval is no heart rate

const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const setup = JSON.parse(one("#setup").textContent);
const traces = setup.traces.map((trace, index) => ({ ...trace, index }));
const recorded = traces.filter(({ kind }) => kind === "recorded");
const canvas = one("#strip");
const clamp = (value, low, high) => Math.max(low, Math.min(value, high));

let state; // what the address says
let shown; // the view and the strip that are on the canvas
let calipers = null;
let averagesOf = null;
let isLoading = false;
let keyed = Promise.resolve();

function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  const choice = (name, choices, usual) => choices.find((value) => value === Number(given.get(name))) ?? usual;
  const time = (name) => clamp(Number(given.get(name)) || 0, 0, setup.duration_s);
  const listed = (text) => text.split(",").filter(Boolean);
  const used = recorded.filter((trace) => trace.used).map(({ index }) => index).join();
  return {
    time_s: time("t"),
    reference_s: given.has("reference") ? time("reference") : null,
    speed: choice("speed", SPEEDS, 25),
    gain: choice("gain", GAINS, 10),
    layers: new Set(listed(given.get("show") ?? LAYERS)),
    leads: new Set(listed(given.get("leads") ?? used).map(Number)),
  };
}

// A jump goes into the history, so that Back returns from it. Paging does not.
function change(changes, { isJump = false } = {}) {
  const given = new URLSearchParams(location.hash.slice(1));
  for (const [name, value] of Object.entries(changes)) {
    if (value === null) given.delete(name);
    else given.set(name, value);
  }
  history[isJump ? "pushState" : "replaceState"](null, "", `#${given}`.replaceAll("%2C", ","));
  refresh();
}

function go(time_s, options) {
  change({ t: Number(clamp(time_s, 0, setup.duration_s).toFixed(3)) }, options);
}

function clock(time_s) {
  const whole = Math.floor((setup.clock_s ?? 0) + time_s + 1e-6);
  const days = setup.clock_s === null ? 0 : Math.floor(whole / DAY_S);
  const rest = whole - days * DAY_S;
  const parts = [Math.floor(rest / 3600), Math.floor(rest / 60) % 60, rest % 60];
  return parts.map((part) => String(part).padStart(2, "0")).join(":") + (days ? ` day ${days + 1}` : "");
}

function timeOf(text) {
  const found = text.trim().match(/^(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: +day *(\d+))?$/);
  if (!found) return NaN;
  const [hours, minutes, seconds, day] = found.slice(1).map((part) => Number(part ?? 0));
  const time_s = Math.max(day - 1, 0) * DAY_S + hours * 3600 + minutes * 60 + seconds - (setup.clock_s ?? 0);
  return time_s <= -1 && !day ? time_s + DAY_S : time_s;
}

function say(text, isError = false) {
  Object.assign(one("#readout"), { textContent: text, className: isError ? "error" : "" });
}

async function ask(path, parameters) {
  const response = await fetch(`${path}?${new URLSearchParams({ id: setup.id, ...parameters })}`)
    .catch(() => Promise.reject(new Error("The viewer does not answer. Is it still running?")));
  if (!response.ok) throw new Error(await response.text());
  return response;
}

const complain = (error) => say(error.message, true);

// The strip has the chosen moment in its middle, and starts on a large square.
function currentView() {
  const { time_s, speed, gain, layers, leads } = state;
  const width = canvas.clientWidth;
  const square_s = SQUARE / PX_PER_MM / speed;
  const length_s = Math.max(1, (width - LEFT) / SQUARE) * square_s;
  const last = Math.max(0, Math.ceil((setup.duration_s - length_s) / square_s));
  const start_s = clamp(Math.round((time_s - length_s / 2) / square_s), 0, last) * square_s;
  const chosen = traces.filter(({ kind, index }) => (kind === "recorded" ? leads.has(index) : layers.has(kind)));
  const withActivity = layers.has("activity") && one("[data-layer=activity]") !== null;
  const page_s = Math.floor(length_s / square_s) * square_s;
  const sizes = { start_s, length_s, page_s, width, withActivity };
  return { time_s, speed, gain, layers, ...sizes, ...layOut(chosen, gain, withActivity) };
}

function paint() {
  new Painter(canvas, setup, shown.view, shown.strip).paint(clock, calipers);
}

// One request is under way at a time, so that a held key skips pages and leaves no queue.
async function load() {
  if (isLoading) return;
  isLoading = true;
  canvas.ariaBusy = "true";
  for (let wanted; wanted !== state;) {
    wanted = state;
    const view = currentView();
    const asked = { start: view.start_s, length: view.length_s, ...(view.withActivity && { activity: 1 }) };
    try {
      if (shown?.asked !== JSON.stringify(asked)) {
        const strip = await (await ask("strip", asked)).json();
        for (const name of ["signal", "isoelectric", "activity"]) strip[name] &&= unpack(strip[name]);
        shown = { strip, asked: JSON.stringify(asked) };
      }
      shown.view = view;
      paint();
      canvas.dataset.start = view.start_s;
      canvas.dataset.time = view.time_s;
    } catch (error) {
      // The strip of another time must not stay under this time's heading.
      shown = undefined;
      canvas.getContext("2d").reset();
      complain(error);
    }
  }
  isLoading = false;
  canvas.ariaBusy = "false";
  loadAverages().catch(complain);
}

async function loadAverages() {
  const panel = one("#averages");
  if (!panel) return;
  const asked = { t: Math.floor(state.time_s / setup.interval_s) * setup.interval_s };
  if (state.reference_s !== null) asked.reference = state.reference_s;
  const wanted = JSON.stringify(asked);
  if (wanted === averagesOf) return;
  averagesOf = wanted;
  const html = await (await ask("averages", asked)).text();
  if (wanted === averagesOf) panel.innerHTML = html;
}

function command() {
  const names = recorded.filter(({ index }) => state.leads.has(index)).map(({ name }) => name);
  if (names.length === recorded.length) return setup.command;
  if (!names.length) return "Choose at least one lead.";
  const list = names.join(",");
  return `${setup.command} --leads ${/^[\w,.+-]+$/.test(list) ? list : `'${list.replaceAll("'", "'\\''")}'`}`;
}

function refresh() {
  state = readAddress();
  calipers = null;
  say("");
  one("#time").value = clock(state.time_s);
  one("#speed").value = state.speed;
  one("#gain").value = state.gain;
  one("#command").textContent = command();
  for (const box of all("[data-layer]")) box.checked = state.layers.has(box.dataset.layer);
  for (const box of all("[data-lead]")) box.checked = state.leads.has(Number(box.dataset.lead));
  for (const button of all("#unpin")) button.hidden = state.reference_s === null;
  const { start_s, length_s } = currentView();
  const share = (time_s) => `${(100 * time_s) / setup.duration_s}%`;
  const place = { left: share(start_s), width: share(Math.min(length_s, setup.duration_s - start_s)) };
  for (const cursor of all("#cursor")) Object.assign(cursor.style, place);
  load();
}

async function find(what, way, time_s) {
  const found = (await (await ask("find", { what, way, t: time_s })).json()).time_s;
  if (found !== null) go(found, { isJump: true });
  else if (way === "nearest") go(time_s, { isJump: true });
  else say(`There is no ${way === "next" ? "later" : "earlier"} ${what} beat.`);
}

function move(pages, seconds = 0) {
  const { start_s, length_s, page_s } = currentView();
  go(start_s + length_s / 2 + pages * page_s + seconds);
}

function step(name, choices, by) {
  change({ [name]: choices[clamp(choices.indexOf(state[name]) + by, 0, choices.length - 1)] });
}

const KEYS = {
  ArrowRight: (shift) => (shift ? move(0, 1) : move(1)),
  ArrowLeft: (shift) => (shift ? move(0, -1) : move(-1)),
  Home: () => go(0, { isJump: true }),
  End: () => go(setup.duration_s, { isJump: true }),
  v: (shift) => find("V", shift ? "previous" : "next", state.time_s),
  s: (shift) => find("S", shift ? "previous" : "next", state.time_s),
  "+": () => step("gain", GAINS, 1),
  "=": () => step("gain", GAINS, 1),
  "-": () => step("gain", GAINS, -1),
  "]": () => step("speed", SPEEDS, 1),
  "[": () => step("speed", SPEEDS, -1),
  Escape: refresh,
};

// In turn, so that each search starts where the one before it ended.
function press(key, shift) {
  const action = KEYS[key] ?? KEYS[key.toLowerCase()];
  if (action) keyed = keyed.then(() => action(shift)).catch(complain);
  return Boolean(action);
}

function measure({ from, to }) {
  const { rows, speed } = shown.view;
  const ms = (1000 * Math.abs(to.x - from.x)) / PX_PER_MM / speed;
  const parts = [`${ms.toFixed(0)} ms`];
  if (ms >= RATE_FROM_MS) parts[0] += ` (${(60000 / ms).toFixed(0)} bpm)`;
  const row = rows.find(({ bottom }) => from.y <= bottom) ?? rows.at(-1);
  if (row && from.y <= shown.view.traced) {
    const mv = (from.y - to.y) / row.pxPerMv;
    const size = Math.abs(mv).toFixed(row.trace.factor > 1 ? 3 : 2);
    parts.push(`${mv < 0 ? "−" : "+"}${size} mV in ${row.trace.name}${row.trace.kind === "derived" ? " (derived)" : ""}`);
  }
  return `Calipers: ${parts.join(", ")}`;
}

function describeBeat(x) {
  const time_s = shown.view.start_s + (x - LEFT) / PX_PER_MM / shown.view.speed;
  const away = (beat) => Math.abs(beat.time_s - time_s);
  const [beat] = [...shown.strip.beats].sort((a, b) => away(a) - away(b));
  if (!beat) return "";
  const durations = ["RR", "PR", "QRS", "QT"].map((name) => {
    const ms = beat[`${name.toLowerCase()}_ms`];
    return `${name} ${ms === null ? "unknown" : `${ms.toFixed(0)} ms`}`;
  });
  const confidence = beat.confidence === null ? "" : ` (confidence ${beat.confidence.toFixed(2)})`;
  return `${beat.label}${confidence} at ${clock(beat.time_s)}: ${durations.join(", ")}`;
}

function on(selector, type, listener) {
  for (const element of all(selector)) element.addEventListener(type, (event) => listener(element, event));
}

const point = (event) => ({ x: event.offsetX, y: event.offsetY });
on("#strip", "pointerdown", (_, event) => {
  if (!shown || event.button !== 0) return;
  canvas.setPointerCapture(event.pointerId);
  calipers = { from: point(event), to: point(event) };
});
on("#strip", "pointermove", (_, event) => {
  if (!calipers || !canvas.hasPointerCapture(event.pointerId)) return;
  calipers.to = point(event);
  say(measure(calipers));
  paint();
});
on("#strip", "pointerup", () => {
  if (!calipers) return;
  const { from, to } = calipers;
  if (Math.hypot(to.x - from.x, to.y - from.y) >= LEAST_DRAG) return;
  calipers = null;
  say(describeBeat(from.x));
  paint();
});

on("[data-what]", "click", (target, event) => {
  const { left, width } = target.getBoundingClientRect();
  const time_s = clamp((event.clientX - left) / width, 0, 1) * setup.duration_s;
  if (target.dataset.what) find(target.dataset.what, "nearest", time_s).catch(complain);
  else go(time_s, { isJump: true });
});
on("[data-time]", "click", (button) => go(Number(button.dataset.time), { isJump: true }));
on("[data-key]", "click", ({ dataset: { key } }) => press(key, key === key.toUpperCase()));
on("#time", "change", (input) => {
  const time_s = timeOf(input.value);
  input.blur();
  if (time_s > -1 && time_s <= setup.duration_s) go(time_s, { isJump: true });
  else say(`Type a time from ${clock(0)} to ${clock(setup.duration_s)}.`, true);
});
on("select", "change", (select) => {
  select.blur();
  change({ [select.id]: select.value });
});
const checked = (name) => all(`[data-${name}]:checked`).map((box) => box.dataset[name]).join();
on("[data-layer]", "change", () => change({ show: checked("layer") }));
on("[data-lead]", "change", () => change({ leads: checked("lead") }));
on("[data-only]", "click", (button) => change({ leads: button.dataset.only }));
on("#all-leads", "click", () => change({ leads: recorded.map(({ index }) => index).join() }));
on("#pin", "click", () => change({ reference: state.time_s }));
on("#unpin", "click", () => change({ reference: null }));
on("html", "keydown", (_, event) => {
  const isTyping = event.target.matches("#time, select");
  const isShortcut = (event.ctrlKey || event.metaKey || event.altKey) && !event.getModifierState("AltGraph");
  if (!isTyping && !isShortcut && press(event.key, event.shiftKey)) event.preventDefault();
});

one("#speed").append(...SPEEDS.map((speed) => new Option(speed)));
one("#gain").append(...GAINS.map((gain) => new Option(gain)));
addEventListener("popstate", refresh);
addEventListener("resize", () => {
  if (canvas.clientWidth !== shown?.view.width) refresh();
});
refresh();
