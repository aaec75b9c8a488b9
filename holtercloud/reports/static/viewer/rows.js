// Draws minutes of one lead, row below row, as a page is read.
import { clock } from "./clock.js";
import { clamp, setup } from "./page.js";
import { BLOCKED, INK, MARK, MUTED, Pen } from "./pen.js";

const LEFT = 62; // for the time of each row
const BAND = 3; // under a row, for the rhythm
const HALF_QRS_S = 0.1;
const ROOM_FOR_LETTERS = 14; // pixels a second

// `view` has start_s, row_s, rows, width, rowHeight, zoom and time_s.
export const pxPerS = ({ width, row_s }) => (width - LEFT) / row_s;

export function timeAt(view, { x, y }) {
  const row = clamp(Math.floor(y / view.rowHeight), 0, view.rows - 1);
  return view.start_s + row * view.row_s + clamp((x - LEFT) / pxPerS(view), 0, view.row_s);
}

export class RowPainter extends Pen {
  constructor(canvas, view, page) {
    super(canvas, view.width, view.rows * view.rowHeight);
    Object.assign(this, { view, page });
  }

  x(time_s) {
    return LEFT + (time_s - this.from_s) * pxPerS(this.view);
  }

  paint(marked) {
    const { start_s, row_s, rows, rowHeight } = this.view;
    for (let row = 0; row < rows; row++) {
      this.from_s = start_s + row * row_s;
      if (this.from_s >= this.page.end_s) break;
      Object.assign(this, { to_s: this.from_s + row_s, top: row * rowHeight, bottom: (row + 1) * rowHeight });
      this.write(clock(this.from_s).slice(0, 8), 0, this.top + rowHeight / 2 + 4);
      for (const span_s of this.page.noise) this.shade(span_s, "#5b667526");
      this.rhythms();
      if (marked) this.marks(marked);
      this.trace();
      this.pWaves();
      if (this.holds(this.view.time_s)) this.arrowhead(this.x(this.view.time_s), this.top + 6, 4, MARK);
    }
  }

  holds(time_s) {
    return this.from_s <= time_s && time_s < this.to_s;
  }

  // Gives the left and right of what it shaded, if anything.
  shade([start_s, end_s], colour, top = this.top) {
    if (end_s <= this.from_s || start_s >= this.to_s) return null;
    const [left, right] = [this.x(Math.max(start_s, this.from_s)), this.x(Math.min(end_s, this.to_s))];
    this.fill(left, top, right, this.bottom, colour);
    return [left, right];
  }

  rhythms() {
    for (const { start_s, end_s, rhythm } of this.page.rhythms) {
      if (rhythm === "sinus") continue;
      const { short, colour } = setup.rhythms[rhythm];
      const ends = this.shade([start_s, end_s], `${colour}1a`);
      if (!ends) continue;
      this.shade([start_s, end_s], colour, this.bottom - BAND);
      if (ends[1] - ends[0] > 6 * short.length) this.write(short, ends[0] + 2, this.bottom - BAND - 2, { font: "10px" });
    }
  }

  marks({ times_s = [], span_s }) {
    const half_s = 6 / pxPerS(this.view);
    for (const time_s of times_s) this.shade([time_s - half_s, time_s + half_s], `${MARK}44`);
    if (span_s) this.shade(span_s, `${MARK}33`);
  }

  trace() {
    const { signal, beats, reach_mv: [below, above] } = this.page;
    if (!signal) return;
    const room = 0.8 * this.view.rowHeight;
    const pxPerMv = (this.view.zoom * room) / (below + above);
    const zero = this.top + 0.1 * this.view.rowHeight + (room * above) / (below + above);
    const values = signal.row(0);
    // An artefact may reach into the next row, and no further.
    const yOf = (index) => zero - clamp(pxPerMv * values[index], -1.2 * room, 1.2 * room);
    this.stroke(this.path(signal, yOf, this.from_s, this.to_s), INK, 0.7);
    for (const { time_s, label } of beats) {
      if (label === "N" || !this.holds(time_s)) continue;
      const colour = setup.colours[label];
      this.stroke(this.path(signal, yOf, time_s - HALF_QRS_S, time_s + HALF_QRS_S), colour, 1.5);
      if (pxPerS(this.view) >= ROOM_FOR_LETTERS) this.write(label, this.x(time_s) + 3, this.top + 10, { colour, font: "bold 9px" });
    }
    if (this.top === 0) this.write(`${(pxPerMv / 4).toFixed(1)} mm/mV`, 0, 9, { colour: MUTED, font: "9px" });
  }

  pWaves() {
    for (const { time_s, blocked } of this.page.p_waves) {
      if (!this.holds(time_s)) continue;
      if (blocked) this.arrowhead(this.x(time_s), this.top + 0.4 * this.view.rowHeight, 4, BLOCKED);
      else this.fill(this.x(time_s) - 1, this.top + 1, this.x(time_s) + 1, this.top + 3, "#1f8fd0");
    }
  }
}
