// Keeps the timing diagrams and the list of episodes, which the server draws, up with the decisions.
import { aboveSignal, all, ask, complain, one } from "../page.js";
import { onState, state } from "./decisions.js";

const QUIET_MS = 1200; // drawing takes the server a moment, which a run of decisions should not wait for

let drawn = null;
let timer;

async function redraw() {
  const page = new DOMParser().parseFromString(await (await ask("recording")).text(), "text/html");
  const open = all("#episodes [open]").map(({ dataset }) => dataset.kind);
  const { left, width } = one("#cursor").style;
  aboveSignal(() => ["#timeline", "#episodes"].forEach((name) => one(name).replaceWith(page.querySelector(name))));
  for (const kind of all("#episodes details")) kind.open = open.includes(kind.dataset.kind);
  Object.assign(one("#cursor").style, { left, width });
}

onState(() => {
  if (drawn !== null && drawn !== state.version) {
    clearTimeout(timer);
    timer = setTimeout(() => redraw().catch(complain), QUIET_MS);
  }
  drawn = state.version;
});
