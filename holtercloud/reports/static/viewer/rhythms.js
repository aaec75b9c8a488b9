// The rhythm timeline: a lane for each rhythm of the recording. A click goes to its nearest episode.
import { duration } from "./clock.js";
import { find, wayOf } from "./finding.js";
import { bind } from "./keys.js";
import { aboveSignal, all, askFor, clamp, element, number, on, one, setup } from "./page.js";
import { Pen } from "./pen.js";

const LANE = 12;
const LEAST_WIDTH = 2; // so that a run of three beats shows in a day

let lanes = [];
let followed = null; // the rhythm whose episodes R goes through

function follow(rhythm, way, from_s) {
  followed = rhythm;
  for (const lane of all("#lanes [data-rhythm]")) lane.ariaCurrent = String(lane.dataset.rhythm === rhythm);
  const title = rhythm ? `episode of ${setup.rhythms[rhythm].title}` : "rhythm other than sinus";
  find(`rhythm:${rhythm ?? ""}`, way, { from_s, title });
}

function laneOf({ rhythm, spans_s }) {
  const { title } = setup.rhythms[rhythm];
  const total_s = spans_s.reduce((sum, [start_s, end_s]) => sum + end_s - start_s, 0);
  const button = (way, text) => element("button", {
    title: `The ${way} episode of ${title}`, dataset: { way }, onclick: () => follow(rhythm, way),
  }, text);
  const canvas = element("canvas", {
    onclick: ({ offsetX }) => follow(rhythm, "nearest", clamp(offsetX / canvas.clientWidth, 0, 1) * setup.duration_s),
  });
  const about = `${title}: ${number(spans_s.length)} ×, ${duration(total_s)} in all`;
  return element(
    "div", { title: about, dataset: { rhythm }, ariaCurrent: String(rhythm === followed) },
    element("span", {}, setup.rhythms[rhythm].short), canvas,
    element("span", {}, button("previous", "‹"), number(spans_s.length), button("next", "›")),
  );
}

function paint() {
  all("#lanes canvas").forEach((canvas, index) => {
    const { rhythm, spans_s } = lanes[index];
    const [pen, scale] = [new Pen(canvas, canvas.clientWidth, LANE), canvas.clientWidth / setup.duration_s];
    for (const [start_s, end_s] of spans_s) {
      const right = Math.max(end_s * scale, start_s * scale + LEAST_WIDTH);
      pen.fill(start_s * scale, 0, right, LANE, setup.rhythms[rhythm].colour);
    }
  });
}

export async function loadRhythms() {
  if (!one("#lanes")) return;
  lanes = await askFor("rhythms");
  if (!lanes.some(({ rhythm }) => rhythm === followed)) followed = null;
  const show = () => one("#lanes").replaceChildren(...lanes.map(laneOf));
  if (one("#lanes > *")) aboveSignal(show);
  else show();
  paint();
}

// Where in the recording the page is.
export function placeCursors(start_s, length_s) {
  const share = (time_s) => `${(100 * time_s) / setup.duration_s}%`;
  const place = { left: share(start_s), width: share(Math.min(length_s, setup.duration_s - start_s)) };
  for (const cursor of all(".cursor")) Object.assign(cursor.style, place);
}

const SEARCHES = {
  r: (shift) => follow(followed, wayOf(shift)),
  b: (shift) => find("blocked_p", wayOf(shift), { title: "blocked P wave" }),
  v: (shift) => find("V", wayOf(shift)),
  s: (shift) => find("S", wayOf(shift)),
};
bind(SEARCHES);
// Not by way of their keys, which relabel a beat if one is chosen.
on("[data-find]", "click", ({ dataset: { find: key } }) => SEARCHES[key.toLowerCase()](key !== key.toLowerCase()));
addEventListener("resize", paint);
