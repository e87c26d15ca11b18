// Moving through the EEG and the queue.

import { currentBaseline } from "./gain.js";
import { say } from "./message.js";
import * as signals from "./signals.js";
import { clamp, selected, store, timeline } from "./store.js";

const LEAD = 0.3; // The share of a page that lies before the edge that it is opened at.

function pageStart(start, index = store.timeline) {
  const latest = Math.ceil(store.result.timelines[index].duration - store.seconds);
  return clamp(Math.round(start), 0, latest);
}

/** Start the page at a whole second. The cursor keeps its place on the screen. */
export function moveTo(start) {
  const shift = pageStart(start) - store.start;
  store.start += shift;
  store.cursor = clamp(store.cursor + shift, store.start, Math.min(store.start + store.seconds, timeline().duration));
}

/** Put the cursor at a moment, on a page that shows what led up to it. */
export function show(time, lead = LEAD) {
  Object.assign(store, { start: pageStart(time - lead * store.seconds), cursor: time, returnTo: null });
}

/** The cursor stays on a grid of 0.1 s, but can also rest at the ends of the recording. */
export function placeCursor(time) {
  store.cursor = clamp(Math.round(time * 10) / 10, 0, timeline().duration);
  if (store.cursor < store.start || store.cursor > store.start + store.seconds) show(store.cursor, 0.5);
}

export function setWidth(seconds) {
  const share = (store.cursor - store.start) / store.seconds;
  store.seconds = seconds;
  show(store.cursor, share);
}

/** One patient's gain rarely suits the next, so that one starts at the baseline's. */
function enter(index) {
  if (index === store.timeline) return;
  if (store.result.timelines[index].patient !== timeline()?.patient) store.gain = 0;
  Object.assign(store, { timeline: index, markedOnset: null });
}

export function select(event) {
  enter(event.timeline);
  store.selectedId = event.id;
  show(event.onset);
}

export function openTimeline(index) {
  enter(index);
  store.selectedId = null;
  const first = store.queue.find((event) => event.timeline === index);
  if (first) select(first);
  else show(0);
}

function position() {
  return store.queue.findIndex((event) => event.id === store.selectedId);
}

export function step(steps) {
  const event = store.queue[position() < 0 ? 0 : position() + steps];
  if (event) select(event);
  else say(steps > 0 ? "This is the end of the queue." : "This is the start of the queue.");
}

/** The first unreviewed event after the selected one, going round the queue. */
export function nextUnreviewed() {
  const after = position() + 1;
  const others = [...store.queue.slice(after), ...store.queue.slice(0, Math.max(after - 1, 0))];
  return others.find((event) => event.review === "unreviewed");
}

export function showEdge(name) {
  const event = selected();
  if (event) show(event[name], name === "onset" ? LEAD : 0.5);
}

/** Go to the baseline at the same gain, or back from it. */
export function toggleBaseline() {
  const { start, cursor, returnTo } = store;
  if (returnTo) Object.assign(store, returnTo, { returnTo: null });
  else if (currentBaseline()) {
    moveTo(currentBaseline().start);
    store.returnTo = { start, cursor };
  }
}

/** Ask for the pages that the next key is likely to need. */
export function prefetch(pixels) {
  const around = (time, lead, index = store.timeline) => signals.page(index, pageStart(time - lead * store.seconds, index), pixels);
  const [event, next] = [selected(), nextUnreviewed()];
  around(store.start, -1);
  around(store.start, 1);
  if (event) for (const time of [event.offset, event.end]) around(time, 0.5);
  if (next) {
    around(next.onset, LEAD, next.timeline);
    signals.baseline(next.timeline, next.onset);
  }
}
