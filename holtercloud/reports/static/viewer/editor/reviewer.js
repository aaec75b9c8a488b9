// Who is reviewing. Each tab asks once, unless the command named someone.
import { on, one, setup } from "../page.js";

const STORED = "holtercloud reviewer";
const dialog = one("#naming");
const input = one("#naming input");

export let reviewer = sessionStorage.getItem(STORED) ?? setup.editor.reviewer;

function askName() {
  input.value = reviewer ?? localStorage.getItem(STORED) ?? "";
  dialog.showModal();
  input.select();
}

function show() {
  one("#reviewer").textContent = reviewer ?? "";
  if (!reviewer) askName();
}

on("#reviewer", "click", askName);
on("#naming form", "submit", () => {
  reviewer = input.value.trim();
  for (const storage of [sessionStorage, localStorage]) storage.setItem(STORED, reviewer);
  dispatchEvent(new Event("reviewerchange"));
});
dialog.addEventListener("close", () => {
  document.activeElement.blur(); // or else the next Enter would go to the name again
  show();
});
show();
