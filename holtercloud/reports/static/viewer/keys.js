// The keyboard. A handler gives true for a key that it takes, and the one added last is asked first.
const handlers = [];

// As in "Ctrl+z". AltGr makes brackets on many keyboards, and counts as no modifier.
function nameOf(event) {
  const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  if (event.getModifierState("AltGraph")) return key;
  return `${event.ctrlKey || event.metaKey ? "Ctrl+" : ""}${event.altKey ? "Alt+" : ""}${key}`;
}

export const onKey = (handler) => handlers.unshift(handler);

function press(key, { shift = false, repeat = false } = {}) {
  return handlers.some((handler) => handler(key, { shift, repeat }));
}

// `actions` has a function for each key, which is told whether Shift is down.
export function bind(actions) {
  onKey((key, { shift }) => {
    if (!Object.hasOwn(actions, key)) return false;
    actions[key](shift);
    return true;
  });
}

addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("input:not([type=checkbox]), select");
  const isActivating = event.target.matches("a, button, summary") && ["Enter", " "].includes(event.key);
  if (isTyping || isActivating || document.querySelector("dialog[open]")) return;
  if (press(nameOf(event), { shift: event.shiftKey, repeat: event.repeat })) event.preventDefault();
});

addEventListener("click", ({ target, detail }) => {
  // A clicked button would keep the focus, and with it the next Enter.
  if (detail) target.closest("button, summary")?.blur();
  const key = target.closest("[data-key]")?.dataset.key;
  if (key) press(key);
});
