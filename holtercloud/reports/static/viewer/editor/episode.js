// The screen of an episode: its strips, with the span that a key names.
import { duration } from "../clock.js";
import { askFor, complain, latestOnly, one, setup } from "../page.js";
import { drawExcerpts, fetchExcerpts, momentsOf, overviewOf } from "./excerpts.js";
import { look, shownTraces } from "./look.js";
import { RHYTHMS } from "./palette.js";

const STEP_S = 5;
const holder = one("#episode");

let episode = null;

async function fetchEpisode({ start_s, end_s }, shift_s = 0) {
  const width = one("main").clientWidth;
  const { isWhole, moments } = momentsOf([start_s, end_s], width);
  if (moments.length === 1) moments.push(overviewOf(moments[0].time_s));
  const moved = moments.map((moment) => ({ ...moment, time_s: moment.time_s + shift_s }));
  return { isWhole, excerpts: await fetchExcerpts(moved, width, setup.duration_s, (asked) => askFor("strip", asked)) };
}

function paint() {
  const { item: { start_s, end_s, finding }, excerpts, isWhole } = episode;
  const room = innerHeight - holder.getBoundingClientRect().top - scrollY;
  drawExcerpts(holder, excerpts, { traces: shownTraces(), marked: { span_s: [start_s, end_s] }, room, louder: look.louder });
  one("#scope").textContent = [
    `A key names the ${isWhole ? "shaded" : "whole"} ${duration(end_s - start_s)}`,
    isWhole ? "." : ", of which only the start, the middle and the end are shown. D shows all of it.",
    finding === "pause" ? " If a beat was missed, press O and insert it." : " To name a part of it, press O and drag.",
  ].join("");
  one("#scope").className = isWhole ? "" : "sampled";
}

const reload = latestOnly(async () => {
  const wanted = episode;
  const fetched = await fetchEpisode(wanted.item, wanted.shift_s);
  if (episode !== wanted || holder.hidden) return;
  Object.assign(episode, fetched);
  paint();
});

function move(by_s) {
  episode.shift_s += by_s;
  reload().catch(complain);
}

export const episodeScreen = {
  element: holder,
  choices: RHYTHMS,
  fetch: fetchEpisode,
  keys: { ArrowRight: () => move(STEP_S), ArrowLeft: () => move(-STEP_S), Escape: () => move(-episode.shift_s) },
  show(item, fetched) {
    episode = { item, shift_s: 0, ...fetched };
    paint();
  },
  paint,
  reload,
  moment: () => episode.excerpts[0].stretch.time_s,
};
