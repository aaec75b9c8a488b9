// The full disclosure: every beat of many minutes on one page.
import { change, choiceOf, go, linkTo, onAddress, step, timeIn } from "./address.js";
import { clock } from "./clock.js";
import { inTurn } from "./finding.js";
import { bind } from "./keys.js";
import { addressOf, askFor, complain, latestOnly, one, say, setup } from "./page.js";
import { unpack } from "./pen.js";
import { onPointer } from "./pointer.js";
import { loadRhythms, placeCursors } from "./rhythms.js";
import { RowPainter, pxPerS, timeAt } from "./rows.js";

const ROW_S = { 2: 15, 5: 30, 10: 40, 15: 60, 30: 90 }; // by the minutes on a page
const MINUTES = Object.keys(ROW_S).map(Number);
const ZOOMS = [0.5, 1, 2, 4];
const USUAL_MINUTES = 10;
const ROW_HEIGHTS = [28, 80];

const leads = setup.traces.flatMap(({ kind }, index) => (kind === "recorded" ? [index] : []));
const usualLead = setup.main[0] ?? 0;
const canvas = one("#rows");

let shown;
let editing = null;
let revision = 0;

function currentView() {
  const minutes = choiceOf("minutes", MINUTES, USUAL_MINUTES);
  const [time_s, length_s, row_s] = [timeIn("t"), 60 * minutes, ROW_S[minutes]];
  const start_s = Math.floor(Math.min(time_s, setup.duration_s - 1e-3) / length_s) * length_s;
  const rows = length_s / row_s;
  const room = innerHeight - (canvas.getBoundingClientRect().top + scrollY) - 8;
  const rowHeight = Math.max(ROW_HEIGHTS[0], Math.min(Math.floor(room / rows), ROW_HEIGHTS[1]));
  const choices = { minutes, lead: choiceOf("lead", leads, usualLead), zoom: choiceOf("zoom", ZOOMS, 1) };
  return { ...choices, time_s, start_s, length_s, row_s, rows, rowHeight, width: canvas.clientWidth };
}

function paint() {
  if (shown) new RowPainter(canvas, shown.view, shown.page).paint(editing?.marked());
}

const loadPage = latestOnly(async () => {
  const view = currentView();
  const asked = { start: view.start_s, length: view.length_s, lead: view.lead };
  const wanted = JSON.stringify([asked, revision]);
  try {
    if (shown?.wanted !== wanted) {
      const page = await askFor("minutes", asked);
      page.signal &&= unpack(page.signal);
      shown = { page, wanted };
    }
    shown.view = view;
    paint();
    canvas.dataset.start = view.start_s;
    canvas.dataset.time = view.time_s;
  } catch (error) {
    shown = undefined;
    canvas.getContext("2d").reset();
    complain(error);
  }
});

async function load() {
  canvas.ariaBusy = "true";
  await loadPage();
  canvas.ariaBusy = "false";
}

function refresh() {
  const view = currentView();
  say("");
  one("#time").value = clock(view.time_s);
  for (const name of ["minutes", "lead", "zoom"]) one(`#${name}`).value = view[name];
  placeCursors(view.start_s, view.length_s);
  linkTo(view.time_s);
  editing?.moved(view.start_s, view.start_s + view.length_s);
  load();
}

function turn(pages) {
  inTurn(() => {
    const { start_s, length_s } = currentView();
    if (start_s + pages * length_s < setup.duration_s) go(start_s + pages * length_s);
    else say("This is the last page.");
  });
}

function openStrip(time_s) {
  go(time_s); // so that Back returns to this place
  location.assign(`${addressOf("recording")}#t=${time_s.toFixed(3)}`);
}

bind({
  ArrowRight: () => turn(1),
  PageDown: () => turn(1),
  ArrowLeft: () => turn(-1),
  PageUp: () => turn(-1),
  Home: () => go(0, { isJump: true }),
  End: () => go(setup.duration_s, { isJump: true }),
  "+": () => step("zoom", ZOOMS, 1, 1),
  "=": () => step("zoom", ZOOMS, 1, 1),
  "-": () => step("zoom", ZOOMS, 1, -1),
  "]": () => step("minutes", MINUTES, USUAL_MINUTES, -1),
  "[": () => step("minutes", MINUTES, USUAL_MINUTES, 1),
  l: () => change({ lead: (currentView().lead + 1) % leads.length }),
});

onPointer(canvas, {
  drag({ from, to }) {
    if (shown) editing?.drag(timeAt(shown.view, from), timeAt(shown.view, to));
    paint();
  },
  click({ from, shift }) {
    if (!shown) return;
    const time_s = Math.min(timeAt(shown.view, from), setup.duration_s);
    if (editing && shift) editing.click(time_s, shift);
    else openStrip(time_s);
    paint();
  },
});

if (setup.editor) {
  const { editOn } = await import("./editor/marking.js");
  editing = editOn({
    beats: () => shown?.page.beats ?? [],
    pxPerS: () => pxPerS(shown.view),
    paint,
    reload() {
      revision += 1;
      return load();
    },
  });
}
one("#minutes").append(...MINUTES.map((minutes) => new Option(minutes)));
one("#zoom").append(...ZOOMS.map((zoom) => new Option(`× ${zoom}`, zoom)));
one("#lead").append(...leads.map((index) => new Option(setup.traces[index].name, index)));
await loadRhythms().catch(complain); // the rows take the room that the lanes leave
onAddress(refresh);
addEventListener("resize", refresh);
refresh();
