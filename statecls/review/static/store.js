// Everything that the page shows. Times are in seconds of the timeline that is on screen.

export const store = {
  result: null, // The kind of event, and the timelines.
  review: null, // The events with their decisions, as the server last sent them.
  queue: [], // The events that are listed, in their order.
  selectedId: null,
  timeline: 0,
  start: 0,
  cursor: 0,
  markedOnset: null, // Of an event that is being added.
  dragged: null, // The selected event, with an edge where the pointer holds it.
  returnTo: null, // The page that was left for a look at the baseline.
  seconds: 10,
  montage: "",
  gain: 0, // Units per millimetre; 0 follows the baseline.
  highpass: 1,
  lowpass: 70,
  notch: 0,
  guide: true,
  order: "confidence",
  nearMisses: false,
};

export const timeline = () => store.result.timelines[store.timeline];
export const isSeizures = () => store.result.kind === "seizures";
export const noun = () => (isSeizures() ? "seizure" : "suppression");
export const selected = () => store.review.events.find((event) => event.id === store.selectedId);
export const clamp = (value, low, high) => Math.max(low, Math.min(value, high));

/** The listed events of the timeline on screen that reach into a span. */
export function eventsBetween(start, stop) {
  return store.queue
    .map((event) => (event.id === store.dragged?.id ? store.dragged : event))
    .filter((event) => event.timeline === store.timeline && event.onset <= stop && event.end >= start);
}

export function sortQueue() {
  const byTime = (a, b) => a.timeline - b.timeline || a.onset - b.onset;
  const sign = { confidence: -1, doubt: 1, time: 0 }[store.order];
  const byConfidence = (a, b) => sign * ((a.confidence ?? 0) - (b.confidence ?? 0));
  // A near miss keeps its place at the end once it is accepted, so that the queue does not jump.
  const isLast = (event) => event.origin === "near miss" && !event.detected;
  store.queue = store.review.events
    .filter((event) => store.nearMisses || !event.nearMiss)
    .sort((a, b) => isLast(a) - isLast(b) || byConfidence(a, b) || byTime(a, b));
}

let render = () => {};
let isScheduled = false;

export function onChange(listener) {
  render = listener;
}

/** Draw the page anew, at most once for each frame. */
export function changed() {
  if (isScheduled) return;
  isScheduled = true;
  requestAnimationFrame(() => {
    isScheduled = false;
    render();
  });
}
