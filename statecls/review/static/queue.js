// The list of events. Only the rows in sight are built, as a long recording can have thousands.

import { isSeizures, store } from "./store.js";
import { clockText, durationText, fileAt } from "./time.js";

const ROW = 46; // Pixels, as in review.css.
const list = document.getElementById("queue");
const rows = document.getElementById("queue-rows");
let drawn = {};

export function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export function drawQueue() {
  const { queue, selectedId } = store;
  rows.style.height = `${queue.length * ROW}px`;
  const position = queue.findIndex((event) => event.id === selectedId);
  if (position >= 0 && (selectedId !== drawn.selectedId || position !== drawn.position)) {
    const [highest, lowest] = [(position - 1) * ROW, (position + 3) * ROW - list.clientHeight];
    list.scrollTop = Math.min(Math.max(list.scrollTop, lowest), highest);
  }
  const first = Math.floor(list.scrollTop / ROW);
  const now = { queue, selectedId, position, first, last: first + Math.ceil(list.clientHeight / ROW) + 1 };
  if (Object.keys(now).every((key) => now[key] === drawn[key])) return;
  drawn = now;
  rows.replaceChildren(...queue.slice(first, now.last).map((event, i) => row(event, first + i)));
  if (!queue.length) rows.append(element("p", "Nothing was detected. Page through the EEG, and press M to add an event."));
}

function row(event, position) {
  const timeline = store.result.timelines[event.timeline];
  const clock = clockText(timeline, event.onset);
  const file = fileAt(timeline, event.onset).name;
  const duration = durationText(event.offset - event.onset);
  const item = element("div", "", "event");
  Object.assign(item.dataset, { id: event.id, review: event.review });
  item.style.top = `${position * ROW}px`;
  item.title = [timeline.patient, file, event.note].filter(Boolean).join("\n");
  item.setAttribute("role", "option");
  item.setAttribute("aria-selected", event.id === store.selectedId);
  const status = event.review !== "unreviewed" ? event.review : event.nearMiss ? "near miss" : "";
  item.append(
    element("span", isSeizures() ? [...new Set([timeline.patient, file])].join(" · ") : clock, "name"),
    element("span", event.confidence?.toFixed(2) ?? "", "confidence"),
    element("span", [isSeizures() && clock, duration, event.note].filter(Boolean).join(" · "), "times"),
    element("span", status, `status ${event.review}`),
  );
  return item;
}
