// The gain and the leads of the queue's screens, which stay as the reviewer sets them.
import { bind } from "../keys.js";
import { clamp, setup } from "../page.js";

const LEADS_AT_ONCE = 2; // in the strips; the superimposed beats have all

export const look = { louder: 0, zoom: 1, firstLead: 0 };

// As places in setup.main.
export function shownLeads() {
  const count = setup.main.length;
  return Array.from({ length: Math.min(count, LEADS_AT_ONCE) }, (_, index) => (look.firstLead + index) % count);
}

export const shownTraces = () => shownLeads().map((lead) => ({ ...setup.traces[setup.main[lead]], index: setup.main[lead] }));

export function onLook(paint) {
  const amplify = (by) => () => {
    look.louder = clamp(look.louder + by, -1, 3);
    look.zoom = 2 ** look.louder;
    paint();
  };
  bind({
    "+": amplify(1),
    "=": amplify(1),
    "-": amplify(-1),
    l() {
      look.firstLead += 1;
      paint();
    },
  });
  addEventListener("resize", paint);
}
