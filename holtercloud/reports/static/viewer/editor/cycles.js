// Draws the beats of a group: superimposed, and as small strips.
import { clock } from "../clock.js";
import { element, setup } from "../page.js";
import { INK, MUTED, Pen, unpack } from "../pen.js";

const USUAL = "#008561";
const TAKEN_OUT = "#b9c1cc";
const CAPTION = 13;
const HALF_QRS_S = 0.09;

// The server gives a row for each lead of each beat.
export function cyclesOf(times_s, packed) {
  const series = unpack(packed);
  const rowOf = (beat) => (lead) => series.row(beat * setup.main.length + lead);
  return times_s.map((time_s, beat) => ({ ...series, time_s, row: rowOf(beat) }));
}

// Where each of `leads` goes between `top` and `bottom`. All have one scale, as on paper.
export function lanesOf(leads, top, bottom, zoom) {
  const reaches = leads.map((lead) => setup.traces[setup.main[lead]].reach_mv.map((mv) => 1.1 * mv + 0.1));
  const pxPerMv = (bottom - top) / reaches.flat().reduce((sum, mv) => sum + mv, 0);
  let next = top;
  return leads.map((lead, index) => {
    const [below, above] = reaches[index].map((mv) => mv * pxPerMv);
    const lane = { lead, top: next, zero: next + above, bottom: next + above + below, pxPerMv: pxPerMv * zoom };
    next = lane.bottom;
    return lane;
  });
}

class CyclePainter extends Pen {
  constructor(canvas, width, height, [from_s, to_s]) {
    super(canvas, width, height);
    Object.assign(this, { width, height, from_s, pxPerS: width / (to_s - from_s) });
  }

  x(time_s) {
    return (time_s - this.from_s) * this.pxPerS;
  }

  line(cycle, { lead, zero, pxPerMv }, from_s, to_s) {
    const values = cycle.row(lead);
    return this.path(cycle, (index) => zero - pxPerMv * values[index], from_s, to_s);
  }

  squares(every_s) {
    for (let at_s = Math.ceil(this.from_s / every_s) * every_s; this.x(at_s) < this.width; at_s += every_s) {
      this.fill(Math.round(this.x(at_s)), 0, Math.round(this.x(at_s)) + 1, this.height, "#f9e1e1");
    }
  }
}

const usual = setup.usual && cyclesOf([0], setup.usual)[0];

export function superimpose(canvas, size, lanes, { cycles, colour, takenOut, focus_s }) {
  const painter = new CyclePainter(canvas, size.width, size.height, setup.windows_s.cycle);
  painter.squares(0.2);
  const alpha = Math.max(0.16, 1 / Math.sqrt(cycles.length));
  for (const lane of lanes) {
    for (const cycle of cycles.filter(({ time_s }) => !takenOut.has(time_s))) {
      painter.pen.globalAlpha = alpha;
      painter.stroke(painter.line(cycle, lane), colour, 1);
    }
    painter.pen.globalAlpha = 1;
    if (usual) painter.stroke(painter.line(usual, lane), USUAL, 1.3, [4, 3]);
    const focus = cycles.find(({ time_s }) => time_s === focus_s);
    if (focus) painter.stroke(painter.line(focus, lane), takenOut.has(focus_s) ? TAKEN_OUT : INK, 1.2);
    painter.write(setup.traces[setup.main[lane.lead]].name, 4, lane.top + 14, { colour: INK, font: "bold 12px" });
  }
}

export function tileOf(cycle, { width, height }, leads, zoom, colour) {
  const canvas = element("canvas");
  const painter = new CyclePainter(canvas, width, height, setup.windows_s.strip);
  painter.squares(0.2);
  painter.fill(painter.x(-HALF_QRS_S), 0, painter.x(HALF_QRS_S), height, `${colour}18`);
  for (const lane of lanesOf(leads, 2, height - CAPTION + 4, zoom)) {
    painter.stroke(painter.line(cycle, lane), INK, 0.9);
    painter.stroke(painter.line(cycle, lane, -HALF_QRS_S, HALF_QRS_S), colour, 1.6);
  }
  painter.write(clock(cycle.time_s), 3, height - 3, { colour: MUTED, font: "10px" });
  return element("div", { role: "checkbox", ariaLabel: clock(cycle.time_s), dataset: { beat: cycle.time_s } }, canvas);
}
