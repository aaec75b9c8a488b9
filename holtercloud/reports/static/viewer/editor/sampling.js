// Which beats of a group are drawn, and fetching them before they are needed.
import { askFor } from "../page.js";
import { cyclesOf } from "./cycles.js";

export const PER_PAGE = 20;
const SUPERIMPOSED_PAGES = 5; // at first; each page that is turned to adds its beats

// Page p has every n-th beat from the p-th on, so that each page spans the whole group.
export function pagesOf(times_s) {
  const pages = Array.from({ length: Math.ceil(times_s.length / PER_PAGE) }, () => []);
  times_s.forEach((time_s, index) => pages[index % pages.length].push(time_s));
  return pages;
}

async function fetchCycles(window, times_s) {
  return cyclesOf(times_s, await askFor("editor/cycles", { window, times: times_s.join() }));
}

export async function fetchPage(times_s, superimposed_s = times_s) {
  const [strips, cycles] = await Promise.all([fetchCycles("strip", times_s), fetchCycles("cycle", superimposed_s)]);
  return { strips, cycles };
}

// An item that the page made of what was left of a group brings its own times.
export async function fetchGroup(item) {
  const times_s = item.times_s ?? await askFor("editor/group", { key: item.key });
  const pages = pagesOf(times_s);
  const every = Math.max(1, pages.length / SUPERIMPOSED_PAGES);
  const sampled = Array.from({ length: Math.min(pages.length, SUPERIMPOSED_PAGES) }, (_, index) => pages[Math.floor(index * every)]);
  return { times_s, pages, ...await fetchPage(pages[0], sampled.flat()) };
}
