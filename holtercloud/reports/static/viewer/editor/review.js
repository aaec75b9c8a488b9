// Working through one recording's queue: one key decides an item, and shows the next.
import { given, linkTo } from "../address.js";
import { clock, duration } from "../clock.js";
import { bind, onKey } from "../keys.js";
import { addressOf, complain, counted, element, number, one, say, setup } from "../page.js";
import { leaveFor } from "./alarm.js";
import { ahead, beatCorrection, decide, gainsOf, onState, refresh, state } from "./decisions.js";
import { episodeScreen } from "./episode.js";
import { groupScreen } from "./group.js";
import { onLook } from "./look.js";
import { newKey } from "./outbox.js";
import { NO_BEAT, offer } from "./palette.js";
import { goToNext } from "./round.js";

const PREFETCHED = 3;
const UNASKED_MS = 700; // a key that comes sooner after the page changed by itself was meant for the item before
const SCREENS = { beats: groupScreen, rhythm: episodeScreen };
const main = one("main");

const fetched = new Map(); // a promise of what each item's screen draws, by its key
const decided = new Set(); // the keys of the items that were decided on this page
let current = null; // the item that is wanted
let shown = null; // the same, once it is on the screen
let place = 0; // of the current item among the open ones
let quietUntil = 0;
let before = null; // the state before this one

const openItems = () => state.queue.filter(({ key }) => !ahead.some(({ about }) => about === key));
const screen = () => SCREENS[shown.kind];
const nameOf = ({ kind, label, finding }) => (kind === "beats" ? label : finding === "pause" ? "Pause" : setup.rhythms[label].short);
const sizeOf = (item) => (item.kind === "beats" ? counted(item.count, "beat") : duration(item.end_s - item.start_s));
const colourOf = ({ kind, label }) => (kind === "beats" ? setup.colours[label] : setup.rhythms[label].colour);

function headingOf(item) {
  if (item.kind === "beats") return `${counted(item.count, `${setup.labels[item.label]} beat`)} (${item.label})`;
  return `${item.reason.split(": ")[0]}, from ${clock(item.start_s)}`;
}

function fetchItem(item) {
  if (!fetched.has(item.key)) {
    const promise = SCREENS[item.kind].fetch(item);
    promise.catch(() => fetched.delete(item.key));
    fetched.set(item.key, { promise, version: state.version });
  }
  return fetched.get(item.key);
}

// One after the other, so that the nearest is ready first. A failure shows when the item does.
async function prefetch() {
  const [wanted, items] = [current, openItems()];
  const from = place + (items[place]?.key === current.key);
  const coming = [...items.slice(from), ...items.slice(0, place)].slice(0, PREFETCHED);
  const kept = [current, items[place - 1], ...coming].map((item) => item?.key);
  for (const key of fetched.keys()) if (!kept.includes(key)) fetched.delete(key);
  for (const item of coming) if (current === wanted) await fetchItem(item).promise.catch(() => {});
}

function showList() {
  const items = openItems();
  one("#open").textContent = number(state.open - (state.queue.length - items.length));
  one("#queue").replaceChildren(...items.map((item) => element("li", {}, element(
    "button", { title: item.reason, ariaCurrent: String(item.key === current?.key), onclick: () => show(item) },
    element("b", { style: `border-color: ${colourOf(item)}` }, nameOf(item)), element("span", {}, sizeOf(item)),
  ))));
  one("#queue [aria-current=true]")?.scrollIntoView({ block: "nearest" });
}

function showOnly(part) {
  for (const other of [groupScreen.element, episodeScreen.element, one("#done")]) other.hidden = other !== part;
  one("#item").hidden = part === one("#done");
}

async function show(item, { isUnasked = false } = {}) {
  [current, shown] = [item ?? null, null];
  const found = openItems().findIndex(({ key }) => key === item?.key);
  if (found >= 0) place = found;
  showList();
  if (!item) {
    offer([], null);
    showOnly(ahead.length ? null : one("#done"));
    one("#item").hidden = true;
    Object.assign(main, { ariaBusy: String(ahead.length > 0) }).dataset.item = "";
    return;
  }
  main.ariaBusy = "true";
  try {
    const { promise, version } = fetchItem(item);
    const drawn = await promise;
    if (current !== item) return;
    shown = { ...item, known: item.known ?? state.known };
    one("#heading").textContent = headingOf(item);
    one("#heading").style.borderColor = colourOf(item);
    one("#reason").textContent = item.reason.replace(/^.*?: /, ""); // less what the heading says
    offer([{ key: "Enter", value: "", text: `Confirm ${nameOf(item)}` }, ...screen().choices], choose);
    showOnly(screen().element);
    screen().show(item, drawn);
    if (item.kind === "rhythm" && version !== state.version) screen().reload().catch(complain);
    quietUntil = isUnasked ? performance.now() + UNASKED_MS : 0;
    history.replaceState(null, "", `#item=${item.key}`);
    linkTo(screen().moment());
    Object.assign(main, { ariaBusy: "false" }).dataset.item = item.key;
    prefetch();
  } catch (error) {
    if (current !== item) return;
    showOnly(null);
    one("#item").hidden = true;
    main.ariaBusy = "false";
    complain(error);
  }
}

function showAt(index, options) {
  const items = openItems();
  return show(items.at(index < items.length ? index : 0), options);
}

function decideGroup(item, label, onlyPage) {
  const [times_s, rest_s] = groupScreen.split(onlyPage);
  if (!times_s.length) return say("No beat is chosen. Esc puts back those that were taken out.", true);
  const outcome = label === item.label ? "confirmed" : label === NO_BEAT.value ? "deleted" : `→ ${label}`;
  const gains = gainsOf(times_s.map(() => item.label), label);
  const title = `${counted(times_s.length, `${item.label} beat`)} ${outcome}`;
  decide([beatCorrection(times_s, label)], title, { gains, about: item.key, known: item.known });
  if (!rest_s.length) return showAt(place);
  show({ ...item, key: newKey(), times_s: rest_s, count: rest_s.length, reason: "what your last decision left out" });
}

function decideEpisode(item, rhythm) {
  const outcome = rhythm === item.label ? "confirmed" : `→ ${setup.rhythms[rhythm].title}`;
  const correction = { action: "rhythm", time_s: item.start_s, end_s: item.end_s, value: rhythm };
  decide([correction], `${headingOf(item)} ${outcome}`, { about: item.key, known: item.known });
  showAt(place);
}

function choose(value, shift) {
  if (!shown) return;
  if (performance.now() < quietUntil) return say("This item has only just come. Look, and press again.", true);
  decided.add(shown.key);
  (shown.kind === "beats" ? decideGroup : decideEpisode)(shown, value || shown.label, shift);
}

onState((steps) => {
  const [items, old] = [openItems(), before];
  before = state;
  if (!old) return show(items.find(({ key }) => key === given().get("item")) ?? items[0]);
  // What was undone, or could not be saved, is open again, and the reviewer wants to see it.
  const isBack = ({ key }) => !old.queue.some((item) => item.key === key) || steps.some(({ about }) => about === key);
  const back = steps.some(({ route, isDropped }) => route === "undo" || isDropped) ? items.filter(isBack) : [];
  // Episodes that its beats make may come back with a group.
  if (back.length) return show(back.find(({ key }) => decided.has(key)) ?? back[0]);
  const found = items.findIndex(({ key }) => key === current?.key);
  const isOwnRest = current?.times_s && steps.every(({ route }) => route === "decide");
  if (found < 0 && !isOwnRest) {
    if (current && !steps.length) say("That item was decided elsewhere. This is the next.");
    return showAt(place, { isUnasked: Boolean(shown) });
  }
  if (found >= 0) place = found;
  showList();
  if (shown && old.version !== state.version) screen().reload().catch(complain);
  prefetch();
});

const step = (by) => state && showAt(place + (current?.times_s && by > 0 ? 0 : by));
const openAt = (page) => shown && leaveFor(`${addressOf(page)}#t=${screen().moment().toFixed(3)}`);
bind({
  ArrowDown: () => step(1),
  " ": () => step(1),
  ArrowUp: () => step(-1),
  o: () => openAt("recording"),
  d: () => openAt("disclosure"),
  "]": goToNext,
});
onKey((key) => {
  const action = shown && screen().keys[key];
  action?.();
  return Boolean(action);
});
onLook(() => shown && screen().paint());
refresh();
