// Draws a strip on a canvas. Lengths are CSS pixels, unless their names say otherwise.
import { clock } from "./clock.js";
import { setup } from "./page.js";
import { BLOCKED, INK, MARK, MUTED, Pen, unpack } from "./pen.js";

export const PX_PER_MM = 4;
export const SQUARE = 5 * PX_PER_MM;
export const LEFT = 3 * SQUARE; // for the calibration pulse and the names of the leads
const HEAD = SQUARE; // for the labels of the beats
const RIBBON = 12; // for the waves
const BAND = 16; // for the rhythm
const FOOT = 18;
const ACTIVITY = 3 * SQUARE;
const TALLEST_SIDE_MV = 3;
const USUAL_HALF_QRS_MS = 60;
const ROOM_FOR_RR = 44;
const CURVE = "#008561";
const WAVE_COLOURS = {
  P: { pale: "#bfe2f6", dark: "#1f8fd0" },
  QRS: { pale: "#d3d7dd", dark: "#3d4654" },
  T: { pale: "#f6e7a6", dark: "#b08a00" },
};

export function unpacked(strip) {
  for (const name of ["signal", "isoelectric", "activity"]) strip[name] &&= unpack(strip[name]);
  return strip;
}

// The stretch that fits `width`. It has `time_s` in its middle, and starts on a large square.
export function stretchAround(time_s, width, speed, duration_s) {
  const square_s = SQUARE / PX_PER_MM / speed;
  const length_s = Math.max(1, (width - LEFT) / SQUARE) * square_s;
  const last = Math.max(0, Math.ceil((duration_s - length_s) / square_s));
  const start_s = Math.max(0, Math.min(Math.round((time_s - length_s / 2) / square_s), last)) * square_s;
  return { time_s, speed, width, start_s, length_s, page_s: Math.floor(length_s / square_s) * square_s };
}

export const timeAt = ({ start_s, speed }, x) => start_s + (x - LEFT) / PX_PER_MM / speed;

// A row for each trace, with its zero on a line of the large squares.
export function layOut(traces, gain, withActivity) {
  const onALine = (y) => Math.ceil(y / SQUARE) * SQUARE;
  let bottom = HEAD + RIBBON;
  const rows = traces.map((trace) => {
    const pxPerMv = gain * PX_PER_MM * trace.factor;
    const [below, above] = trace.reach_mv.map(
      (mv) => Math.min(mv * trace.factor, TALLEST_SIDE_MV) * gain * PX_PER_MM,
    );
    const top = bottom;
    const zero = onALine(top + Math.max(above, gain * PX_PER_MM - 2, 20) + 2);
    bottom = zero + Math.max(below, 16);
    return { trace, pxPerMv, top, zero, bottom };
  });
  const traced = Math.max(onALine(bottom + 4), 4 * SQUARE);
  const ruled = traced + (withActivity ? ACTIVITY : 0);
  return { rows, traced, ruled, height: ruled + BAND + FOOT };
}

export class Painter extends Pen {
  // `view` has a stretch, a layout, the gain and the layers. A plain one has no faults of leads.
  constructor(canvas, view, strip) {
    super(canvas, view.width, view.height);
    Object.assign(this, { view, strip });
  }

  x(time_s) {
    return LEFT + (time_s - this.view.start_s) * this.view.speed * PX_PER_MM;
  }

  // `marked` has the times of beats, a span, or the place for a new beat.
  paint({ calipers, marked } = {}) {
    const { view, strip } = this;
    this.grid();
    view.rows.forEach((row) => this.heading(row));
    this.within(LEFT, 0, view.width, view.ruled, () => {
      if (view.layers.has("waves")) this.waves();
      this.shade(strip.fibrillation, HEAD, view.ruled, "#d55e0022", "suspected ventricular fibrillation");
      if (view.layers.has("noise")) this.shade(strip.noise, HEAD, view.ruled, "#5b667533", "not analysable");
      if (view.layers.has("noise") && !view.isPlain) this.faults();
      if (marked) this.marks(marked);
      if (view.layers.has("p")) this.pWaves();
      if (strip.signal) view.rows.forEach((row) => this.trace(row));
      if (strip.activity) this.activity();
      this.labels();
    });
    this.rhythms();
    if (calipers) this.calipers(calipers);
  }

  grid() {
    const { width, ruled, height, speed, gain, start_s, length_s, time_s } = this.view;
    for (const [step, colour] of [[PX_PER_MM, "#fdf0f0"], [SQUARE, "#f4c9c9"]]) {
      for (let x = 0; x <= width; x += step) this.fill(x, 0, x + 1, ruled, colour);
      for (let y = 0; y <= ruled; y += step) this.fill(0, y, width, y + 1, colour);
    }
    const every_s = Math.max(1, 50 / speed);
    const offset_s = setup.clock_s ?? 0;
    const first_s = Math.ceil((start_s + offset_s) / every_s) * every_s - offset_s;
    for (let at_s = first_s; at_s < start_s + length_s; at_s += every_s) {
      this.fill(this.x(at_s), ruled + BAND, this.x(at_s) + 1, ruled + BAND + 4, MUTED);
      if (this.x(at_s) < width - 190) this.write(clock(at_s), this.x(at_s), height - 3, { align: "center" });
    }
    this.write(`${speed} mm/s, ${gain} mm/mV`, width - 2, height - 3, { align: "right" });
    this.fill(this.x(time_s) - 7, 0, this.x(time_s) + 7, 3, MARK); // the chosen moment
  }

  // The lead's name, under a pulse of 1 mV, or of less where the lead is magnified.
  heading({ trace, zero, pxPerMv }) {
    const [low, high] = [zero + 0.5, zero + 0.5 - pxPerMv / trace.factor];
    this.stroke(new Path2D(`M8 ${low}H${SQUARE + 0.5}V${high}h${SQUARE}V${low}h12`), MUTED, 1);
    const colour = trace.kind === "recorded" ? INK : MARK;
    const names = { derived: `${trace.name} der.`, emphasis: `Emph. ×${trace.factor}` };
    this.write(names[trace.kind] ?? trace.name, 2, zero + 13, { colour, font: "bold 12px", most: LEFT - 4 });
  }

  // Each wave of each beat, with the times of its two ends. An unknown one is NaN.
  *eachWave() {
    for (const beat of this.strip.beats) {
      for (const [wave, bounds] of Object.entries(setup.waves)) {
        yield [wave, bounds.map((name) => beat.time_s + (beat[name] ?? NaN) / 1000)];
      }
    }
  }

  // A ribbon below the labels, which leaves the grid clear.
  waves() {
    for (const [wave, ends_s] of this.eachWave()) {
      const [left, right] = ends_s.map((at_s) => this.x(at_s));
      if (!(left < right)) continue;
      this.fill(left, HEAD + 1, right, HEAD + RIBBON, WAVE_COLOURS[wave].pale);
      if (right - left >= 7 * wave.length) {
        const style = { colour: INK, align: "center", font: "9px" };
        this.write(wave, (left + right) / 2, HEAD + RIBBON - 2, style);
      }
    }
  }

  boundaries(signal, yOf) {
    for (const [wave, ends_s] of this.eachWave()) {
      for (const at_s of ends_s.filter(Number.isFinite)) {
        const x = Math.round(this.x(at_s));
        const y = yOf(Math.round((at_s - signal.first_s) / signal.step_s), at_s);
        this.fill(x, y - 6, x + 1, y + 7, WAVE_COLOURS[wave].dark);
      }
    }
  }

  shade(stretches, top, bottom, colour, text, baseline = top + RIBBON + 12) {
    for (const [start_s, end_s] of stretches) {
      const [left, right] = [Math.max(this.x(start_s), LEFT), this.x(end_s)];
      this.fill(left, top, right, bottom, colour);
      if (right - left > 6 * text.length) this.write(text, left + 3, baseline, { colour: INK });
    }
  }

  faults() {
    for (const { trace, name, stretch } of this.strip.faults) {
      const row = this.view.rows.find((one) => one.trace.index === trace);
      if (row) this.shade([stretch], row.bottom - 3, row.bottom, "#5b667599", name, row.bottom - 5);
    }
  }

  marks({ times_s = [], span_s, place_s }) {
    const { ruled } = this.view;
    const box = (left, right) => {
      this.fill(left, 0, right, ruled, `${MARK}12`);
      this.fill(left, 0, right, HEAD, `${MARK}26`);
      this.stroke(new Path2D(`M${left} 0V${ruled}M${right} 0V${ruled}`), MARK, 1);
    };
    for (const time_s of times_s) box(this.x(time_s) - 12, this.x(time_s) + 12);
    if (span_s) box(Math.max(this.x(span_s[0]), 0), Math.min(this.x(span_s[1]), this.view.width + 1));
    if (place_s === undefined) return;
    this.stroke(new Path2D(`M${this.x(place_s)} ${HEAD}V${ruled}`), MARK, 1.5, [4, 3]);
    this.write("+", this.x(place_s), 16, { colour: MARK, align: "center", font: "bold 16px" });
  }

  // A blocked one has a word and a line as well as its colour.
  pWaves() {
    for (const { time_s, blocked, early } of this.strip.p_waves) {
      const x = this.x(time_s);
      this.arrowhead(x, HEAD + RIBBON + (blocked ? 9 : 6), blocked ? 5 : 3, blocked ? BLOCKED : WAVE_COLOURS.P.dark);
      if (!blocked) continue;
      this.stroke(new Path2D(`M${x} ${HEAD + RIBBON + 9}V${this.view.traced}`), `${BLOCKED}88`, 1, [2, 4]);
      const text = this.view.speed < 25 ? "P" : `${early ? "early " : ""}P blocked`;
      this.write(text, x - 3, HEAD + RIBBON - 2, { colour: BLOCKED, align: "left", font: "bold 10px" });
    }
  }

  rhythms() {
    const { ruled, width } = this.view;
    for (const { start_s, end_s, rhythm } of this.strip.rhythms) {
      const { title, short, colour } = setup.rhythms[rhythm];
      const [left, right] = [Math.max(this.x(start_s), LEFT), Math.min(this.x(end_s), width)];
      if (right <= left) continue;
      this.fill(left, ruled + 1, right, ruled + BAND, `${colour}44`);
      this.fill(left, ruled + 1, left + 2, ruled + BAND, colour);
      const text = [title, short].find((name) => right - left > 6.5 * name.length + 8);
      if (text) this.write(text, left + 5, ruled + BAND - 4, { colour: INK });
    }
  }

  trace({ trace, zero, pxPerMv }) {
    const { signal, isoelectric, levels_mv, beats } = this.strip;
    const [values, knots] = [signal.row(trace.index), isoelectric?.row(trace.index)];
    const hasCurve = knots?.some(Number.isFinite);
    // An emphasizing lead is so small that the wander of its sources would swamp it.
    const isLevelled = hasCurve && (this.view.layers.has("level") || trace.kind === "emphasis");
    const base = (time_s) => {
      if (!isLevelled) return levels_mv[trace.index];
      const at = (time_s - isoelectric.first_s) / isoelectric.step_s;
      const knot = Math.max(0, Math.min(Math.floor(at), knots.length - 2));
      const level = knots[knot] + (at - knot) * (knots[knot + 1] - knots[knot]);
      return Number.isFinite(level) ? level : levels_mv[trace.index];
    };
    const yOf = (of) => (index, time_s) => zero - pxPerMv * (of[index] - base(time_s));
    if (hasCurve && this.view.layers.has("isoelectric")) {
      this.stroke(this.path(isoelectric, yOf(knots)), CURVE, 1, [5, 3]);
    }
    if (this.view.layers.has("waves")) this.boundaries(signal, yOf(values));
    this.stroke(this.path(signal, yOf(values)), INK, 1.1);
    for (const beat of beats.filter(({ label }) => label !== "N")) {
      const from_s = beat.time_s + (beat.qrs_onset_ms ?? -USUAL_HALF_QRS_MS) / 1000;
      const to_s = beat.time_s + (beat.qrs_offset_ms ?? USUAL_HALF_QRS_MS) / 1000;
      this.stroke(this.path(signal, yOf(values), from_s, to_s), setup.colours[beat.label], 2.2);
    }
  }

  activity() {
    const values = this.strip.activity.row(0);
    // Without a floor, the noise of a strip without beats would be blown up to look like them.
    const highest = values.reduce((most, value) => (value > most ? value : most), 0.2);
    const yOf = (index) => this.view.ruled - 2 - ((ACTIVITY - 16) * values[index]) / highest;
    this.stroke(this.path(this.strip.activity, yOf), "#1f5f8b", 1);
    const title = `Detection function, 0 to ${highest.toFixed(1)} mV`;
    this.write(title, LEFT + 2, this.view.traced + 12, { colour: "#1f5f8b" });
  }

  labels() {
    let before = null;
    for (const beat of this.strip.beats) {
      const x = this.x(beat.time_s);
      const colour = setup.colours[beat.label];
      if (x >= LEFT) this.write(beat.label, Math.max(x, LEFT + 5), 15, { colour, align: "center", font: "bold 13px" });
      if (beat.reviewed) this.fill(x - 5, 17, x + 5, 19, colour);
      const middle = (x + before) / 2;
      const isWhole = middle > LEFT + 16 && middle < this.view.width - 16;
      if (before !== null && beat.rr_ms !== null && x - before >= ROOM_FOR_RR && isWhole) {
        this.write(Math.round(beat.rr_ms), middle, 15, { align: "center" });
      }
      before = x;
    }
  }

  calipers({ from, to }) {
    const [left, right] = [Math.min(from.x, to.x), Math.max(from.x, to.x)];
    const legs = `M${from.x} ${HEAD}V${this.view.ruled}M${to.x} ${HEAD}V${this.view.ruled}`;
    this.stroke(new Path2D(legs), MARK, 1, [3, 3]);
    const bars = [from.y, to.y].map((y) => `M${left - 6} ${y}H${right + 6}`).join("");
    this.stroke(new Path2D(bars), MARK, 1.5);
  }
}
