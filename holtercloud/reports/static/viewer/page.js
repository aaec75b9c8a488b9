// What every page of the viewer needs: its elements, its setup, and the server.
export const one = (selector) => document.querySelector(selector);
export const all = (selector) => [...document.querySelectorAll(selector)];
export const clamp = (value, low, high) => Math.max(low, Math.min(value, high));
export const setup = JSON.parse(one("#setup").textContent);
export const NO_ANSWER = "The viewer does not answer. Is it still running?";

export const number = (value) => value.toLocaleString("en");
export const counted = (count, thing) => `${number(count)} ${thing}${count === 1 ? "" : "s"}`;

// Strings become text, and never markup.
export function element(tag, { dataset, ...properties } = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  Object.assign(made.dataset, dataset);
  made.append(...children);
  return made;
}

export function on(selector, type, listener) {
  for (const target of all(selector)) target.addEventListener(type, (event) => listener(target, event));
}

// Makes a change above the signal, which stays where the reader's pointer is on it.
export function aboveSignal(change) {
  const top = () => one("#strip, #rows").getBoundingClientRect().top;
  const before = top();
  change();
  scrollBy(0, top() - before);
}

export function say(text, isError = false) {
  Object.assign(one("#readout"), { textContent: text, className: isError ? "error" : "" });
}

export const complain = (error) => say(error.message, true);

export const addressOf = (path, parameters) =>
  `${path}?${new URLSearchParams({ ...("id" in setup && { id: setup.id }), ...parameters })}`;

export async function ask(path, parameters) {
  const response = await fetch(addressOf(path, parameters)).catch(() => Promise.reject(new Error(NO_ANSWER)));
  if (!response.ok) throw new Error(await response.text());
  return response;
}

export const askFor = async (path, parameters) => (await ask(path, parameters)).json();

// Runs `work` once at a time, and once more if it was called meanwhile: a held key leaves no queue.
export function latestOnly(work) {
  let running = null;
  let isWanted = false;
  async function run() {
    try {
      while (isWanted) {
        isWanted = false;
        await work();
      }
    } finally {
      running = null;
    }
  }
  return () => {
    isWanted = true;
    return (running ??= run());
  };
}
