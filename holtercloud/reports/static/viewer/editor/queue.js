// The page with the cohort's list of recordings.
import { bind } from "../keys.js";
import "./reviewer.js";
import { goToNext, startRound } from "./round.js";

startRound();
bind({ Enter: goToNext });
