// Sending decisions, one at a time, and keeping in step with other tabs.

import { address, getJson, post } from "./api.js";
import { say } from "./message.js";
import { nextUnreviewed, openTimeline, select } from "./navigation.js";
import { changed, isSeizures, noun, selected, sortQueue, store, timeline } from "./store.js";
import { clockText } from "./time.js";

let pending = Promise.resolve();
let isRebuilding = false;

/** Run a task after all earlier ones, so that a quick key acts on what the key before it left. */
export function inTurn(task) {
  pending = pending.then(task).catch(report).finally(changed);
}

async function report(error) {
  store.dragged = null;
  say(error.message, "error");
  if (error.isStale) await refresh().catch(() => {});
}

async function adopt(review) {
  if (!review.events) return;
  if (review.result === store.result?.result) {
    store.review = review;
    sortQueue();
    return;
  }
  const result = await getJson("result");
  if (result.result !== review.result) return refresh();
  if (store.result) say("The recordings were analysed again. This is the new result, with your decisions.");
  Object.assign(store, { result, review, selectedId: null, markedOnset: null });
  sortQueue();
  const first = nextUnreviewed() ?? store.queue[0];
  if (first) select(first);
  else openTimeline(0);
}

export async function refresh() {
  await adopt(await getJson(address("state", { unless: store.review?.version ?? "" })));
}

async function send(action, event, details = {}) {
  const edit = { action, result: store.result.result, timeline: event.timeline, id: event.id, revision: event.revision };
  const review = await post("decide", { ...edit, ...details });
  await adopt(review);
  store.dragged = null;
  return review.selected;
}

function needSelected() {
  const event = selected();
  if (!event) throw new Error("No event is selected: choose one in the queue.");
  return event;
}

function when(event) {
  return `the ${noun()} at ${clockText(store.result.timelines[event.timeline], event.onset)}`;
}

/** Accept or reject the selected event, and go on to the next one that is unreviewed. */
export async function judge(action) {
  const event = needSelected();
  const next = nextUnreviewed();
  await send(action, event);
  const verb = action === "accept" ? "Accepted" : event.origin === "reviewer" ? "Removed" : "Rejected";
  say(`${verb} ${when(event)}.${next ? "" : " Every event in the queue has been reviewed."}`);
  if (next) select(next);
}

/** The event with one edge moved. A suppression keeps its end, unless the offset passes that. */
export function withEdge(event, edge, time) {
  const moved = { ...event, [edge]: time };
  if (edge === "offset" && (event.end === event.offset || time > event.end)) moved.end = time;
  return moved;
}

export async function moveEdge(edge, time = store.cursor) {
  if (edge === "end" && !isSeizures()) return;
  const event = needSelected();
  const { onset, offset, end } = withEdge(event, edge, time);
  await send("move", event, { onset, offset, end });
  const name = edge === "end" ? "end of the suppression" : edge;
  if (edge === "end" && end === offset) say("The seizure now has no suppression.");
  else say(`Moved the ${name} to ${clockText(timeline(), time, 1)}.`);
}

export function removeSuppression() {
  return moveEdge("end", needSelected().offset);
}

/** The first call marks one edge of a missed event at the cursor, and the second the other. */
export async function mark() {
  if (store.markedOnset === null) {
    store.markedOnset = store.cursor;
    return;
  }
  const [onset, offset] = [store.markedOnset, store.cursor].sort((a, b) => a - b);
  store.selectedId = await send("add", { timeline: store.timeline }, { onset, offset });
  store.markedOnset = null;
  say(`Added ${when(selected())}.`);
}

export async function clear() {
  const event = needSelected();
  await send("clear", event);
  say(`Cleared your decision on ${when(event)}.`);
}

export async function saveNote(event, note) {
  if (note.trim() === event.note) return;
  await send("note", event, { note });
  say("Saved the note.");
}

export async function undo() {
  if (!store.review.canUndo) return say("There is nothing to undo.");
  const review = await post("undo", { revision: store.review.revision });
  await adopt(review);
  const event = review.events.find((each) => each.id === review.selected);
  if (event?.nearMiss && !store.nearMisses) {
    store.nearMisses = true;
    sortQueue();
  }
  if (event && event.id !== store.selectedId) select(event);
  say(event ? `Undone: ${when(event)} is ${event.review}.` : "Undid the last change.");
}

/** This takes a while, so it does not hold up the other keys. */
export function rebuild() {
  if (isRebuilding) return;
  isRebuilding = true;
  say("Rebuilding the tables…");
  post("rebuild")
    .then(({ message }) => say(message), report)
    .finally(() => {
      isRebuilding = false;
      inTurn(refresh);
    });
}
