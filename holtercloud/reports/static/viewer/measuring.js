// What the calipers read, and what is known of a beat, in words.
import { clock } from "./clock.js";
import { PX_PER_MM } from "./strip.js";

const RATE_FROM_MS = 150; // a shorter interval is no heart rate

export function measure({ rows, speed, traced }, { from, to }) {
  const ms = (1000 * Math.abs(to.x - from.x)) / PX_PER_MM / speed;
  const parts = [`${ms.toFixed(0)} ms`];
  if (ms >= RATE_FROM_MS) parts[0] += ` (${(60000 / ms).toFixed(0)} bpm)`;
  const row = rows.find(({ bottom }) => from.y <= bottom) ?? rows.at(-1);
  if (row && from.y <= traced) {
    const mv = (from.y - to.y) / row.pxPerMv;
    const size = Math.abs(mv).toFixed(row.trace.factor > 1 ? 3 : 2);
    parts.push(`${mv < 0 ? "−" : "+"}${size} mV in ${row.trace.name}${row.trace.kind === "derived" ? " (derived)" : ""}`);
  }
  return `Calipers: ${parts.join(", ")}`;
}

export function nearest(beats, time_s) {
  const away = (beat) => Math.abs(beat.time_s - time_s);
  return beats.reduce((best, beat) => (best && away(best) <= away(beat) ? best : beat), null);
}

function source({ label, label_auto, reviewed, confidence }) {
  if (!reviewed) return confidence === null ? "" : ` (confidence ${confidence.toFixed(2)})`;
  if (!label_auto) return " (inserted)";
  return label_auto === label ? " (confirmed)" : ` (corrected from ${label_auto})`;
}

export function describeBeat(beat) {
  if (!beat) return "";
  const durations = ["RR", "PR", "QRS", "QT"].map((name) => {
    const ms = beat[`${name.toLowerCase()}_ms`];
    return `${name} ${ms === null ? "unknown" : `${ms.toFixed(0)} ms`}`;
  });
  return `${beat.label}${source(beat)} at ${clock(beat.time_s)}: ${durations.join(", ")}`;
}
