// Says whether all is saved. Trouble covers the page, so that no work is built on an unsaved step.
import { all, counted, element, on, one } from "../page.js";
import { choose, emptied, events, sendAll, trouble, waiting } from "./outbox.js";

const HEADINGS = { failed: "Not saved", refused: "Not saved: it was refused", clash: "Not saved: someone else was first" };
const COLUMNS = ["id", "reviewer", "action", "time_s", "end_s", "value", "note"];
const dialog = one("#alarm");
const usualTitle = document.title;

function show() {
  const state = trouble ? "unsaved" : waiting.length ? "saving" : "saved";
  one("#saving").dataset.state = state;
  one("#saving").textContent = { unsaved: "NOT SAVED", saving: "Saving…", saved: "All saved" }[state];
  document.title = trouble ? `NOT SAVED · ${usualTitle}` : usualTitle;
  if (!trouble) return dialog.close();
  one("#alarm h2").textContent = HEADINGS[trouble.kind];
  one("#alarm-reason").textContent = trouble.reason;
  one("#alarm ol").replaceChildren(...waiting.map(({ title }) => element("li", {}, title)));
  one("#alarm-kept").textContent = waiting.every(({ isKept }) => isKept)
    ? `This browser keeps ${counted(waiting.length, "step")} until saving works, even if you close the page.`
    : "The browser's storage is full: keep this page open, or download the table.";
  for (const part of all("#alarm [data-for]")) part.hidden = !part.dataset.for.split(" ").includes(trouble.kind);
  one("#download").hidden = !waiting.some(({ body }) => body.corrections);
  // The focus goes to the heading, where a key that was meant for the next group does nothing.
  if (!dialog.open) dialog.showModal();
}

// A spreadsheet would run text that starts like a formula.
function cell(value = "") {
  return typeof value === "number" ? value : `"${(value ?? "").replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
}

// As `holtercloud correct` reads it.
function download() {
  const rows = waiting.flatMap(({ body }) => (body.corrections ?? []).flatMap((correction) =>
    [correction.time_s].flat().map((time_s) => ({ ...body, ...correction, time_s }))));
  const lines = [COLUMNS, ...rows.map((row) => COLUMNS.map((name) => cell(row[name])))];
  const file = new Blob(lines.map((line) => `${line.join()}\n`), { type: "text/csv" });
  element("a", { href: URL.createObjectURL(file), download: "unsaved-corrections.csv" }).click();
}

export async function leaveFor(address) {
  await emptied();
  location.assign(address);
}

events.addEventListener("change", show);
on("#alarm [data-choice]", "click", ({ dataset }) => choose(dataset.choice));
on("#download", "click", download);
dialog.addEventListener("cancel", (event) => event.preventDefault());
dialog.addEventListener("close", () => trouble && show()); // a second Esc cannot be prevented
addEventListener("beforeunload", (event) => waiting.length && event.preventDefault());
addEventListener("click", (event) => {
  const link = event.target.closest("a[href]");
  if (!link || !waiting.length || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  leaveFor(link.href);
});
show();
sendAll();
