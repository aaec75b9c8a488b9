// Judging the audit's sample. The page is never told what the analysis found, or in which recording.
import { duration } from "../clock.js";
import { bind, onKey } from "../keys.js";
import { askFor, clamp, complain, latestOnly, number, on, one, say } from "../page.js";
import "./alarm.js";
import { drawExcerpts, fetchExcerpts, momentsOf, overviewOf } from "./excerpts.js";
import { emptied, events, newKey, send, waiting } from "./outbox.js";
import { LABELS, NO_BEAT, RHYTHMS, offer } from "./palette.js";
import { reviewer } from "./reviewer.js";

const STEP_S = 5;
const UNSURE = { key: "?", value: "unsure", text: "Cannot tell" };
const CHOICES = {
  beat: [...LABELS, NO_BEAT, UNSURE],
  span: [...RHYTHMS, { key: "z", value: "pause", text: "Pause", title: "No beat in the whole span" }, UNSURE],
};
const [main, holder] = [one("main"), one("#excerpts")];

let sample = { audit: null, items: [] };
let shown = null;
let louder = 0;
let shift_s = 0;
let coming = null;

// In the order in which they were drawn: to skip the hard ones would flatter the result.
const openItems = () => sample.items.filter(({ judge }) => judge === null);

async function fetchItem(item, by_s = 0) {
  const { start_s, end_s, kind } = item;
  const { traces, duration_s } = await askFor("editor/audit/leads", { item: item.item });
  const { isWhole, moments } = momentsOf([start_s, end_s], main.clientWidth);
  if (moments.length === 1) moments.push(overviewOf(moments[0].time_s));
  const moved = moments.map((moment) => ({ ...moment, time_s: moment.time_s + by_s }));
  const source = (asked) => askFor("editor/audit/strip", { item: item.item, ...asked });
  const marked = kind === "beat" ? { times_s: [start_s] } : { span_s: [start_s, end_s] };
  return { item, isWhole, traces, marked, excerpts: await fetchExcerpts(moved, main.clientWidth, duration_s, source) };
}

function paint() {
  const room = innerHeight - holder.getBoundingClientRect().top - scrollY;
  if (shown) drawExcerpts(holder, shown.excerpts, { ...shown, room, louder });
}

function questionOf({ item: { kind, start_s, end_s }, isWhole }) {
  if (kind === "beat") return "What is the shaded beat?";
  return `What is the rhythm of the shaded ${duration(end_s - start_s)}?${isWhole ? "" : " Its start, middle and end are shown."}`;
}

const load = latestOnly(async () => {
  const [item, next] = openItems();
  const [total, left] = [sample.items.length, openItems().length];
  one("#judged").textContent = total ? `${number(total - left)} of ${number(total)} judged` : "";
  Object.assign(one("progress"), { max: total, value: total - left, hidden: !total });
  one("#undo").disabled = !sample.items.some(({ judge }) => judge === reviewer);
  one("#none").hidden = total > 0;
  one("#done").hidden = !total || left > 0;
  one("#item").hidden = !item;
  if (!item) return;
  const prefetched = !shift_s && coming?.item === item.item && await coming.promise;
  const drawn = prefetched || await fetchItem(item, shift_s).catch((error) => ({ item, error, traces: [], excerpts: [] }));
  if (openItems()[0]?.item !== item.item) return;
  shown = drawn;
  one("#heading").textContent = questionOf(drawn);
  // An item that cannot be shown, as of a removed recording, must not hold up those after it.
  offer(drawn.error ? [UNSURE] : CHOICES[item.kind], judge);
  if (drawn.error) say(`${drawn.error.message} (Esc tries again)`, true);
  paint();
  if (next && coming?.item !== next.item) coming = { item: next.item, promise: fetchItem(next).catch(() => null) };
});

async function show() {
  if (shown?.item.item !== openItems()[0]?.item) [shown, shift_s] = [null, 0];
  main.ariaBusy = String(!shown);
  await load().catch(complain);
  main.dataset.item = shown?.item.item ?? "";
  main.ariaBusy = String(!shown && openItems().length > 0);
}

function record(item, seen, title) {
  sample.items.find((other) => other.item === item).judge = seen === null ? null : reviewer;
  send({ route: "audit/judge", title, body: { key: newKey(), audit: sample.audit, item, reviewer, seen } });
  say(title);
  show();
}

function judge(seen) {
  if (!shown) return;
  const { item, kind } = shown.item;
  const { text } = CHOICES[kind].find(({ value }) => value === seen);
  record(item, seen, `Item ${sample.items.findIndex((other) => other.item === item) + 1}: ${text}`);
}

function undo() {
  const index = sample.items.findLastIndex(({ judge: name }) => name === reviewer);
  if (index < 0) say("You have no verdict to take back.");
  else record(sample.items[index].item, null, `Item ${index + 1}: your verdict is taken back`);
}

// Others' verdicts, which an answer that is older than one's own must not undo.
let steps = 0;
const refresh = latestOnly(async () => {
  await emptied();
  const asked = steps;
  const found = await askFor("editor/audit/items");
  if (asked !== steps || waiting.length) return;
  if (found.audit !== sample.audit) [shown, coming] = [null, null];
  sample = found;
  await show();
});

function move(by_s) {
  shift_s += by_s;
  show();
}

function amplify(by) {
  louder = clamp(louder + by, -1, 3);
  paint();
}

bind({
  ArrowRight: () => move(STEP_S),
  ArrowLeft: () => move(-STEP_S),
  Escape: () => move(-shift_s),
  "+": () => amplify(1),
  "=": () => amplify(1),
  "-": () => amplify(-1),
});
onKey((key, { repeat }) => {
  if (key === "Ctrl+z" && !repeat) undo();
  return key === "Ctrl+z";
});
on("#undo", "click", undo);
events.addEventListener("change", () => (steps += 1));
for (const type of ["saved", "dropped"]) events.addEventListener(type, () => queueMicrotask(() => refresh().catch(complain)));
addEventListener("reviewerchange", show);
addEventListener("resize", paint);
refresh().catch(complain);
