// Times as the reader sees them: on the clock where the start is known, or else since the start.
import { setup } from "./page.js";

const DAY_S = 86400;

export function clock(time_s) {
  const whole = Math.floor((setup.clock_s ?? 0) + time_s + 1e-6);
  const days = (setup.clock_s ?? null) === null ? 0 : Math.floor(whole / DAY_S);
  const rest = whole - days * DAY_S;
  const parts = [Math.floor(rest / 3600), Math.floor(rest / 60) % 60, rest % 60];
  return parts.map((part) => String(part).padStart(2, "0")).join(":") + (days ? ` day ${days + 1}` : "");
}

export function timeOf(text) {
  const found = text.trim().match(/^(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: +day *(\d+))?$/);
  if (!found) return NaN;
  const [hours, minutes, seconds, day] = found.slice(1).map((part) => Number(part ?? 0));
  const time_s = Math.max(day - 1, 0) * DAY_S + hours * 3600 + minutes * 60 + seconds - (setup.clock_s ?? 0);
  return time_s <= -1 && !day ? time_s + DAY_S : time_s;
}

export function duration(seconds) {
  if (seconds < 59.95) return `${seconds.toFixed(1)} s`;
  const whole = Math.round(seconds);
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`.replace(" 0 s", "");
  const minutes = Math.round(seconds / 60);
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`.replace(" 0 min", "");
}
