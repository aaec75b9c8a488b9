// Going through the cohort: on to the recording that most needs a look, of those not yet visited.
import { addressOf, complain, setup } from "../page.js";
import { leaveFor } from "./alarm.js";
import { emptied, post } from "./outbox.js";

const STORED = "holtercloud visited";

export const startRound = () => sessionStorage.removeItem(STORED);

export async function goToNext() {
  const visited = [...JSON.parse(sessionStorage.getItem(STORED) ?? "[]"), ...("id" in setup ? [setup.id] : [])];
  sessionStorage.setItem(STORED, JSON.stringify(visited));
  await emptied();
  post("next", { visited }).then(({ id }) => leaveFor(id === null ? "queue" : addressOf("review", { id })), complain);
}
