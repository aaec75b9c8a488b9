// Saving. A step is kept in the browser's storage until the server has stored it, and is sent again
// for as long as that takes. It carries a key, by which the server stores it only once.
import { NO_ANSWER, askFor, setup } from "../page.js";

const PREFIX = `holtercloud step ${JSON.stringify(setup.editor.archive)} `;
const RETRY_MS = 2000;
const SLOW_MS = 5000; // a save that hangs must be as plain as one that fails
const GIVE_UP_MS = 60000;
const TROUBLES = { 400: "refused", 404: "refused", 409: "clash" };

let token = setup.editor.token;
let isSending = false;
let resume = () => {};

export const events = new EventTarget();
const tell = (type, detail) => events.dispatchEvent(new CustomEvent(type, { detail }));

// Also what a page that was closed, or whose viewer had ended, left behind.
export const waiting = Object.keys(localStorage)
  .filter((name) => name.startsWith(PREFIX))
  .map((name) => ({ ...JSON.parse(localStorage.getItem(name)), isKept: true }))
  .sort((a, b) => a.made - b.made);
export let trouble = null; // its kind ("failed", "refused" or "clash") and its reason

export const newKey = () => crypto.randomUUID().replaceAll("-", "");

function keep(step) {
  try {
    localStorage.setItem(PREFIX + step.body.key, JSON.stringify(step));
    step.isKept = true;
  } catch {
    step.isKept = false; // the storage is full, and the alarm says so
  }
}

function setTrouble(found) {
  trouble = found;
  tell("change");
}

export async function post(route, body) {
  const attempt = () => fetch(`editor/${route}`, {
    method: "POST",
    headers: { "Content-Type": "application/json", "X-Holtercloud-Token": token },
    body: JSON.stringify({ ...body, archive: setup.editor.archive }),
    signal: AbortSignal.timeout(GIVE_UP_MS),
  }).catch(() => Promise.reject(new Error(NO_ANSWER)));
  let response = await attempt();
  if (response.status === 403) { // a viewer that was started again has a new token
    ({ token } = await askFor("editor/token"));
    response = await attempt();
  }
  if (!response.ok) throw Object.assign(new Error(await response.text()), { status: response.status });
  return response.json();
}

function finish(type, reason) {
  const step = waiting.shift();
  localStorage.removeItem(PREFIX + step.body.key);
  trouble = null;
  tell(type, { step, reason });
  tell("change");
}

async function sendFirst() {
  const [step] = waiting;
  if (step.isKept && localStorage.getItem(PREFIX + step.body.key) === null) return finish("dropped"); // by another tab
  const slow = setTimeout(() => setTrouble({ kind: "failed", reason: "The archive is slow to answer." }), SLOW_MS);
  const error = await post(step.route, step.body).then(() => null, (thrown) => thrown);
  clearTimeout(slow);
  if (!error) return finish("saved");
  const kind = TROUBLES[error.status] ?? "failed";
  if (kind === "refused" && step.mayLapse) return finish("dropped", error.message);
  setTrouble({ kind, reason: error.message });
  const choice = await new Promise((resolve) => {
    resume = resolve;
    if (kind === "failed") setTimeout(resolve, RETRY_MS);
  });
  if (choice === "drop") finish("dropped");
  if (choice === "overrule") {
    step.body.overrule = true;
    keep(step);
  }
}

export async function sendAll() {
  if (isSending) return;
  isSending = true;
  while (waiting.length) await sendFirst();
  isSending = false;
}

// `step` has a route, a body with a key, and a title. With `mayLapse`, a refusal loses no work.
export function send(step) {
  step.made = Math.max(Date.now(), (waiting.at(-1)?.made ?? 0) + 1);
  keep(step);
  waiting.push(step);
  tell("change");
  sendAll();
}

// The reviewer's answer to trouble with the first step: "retry", "overrule" or "drop".
export const choose = (choice) => resume(choice);

export const emptied = () => new Promise((resolve) => {
  const check = () => waiting.length || resolve();
  events.addEventListener("change", check);
  check();
});
