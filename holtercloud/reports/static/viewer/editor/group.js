// The screen of a group of beats: look, take out those that do not belong, and name the rest.
import { askFor, complain, counted, latestOnly, number, one, say, setup } from "../page.js";
import { boxOf, onPointer } from "../pointer.js";
import { lanesOf, superimpose, tileOf } from "./cycles.js";
import { drawExcerpts, fetchExcerpts } from "./excerpts.js";
import { look, shownLeads, shownTraces } from "./look.js";
import { post } from "./outbox.js";
import { LABELS, NO_BEAT } from "./palette.js";
import { fetchGroup, fetchPage } from "./sampling.js";

const GAP = 4;
const ROOM_FOR_TWO_LEADS = 80;
const CONTEXT_SHARE = 0.3; // of the window's height
const [overlay, tiles, context] = ["#overlay", "#tiles", "#context"].map(one);

let group = null; // the item, its pages, what is drawn and seen of them, and what is taken out
let lanes = [];

function paintOverlay() {
  const size = { width: overlay.clientWidth, height: overlay.parentNode.clientHeight };
  lanes = lanesOf(setup.main.map((_, lead) => lead), 0, size.height, look.zoom);
  superimpose(overlay, size, lanes, { ...group, cycles: [...group.cycles.values()] });
}

function showScope() {
  const { times_s, takenOut, pages, page, seen, cycles } = group;
  const unseen = times_s.filter((time_s) => !seen.has(time_s) && !takenOut.has(time_s)).length;
  const kept = times_s.length - takenOut.size;
  const scope = takenOut.size ? `${number(kept)} of the ${number(times_s.length)} beats` : `${kept > 1 ? "all " : ""}${counted(kept, "beat")}`;
  one("#scope").textContent = [
    `A key decides ${scope}`,
    unseen ? `, of which ${number(unseen)} were not shown as strips. With Shift, it decides only this page.` : ".",
    takenOut.size ? ` The ${number(takenOut.size)} taken out come next.` : "",
  ].join("");
  one("#scope").className = unseen ? "sampled" : "";
  one("#drawn").textContent = cycles.size < times_s.length ? `${cycles.size} of ${number(times_s.length)}` : `all ${number(cycles.size)}`;
  one("#page").textContent = `Page ${number(page + 1)} of ${number(pages.length)}`;
  one("#paging").hidden = pages.length < 2;
}

function showChoice() {
  for (const tile of tiles.querySelectorAll("[data-beat]")) {
    tile.ariaChecked = String(!group.takenOut.has(Number(tile.dataset.beat)));
    tile.ariaCurrent = String(Number(tile.dataset.beat) === group.focus_s);
  }
  paintOverlay();
  showScope();
}

function paintTiles() {
  const count = group.strips.length;
  const columns = count <= 4 ? 2 : count <= 9 ? 3 : count <= 12 ? 4 : 5;
  const rows = Math.max(2, Math.ceil(count / columns));
  const share = (length, parts) => Math.floor((length - GAP * (parts - 1)) / parts);
  const size = { width: share(tiles.clientWidth, columns), height: share(tiles.clientHeight, rows) };
  tiles.style.gridTemplateColumns = `repeat(${columns}, ${size.width}px)`;
  const leads = shownLeads().slice(0, size.height < ROOM_FOR_TWO_LEADS ? 1 : 2);
  tiles.replaceChildren(...group.strips.map((strip) => tileOf(strip, size, leads, look.zoom, group.colour)));
  showChoice();
}

const loadContext = latestOnly(async () => {
  const [wanted, time_s] = [group, group?.focus_s];
  if (!wanted) return;
  const excerpts = await fetchExcerpts([{ time_s }], context.clientWidth, setup.duration_s, (asked) => askFor("strip", asked));
  if (group !== wanted) return;
  const room = CONTEXT_SHARE * innerHeight;
  drawExcerpts(context, excerpts, { traces: shownTraces(), marked: { times_s: [time_s] }, room, least: 2.5, louder: look.louder });
});

function showPage(page, { strips, cycles }) {
  Object.assign(group, { page, strips, focus_s: strips[strips.length >> 1].time_s });
  for (const cycle of cycles) group.cycles.set(cycle.time_s, cycle);
  for (const { time_s } of strips) group.seen.add(time_s);
  paintTiles();
  loadContext().catch(complain);
}

const turnPage = latestOnly(async () => {
  const [wanted, page] = [group, group.wantedPage];
  const fetched = await fetchPage(wanted.pages[page]);
  if (group === wanted) showPage(page, fetched);
});

function turn(by) {
  group.wantedPage = (group.wantedPage + by + group.pages.length) % group.pages.length;
  turnPage().catch(complain);
}

function takeOut(times_s, isOut = true) {
  for (const time_s of times_s) group.takenOut[isOut ? "add" : "delete"](time_s);
  showChoice();
}

function showBand(holder, gesture) {
  const [band, origin] = [one("#band"), holder.getBoundingClientRect()];
  band.hidden = !gesture;
  if (!gesture) return;
  const { left, top, right, bottom } = boxOf(gesture);
  const place = { left: origin.left + left, top: origin.top + top, width: right - left, height: bottom - top };
  for (const [name, pixels] of Object.entries(place)) band.style[name] = `${pixels}px`;
}

function tilesIn(gesture) {
  const [box, origin] = [boxOf(gesture), tiles.getBoundingClientRect()];
  return [...tiles.children].filter((tile) => {
    const { left, top, right, bottom } = tile.getBoundingClientRect();
    return left - origin.left <= box.right && right - origin.left >= box.left
      && top - origin.top <= box.bottom && bottom - origin.top >= box.top;
  }).map(({ dataset }) => Number(dataset.beat));
}

// Tiles that are all out already are put back.
function toggleTiles(gesture) {
  showBand(tiles, null);
  const times_s = tilesIn(gesture);
  takeOut(times_s, !times_s.every((time_s) => group.takenOut.has(time_s)));
}

// The server looks at every beat of the group, and not only at those that are drawn.
async function takeOutThrough(gesture) {
  const [wanted, { left, top, right, bottom }] = [group, boxOf(gesture)];
  const lane = lanes.find((candidate) => (top + bottom) / 2 <= candidate.bottom) ?? lanes.at(-1);
  const [from_s, to_s] = setup.windows_s.cycle;
  const box = {
    lead: lane.lead,
    within_s: [left, right].map((x) => from_s + ((to_s - from_s) * x) / overlay.clientWidth),
    between_mv: [bottom, top].map((y) => (lane.zero - y) / lane.pxPerMv),
  };
  wanted.searches += 1;
  say(`Looking through ${counted(wanted.times_s.length, "beat")}…`);
  try {
    const found = await post("through", { id: setup.id, times_s: wanted.times_s, ...box });
    if (group !== wanted) return;
    takeOut(found);
    say(`Of the whole group, ${counted(found.length, "beat")} went through the box.${found.length ? " Esc puts all back." : ""}`);
  } finally {
    wanted.searches -= 1;
    showBand(overlay, null);
  }
}

onPointer(tiles, { click: toggleTiles, drop: toggleTiles, drag: (gesture) => showBand(tiles, gesture) });
onPointer(overlay, { drop: (gesture) => takeOutThrough(gesture).catch(complain), drag: (gesture) => showBand(overlay, gesture) });
tiles.addEventListener("pointermove", ({ target, buttons }) => {
  const time_s = Number(target.closest("[data-beat]")?.dataset.beat);
  if (buttons || !group || Number.isNaN(time_s) || time_s === group.focus_s) return;
  group.focus_s = time_s;
  showChoice();
  loadContext().catch(complain);
});

export const groupScreen = {
  element: one("#group"),
  choices: [...LABELS, NO_BEAT],
  fetch: fetchGroup,
  keys: {
    ArrowRight: () => turn(1),
    ArrowLeft: () => turn(-1),
    Escape: () => takeOut(group.times_s, false),
    i() {
      group.takenOut = new Set(group.times_s.filter((time_s) => !group.takenOut.has(time_s)));
      showChoice();
    },
  },
  show(item, { times_s, pages, ...first }) {
    const sets = { takenOut: new Set(), seen: new Set(), cycles: new Map() };
    group = { times_s, pages, colour: item.label === "N" ? "#3d4654" : setup.colours[item.label], wantedPage: 0, searches: 0, ...sets };
    context.replaceChildren();
    showPage(0, first);
  },
  paint() {
    paintTiles();
    loadContext().catch(complain);
  },
  reload: () => loadContext(),
  moment: () => group.focus_s,
  // The beats that a key decides now, and the others. None while a box is being looked through.
  split(onlyPage) {
    const within = new Set(group.searches ? [] : onlyPage ? group.pages[group.page] : group.times_s);
    const isDecided = (time_s) => within.has(time_s) && !group.takenOut.has(time_s);
    return [group.times_s.filter(isDecided), group.times_s.filter((time_s) => !isDecided(time_s))];
  },
};
