// Editing on a strip or on the full disclosure: choose beats, a place or a span, and then name it.
import { go } from "../address.js";
import { clock, duration } from "../clock.js";
import { onKey } from "../keys.js";
import { nearest } from "../measuring.js";
import { clamp, complain, counted, one, setup } from "../page.js";
import { loadRhythms } from "../rhythms.js";
import { beatCorrection, decide, gainsOf, onState, refresh, state } from "./decisions.js";
import { LABELS, NO_BEAT, RHYTHMS, offer } from "./palette.js";

const ON_A_BEAT_PX = 12;
const ON_A_BEAT_S = 0.16; // no second beat can be this close to one
const SNAP_S = 0.06;
const LEAST_SPAN_S = 0.2; // less is a click of an unsteady hand

// The moment near a click at which the leads are farthest from their level around it.
function peakNear(signals, time_s) {
  const at = (moment_s) => clamp(Math.round((moment_s - signals.first_s) / signals.step_s), 0, signals.length - 1);
  const leads = signals.rows.map((row) => {
    const around = signals.row(row).slice(at(time_s - 4 * SNAP_S), at(time_s + 4 * SNAP_S) + 1).sort();
    return { values: signals.row(row), level: around[around.length >> 1] };
  });
  let [peak_s, highest] = [time_s, 0];
  for (let index = at(time_s - SNAP_S); index <= at(time_s + SNAP_S); index++) {
    const height = Math.hypot(...leads.map(({ values, level }) => values[index] - level || 0));
    if (height > highest) [peak_s, highest] = [signals.first_s + index * signals.step_s, height];
  }
  return peak_s;
}

// `surface` gives the beats that it shows and its scale, paints itself, and loads itself again.
// Only one that also gives its signals is fine enough to place a new beat on.
export function editOn(surface) {
  let chosen = null; // { beats }, { span_s } or { place_s }
  let visible_s = [0, 0];
  let version = null;

  function nameBeats(label) {
    const { beats } = chosen;
    const what = beats.length === 1 ? `${beats[0].label} at ${clock(beats[0].time_s)}` : counted(beats.length, "beat");
    const correction = beatCorrection(beats.map(({ time_s }) => time_s), label);
    const gains = gainsOf(beats.map((beat) => beat.label), label);
    decide([correction], label === NO_BEAT.value ? `${what} deleted` : `${what} → ${label}`, { gains });
    // The strip follows before the server does.
    for (const beat of beats) {
      const index = surface.beats().findIndex(({ time_s }) => time_s === beat.time_s);
      if (index >= 0) surface.beats().splice(index, 1, ...(label === NO_BEAT.value ? [] : [{ ...beat, label, reviewed: true }]));
    }
  }

  function insert(label) {
    const correction = { action: "insert", time_s: chosen.place_s, value: label };
    decide([correction], `${label} inserted at ${clock(chosen.place_s)}`, { gains: { [label]: 1 } });
  }

  function nameSpan(rhythm) {
    const [time_s, end_s] = chosen.span_s;
    const title = `${duration(end_s - time_s)} from ${clock(time_s)} → ${setup.rhythms[rhythm].title}`;
    decide([{ action: "rhythm", time_s, end_s, value: rhythm }], title);
  }

  function offerFor({ beats, span_s, place_s }) {
    if (beats) return [[...LABELS, NO_BEAT], nameBeats, `${counted(beats.length, "beat")}:`];
    if (!span_s) return [LABELS, insert, `New beat at ${clock(place_s)}:`];
    return [RHYTHMS, nameSpan, `${duration(span_s[1] - span_s[0])} from ${clock(span_s[0])}:`];
  }

  function select(selection) {
    chosen = selection;
    const [choices, name, text] = chosen ? offerFor(chosen) : [[], null, ""];
    one("#chosen").textContent = text;
    offer(choices, (value) => {
      if (!state) return;
      name(value);
      select(null);
    });
    surface.paint();
  }

  const inside = (time_s) => Number(clamp(time_s, 0, setup.duration_s).toFixed(3));

  function drag(from_s, to_s) {
    const span_s = [from_s, to_s].map((time_s) => inside(clamp(time_s, ...visible_s))).sort((a, b) => a - b);
    if (span_s[1] - span_s[0] >= LEAST_SPAN_S) select({ span_s });
    else click(from_s, false);
  }

  function click(time_s, adding) {
    if (adding && chosen?.span_s) {
      const [start_s, end_s] = chosen.span_s;
      return select({ span_s: time_s <= start_s ? [inside(time_s), end_s] : [start_s, inside(time_s)] });
    }
    const signals = surface.signals?.();
    const reach_s = Math.max(ON_A_BEAT_S, ON_A_BEAT_PX / surface.pxPerS());
    const place_s = signals ? peakNear(signals, time_s) : time_s;
    const beat = nearest(surface.beats(), time_s);
    if (beat && [time_s, place_s].some((at_s) => Math.abs(beat.time_s - at_s) <= reach_s)) {
      const before = (adding && chosen?.beats) || [];
      const others = before.filter((other) => other.time_s !== beat.time_s);
      const beats = others.length < before.length ? others : [...others, beat];
      select(beats.length ? { beats } : null);
    } else if (!adding) {
      select(signals && visible_s[0] <= place_s && place_s <= setup.duration_s ? { place_s: inside(place_s) } : null);
    }
  }

  onKey((key) => {
    if (key === "Escape") select(null);
    return false;
  });
  onState(async (steps) => {
    const turned = steps.findLast(({ route, isDropped }) => route !== "decide" && !isDropped);
    const isNew = version !== null && (version !== state.version || steps.length > 0);
    const at_s = turned && state.turned_s;
    version = state.version;
    // What was undone or redone must be seen.
    if (Number.isFinite(at_s) && (at_s < visible_s[0] || at_s > visible_s[1])) go(at_s, { isJump: true });
    if (isNew) await Promise.all([surface.reload(), loadRhythms().catch(complain)]);
  });
  refresh();

  return {
    click,
    drag,
    marked: () => (chosen?.beats ? { times_s: chosen.beats.map(({ time_s }) => time_s) } : chosen),
    // A key must not change a beat that is out of sight. A span stays, to be made longer.
    moved(start_s, end_s) {
      const hasMoved = start_s !== visible_s[0] || end_s !== visible_s[1];
      visible_s = [start_s, end_s];
      if (hasMoved && !chosen?.span_s) select(null);
    },
  };
}
