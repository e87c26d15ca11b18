// The gain, in units per millimetre of a screen with 96 pixels per inch.

import * as signals from "./signals.js";
import { selected, store } from "./store.js";

export const PIXELS_PER_MM = 96 / 25.4;
const MANTISSAS = [1, 1.5, 2, 3, 5, 7];

/** The usual gains are numbered, with 1 per millimetre as step 0. */
function gainAt(step) {
  const decade = Math.floor(step / MANTISSAS.length);
  return Number((MANTISSAS[step - decade * MANTISSAS.length] * 10 ** decade).toPrecision(2));
}

export function stepGain(gain, steps) {
  return gainAt(Math.round(MANTISSAS.length * Math.log10(gain)) + steps);
}

/** The EEG before the selected event, or at the start of the timeline if none is selected. */
export function currentBaseline() {
  const event = selected();
  return signals.baseline(store.timeline, event?.timeline === store.timeline ? event.onset : 0);
}

/** The gain at which a baseline fills under half of a channel's row. */
export function gainFor(baseline, rowHeight) {
  const pixels = Math.max(0.45 * Math.min(rowHeight, 48), 0.13 * rowHeight);
  return stepGain(((baseline.amplitude ?? 40) / pixels) * PIXELS_PER_MM, 0);
}

/** 1, 2 or 5 times a power of ten, and at most `value`. */
export function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return Number(([5, 2, 1].find((factor) => factor * power <= value) * power).toPrecision(1));
}
