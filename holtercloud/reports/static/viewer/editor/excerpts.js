// A few strips, one below the other, with calipers.
import { GAINS } from "../address.js";
import { measure } from "../measuring.js";
import { clamp, element, say } from "../page.js";
import { onPointer } from "../pointer.js";
import { LEFT, PX_PER_MM, Painter, layOut, stretchAround, unpacked } from "../strip.js";

const SPEED = 25;
const LEAD_IN_S = 2.5; // of the rhythm before and after a span
const LAYERS = new Set(["p", "noise"]);

// The moments that show a span: all of it if three strips can, or else its start, middle and end.
export function momentsOf([start_s, end_s], width) {
  const strip_s = (width - LEFT) / PX_PER_MM / SPEED;
  const needed = Math.ceil((end_s - start_s + 2 * LEAD_IN_S) / strip_s);
  const middle_s = (start_s + end_s) / 2;
  if (needed <= 3) {
    const times_s = Array.from({ length: needed }, (_, index) => middle_s + (index - (needed - 1) / 2) * strip_s);
    return { isWhole: true, moments: times_s.map((time_s) => ({ time_s })) };
  }
  const inset_s = strip_s / 2 - LEAD_IN_S;
  const times_s = { Start: start_s + inset_s, Middle: middle_s, End: end_s - inset_s };
  return { isWhole: false, moments: Object.entries(times_s).map(([title, time_s]) => ({ title, time_s })) };
}

// A slow strip of what is around a moment.
export const overviewOf = (time_s) => ({ title: "Around it", time_s, speed: 6.25 });

// `source` gives the strip of a start and a length.
export function fetchExcerpts(moments, width, duration_s, source) {
  return Promise.all(moments.map(async ({ title, time_s, speed = SPEED }) => {
    const stretch = stretchAround(time_s, width, speed, duration_s);
    return { title, stretch, strip: unpacked(await source({ start: stretch.start_s, length: stretch.length_s })) };
  }));
}

// The gain is the usual one, or down to `least` if the strips then fit `room`, and `louder` steps above.
export function drawExcerpts(holder, excerpts, { traces, marked, room, least = 5, louder = 0 }) {
  const fits = (gain) => excerpts.length * layOut(traces, gain, false).height <= room;
  const gain = GAINS[clamp(GAINS.indexOf([10, 5].find(fits) ?? least) + louder, 0, GAINS.length - 1)];
  holder.replaceChildren(...excerpts.map(({ title = "", stretch, strip }) => {
    const canvas = element("canvas", { role: "img", ariaLabel: `ECG strip ${title}` });
    const view = { ...stretch, time_s: NaN, gain, layers: LAYERS, isPlain: true, ...layOut(traces, gain, false) };
    const paint = (calipers) => new Painter(canvas, view, strip).paint({ calipers, marked });
    onPointer(canvas, {
      drag(gesture) {
        say(measure(view, gesture));
        paint(gesture);
      },
      click: () => paint(),
    });
    paint();
    return element("figure", { dataset: { start: stretch.start_s } }, element("figcaption", {}, title), canvas);
  }));
}
