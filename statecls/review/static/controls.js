// The menus of the display, and the lines of text around the EEG.

import { inTurn, saveNote } from "./decisions.js";
import { stepGain } from "./gain.js";
import { openTimeline, setWidth } from "./navigation.js";
import * as signals from "./signals.js";
import { changed, isSeizures, noun, selected, sortQueue, store, timeline } from "./store.js";
import { clockText, durationText, fileAt } from "./time.js";
import { shown } from "./traces.js";

export const WIDTHS = [2, 5, 10, 15, 20, 30, 60, 120, 300];
const FILTERS = { highpass: [0, 0.1, 0.3, 0.5, 1, 1.6, 3, 5], lowpass: [15, 30, 35, 50, 70, 100, 0], notch: [0, 50, 60] };
const MONTAGES = { "": "As analysed", bipolar: "Bipolar", average: "Average" };
const EVENT_COMMANDS = ["accept", "reject", "setOnset", "setOffset", "setEnd", "toOnset", "toOffset", "toEnd"];

const byId = (id) => document.getElementById(id);
const note = byId("note");

export function connectControls() {
  const listen = (id, apply) =>
    byId(id).addEventListener("change", ({ target }) => {
      apply(target.type === "checkbox" ? target.checked : target.value);
      target.blur(); // The arrow keys go back to the EEG.
      sortQueue();
      changed();
    });
  for (const id of ["gain", ...Object.keys(FILTERS)]) listen(id, (value) => (store[id] = Number(value)));
  for (const id of ["montage", "order", "guide", "nearMisses"]) listen(id, (value) => (store[id] = value));
  listen("seconds", (value) => setWidth(Number(value)));
  listen("timeline", (value) => openTimeline(Number(value)));
  connectNote();
}

function connectNote() {
  let noted; // The event as it was when typing began, after any decisions that were under way.
  let isTyped = false;
  note.addEventListener("focus", () => {
    isTyped = false;
    inTurn(() => {
      noted = selected();
      if (!isTyped) note.value = noted?.note ?? "";
    });
  });
  note.addEventListener("input", () => (isTyped = true));
  note.addEventListener("blur", () => {
    const text = note.value;
    if (isTyped) inTurn(() => noted && saveNote(noted, text));
    changed();
  });
  note.addEventListener("keydown", ({ key }) => {
    if (key === "Escape") isTyped = false;
    if (key === "Escape" || key === "Enter") note.blur();
  });
}

function fillMenu(id, options, value) {
  const menu = byId(id);
  const content = JSON.stringify(options);
  if (menu.filledWith !== content) menu.replaceChildren(...options.map(([key, text]) => new Option(text, key)));
  Object.assign(menu, { filledWith: content, disabled: options.length < 2 });
  if (menu.value !== String(value)) menu.value = value;
}

function timelineName({ patient, files, duration }) {
  const isOnly = store.result.timelines.filter((other) => other.patient === patient).length === 1;
  return `${patient}${isOnly ? "" : ` · ${files[0].name}`} (${durationText(duration)})`;
}

let listed = { result: null, options: [] };

function drawMenus() {
  const { result } = store;
  if (listed.result !== result) listed = { result, options: result.timelines.map((each, i) => [i, timelineName(each)]) };
  fillMenu("timeline", listed.options, store.timeline);
  const montages = signals.description()?.montages ?? [""];
  fillMenu("montage", montages.map((name) => [name, MONTAGES[name]]), signals.montage());
  fillMenu("seconds", WIDTHS.map((seconds) => [seconds, `${seconds} s`]), store.seconds);
  for (const [id, values] of Object.entries(FILTERS)) {
    fillMenu(id, values.map((hertz) => [hertz, hertz ? `${hertz} Hz` : "Off"]), store[id]);
  }
  const gains = Array.from({ length: 15 }, (_, i) => stepGain(shown.gain, i - 7));
  const text = (gain) => `${gain} ${shown.unit}/mm`;
  fillMenu("gain", [[0, `${text(shown.baselineGain)} (baseline)`], ...gains.map((gain) => [gain, text(gain)])], store.gain);
  Object.assign(byId("guide"), { checked: store.guide, disabled: shown.unit !== "µV" });
  byId("nearMisses").checked = store.nearMisses;
  byId("order").hidden = !isSeizures();
}

function summary(event) {
  if (!event) return "No event is selected.";
  const suppression = event.end - event.offset;
  return [
    `${durationText(event.offset - event.onset)} from ${clockText(timeline(), event.onset, 1)}`,
    isSeizures() && (suppression > 0 ? `suppression of ${durationText(suppression)}` : "no suppression"),
    event.confidence !== null && `confidence ${event.confidence.toFixed(2)}`,
    !event.detected && event.origin === "detection" && "no longer detected",
  ].filter(Boolean).join("  ·  ");
}

function hint(event) {
  if (store.markedOnset !== null) return `Move the cursor to the other end of the ${noun()}, and press M again. Esc cancels.`;
  if (store.returnTo) return "This is the baseline, at the same gain. Press B to go back.";
  const showsSuppression = event && event.end > event.offset && event.offset < shown.axis.stop && event.end > store.start;
  if (showsSuppression && shown.gain !== shown.baselineGain) return "Judge the suppression at the baseline's gain: press G.";
  return "";
}

function drawProgress() {
  const { events, stale, absent, canUndo } = store.review;
  const counted = events.filter((event) => !event.nearMiss);
  const done = counted.filter((event) => event.review !== "unreviewed").length;
  byId("progress-text").textContent = `${done} of ${counted.length} reviewed`;
  Object.assign(byId("progress"), { max: counted.length || 1, value: done });
  byId("tables").textContent = [
    stale ? "Decisions are saved. The tables are rebuilt when you stop the server." : "The tables are up to date.",
    absent ? `Decisions on files that this result lacks: ${absent}. They are kept.` : "",
  ].join(" ").trim();
  byId("undo").disabled = !canUndo;
}

export function drawControls() {
  const event = store.dragged ?? selected();
  document.body.className = store.result.kind;
  document.title = `Review: ${store.result.title}`;
  byId("title").textContent = store.result.title;
  drawMenus();
  drawProgress();
  const file = fileAt(timeline(), store.cursor);
  byId("place").textContent = `Cursor: ${(store.cursor - file.offset).toFixed(1)} s into ${file.name}`;
  const status = event?.nearMiss ? `near miss, ${event.review}` : (event?.review ?? "");
  Object.assign(byId("status"), { textContent: status, className: `status ${event?.review ?? ""}` });
  Object.assign(byId("summary"), { textContent: summary(event), title: summary(event) });
  Object.assign(byId("hint"), { textContent: hint(event), hidden: !hint(event) });
  for (const button of document.querySelectorAll("button")) {
    if (EVENT_COMMANDS.includes(button.dataset.command)) button.disabled = !event;
  }
  note.disabled = !event;
  if (document.activeElement !== note) note.value = event?.note ?? "";
}

export function editNote() {
  note.disabled = !selected();
  note.focus();
}
