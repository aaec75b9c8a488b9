// A recording's page: the strip, with the trend above it and the averaged beats below.
import { GAINS, change, choiceOf, gainKeys, given, go, linkTo, onAddress, step, timeIn } from "./address.js";
import { clock } from "./clock.js";
import { find, inTurn } from "./finding.js";
import { bind } from "./keys.js";
import { describeBeat, measure, nearest } from "./measuring.js";
import { all, ask, askFor, clamp, complain, latestOnly, on, one, say, setup } from "./page.js";
import { onPointer } from "./pointer.js";
import { loadRhythms, placeCursors } from "./rhythms.js";
import { PX_PER_MM, Painter, layOut, stretchAround, timeAt, unpacked } from "./strip.js";

const SPEEDS = [6.25, 12.5, 25, 50, 100];
const [USUAL_SPEED, USUAL_GAIN] = [25, 10];
const LAYERS = "waves,p,isoelectric,activity,noise,derived,emphasis";

const traces = setup.traces.map((trace, index) => ({ ...trace, index }));
const recorded = traces.filter(({ kind }) => kind === "recorded");
const canvas = one("#strip");

let state; // what the address says
let shown; // the view and the strip that are on the canvas
let calipers = null;
let averagesOf = null;
let editing = null;
let revision = 0; // rises when corrections change what a strip shows

function readAddress() {
  const listed = (text) => text.split(",").filter(Boolean);
  const used = recorded.filter((trace) => trace.used).map(({ index }) => index).join();
  return {
    time_s: timeIn("t"),
    reference_s: given().has("reference") ? timeIn("reference") : null,
    speed: choiceOf("speed", SPEEDS, USUAL_SPEED),
    gain: choiceOf("gain", GAINS, USUAL_GAIN),
    layers: new Set(listed(given().get("show") ?? LAYERS)),
    leads: new Set(listed(given().get("leads") ?? used).map(Number)),
  };
}

function currentView() {
  const { time_s, speed, gain, layers, leads } = state;
  const chosen = traces.filter(({ kind, index }) => (kind === "recorded" ? leads.has(index) : layers.has(kind)));
  const withActivity = layers.has("activity") && one("[data-layer=activity]") !== null;
  const stretch = stretchAround(time_s, canvas.clientWidth, speed, setup.duration_s);
  return { ...stretch, gain, layers, withActivity, ...layOut(chosen, gain, withActivity) };
}

function paint() {
  if (shown) new Painter(canvas, shown.view, shown.strip).paint({ calipers, marked: editing?.marked() });
}

const loadStrip = latestOnly(async () => {
  const view = currentView();
  const asked = { start: view.start_s, length: view.length_s, ...(view.withActivity && { activity: 1 }) };
  const wanted = JSON.stringify([asked, revision]);
  try {
    if (shown?.wanted !== wanted) shown = { strip: unpacked(await askFor("strip", asked)), wanted };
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
});

async function load() {
  canvas.ariaBusy = "true";
  await loadStrip();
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
  placeCursors(start_s, length_s);
  linkTo(state.time_s);
  editing?.moved(start_s, start_s + length_s);
  load();
}

function move(pages, seconds = 0) {
  inTurn(() => {
    const { start_s, length_s, page_s } = currentView();
    go(start_s + length_s / 2 + pages * page_s + seconds);
  });
}

bind({
  ArrowRight: (shift) => (shift ? move(0, 1) : move(1)),
  ArrowLeft: (shift) => (shift ? move(0, -1) : move(-1)),
  Home: () => inTurn(() => go(0, { isJump: true })),
  End: () => inTurn(() => go(setup.duration_s, { isJump: true })),
  ...gainKeys(USUAL_GAIN),
  "]": () => step("speed", SPEEDS, USUAL_SPEED, 1),
  "[": () => step("speed", SPEEDS, USUAL_SPEED, -1),
  Escape: refresh,
});

onPointer(canvas, {
  drag(gesture) {
    if (!shown) return;
    const { from, to, shift } = gesture;
    calipers = editing && !shift ? null : gesture;
    if (!calipers) editing.drag(timeAt(shown.view, from.x), timeAt(shown.view, to.x));
    say(calipers ? measure(shown.view, gesture) : "");
    paint();
  },
  click({ from, shift }) {
    if (!shown) return;
    const time_s = timeAt(shown.view, from.x);
    calipers = null;
    editing?.click(time_s, shift);
    const isAboutABeat = !editing || editing.marked()?.times_s?.length === 1;
    say(isAboutABeat ? describeBeat(nearest(shown.strip.beats, time_s)) : "");
    paint();
  },
});

function jumpFrom(target, { clientX }) {
  const { left, width } = target.getBoundingClientRect();
  const time_s = clamp((clientX - left) / width, 0, 1) * setup.duration_s;
  if (target.dataset.what) find(target.dataset.what, "nearest", { from_s: time_s });
  else go(time_s, { isJump: true });
}

// On the whole page, since the editor replaces the diagrams and the episodes.
addEventListener("click", (event) => {
  const [diagram, episode] = ["[data-what]", "#episodes [data-time]"].map((name) => event.target.closest(name));
  if (diagram) jumpFrom(diagram, event);
  if (episode) go(Number(episode.dataset.time), { isJump: true });
}, { capture: true });
const checked = (name) => all(`[data-${name}]:checked`).map((box) => box.dataset[name]).join();
on("[data-layer]", "change", () => change({ show: checked("layer") }));
on("[data-lead]", "change", () => change({ leads: checked("lead") }));
on("[data-only]", "click", (button) => change({ leads: button.dataset.only }));
on("#all-leads", "click", () => change({ leads: recorded.map(({ index }) => index).join() }));
on("#pin", "click", () => change({ reference: state.time_s }));
on("#unpin", "click", () => change({ reference: null }));

if (setup.editor) {
  const [{ editOn }] = await Promise.all([import("./editor/marking.js"), import("./editor/redrawing.js")]);
  editing = editOn({
    beats: () => shown?.strip.beats ?? [],
    pxPerS: () => state.speed * PX_PER_MM,
    signals: () => shown?.strip.signal && { ...shown.strip.signal, rows: shown.view.rows.map(({ trace }) => trace.index) },
    paint,
    reload() {
      revision += 1;
      return state && load();
    },
  });
}
one("#speed").append(...SPEEDS.map((speed) => new Option(speed)));
one("#gain").append(...GAINS.map((gain) => new Option(gain)));
await loadRhythms().catch(complain); // first, since the lanes push the strip down
onAddress(refresh);
addEventListener("resize", () => {
  if (canvas.clientWidth !== shown?.view.width) refresh();
});
refresh();
if (editing) loadStrip().then(() => canvas.scrollIntoView({ block: "nearest" })); // on a small screen
