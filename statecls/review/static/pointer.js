// The mouse: placing the cursor, dragging an edge, scrolling, and jumping by a spectrogram.

import { LEFT } from "./canvas.js";
import { inTurn, moveEdge, withEdge } from "./decisions.js";
import { moveTo, placeCursor, select, show } from "./navigation.js";
import { changed, clamp, eventsBetween, selected, store, timeline } from "./store.js";
import { axes } from "./strips.js";
import { shown } from "./traces.js";

const GRIP = 5; // Pixels on each side of an edge.
const MIN_DRAG = 3; // Pixels. A shorter drag is a click.
const WHEEL_PER_TENTH = 60; // The wheel's travel that moves the page by a tenth.

const paper = document.getElementById("paper");
const traces = document.getElementById("traces");

function edgeAt(x) {
  const event = selected();
  if (!event || store.markedOnset !== null) return undefined;
  return ["onset", "offset", "end"].find((edge) => Math.abs(shown.axis.x(event[edge]) - x) <= GRIP);
}

function connectTraces() {
  let held = null;
  const follow = (x) => placeCursor(shown.axis.time(clamp(x, LEFT, shown.axis.width)));
  traces.addEventListener("pointerdown", ({ button, offsetX, pointerId }) => {
    if (button || !shown.axis || offsetX < LEFT) return;
    traces.setPointerCapture(pointerId);
    held = { x: offsetX, edge: edgeAt(offsetX) };
    follow(offsetX);
    changed();
  });
  traces.addEventListener("dblclick", () => {
    store.selectedId = eventsBetween(store.cursor, store.cursor)[0]?.id ?? store.selectedId;
    changed();
  });
  traces.addEventListener("pointermove", ({ offsetX }) => {
    if (!shown.axis) return;
    traces.style.cursor = (held ? held.edge : edgeAt(offsetX)) ? "col-resize" : "";
    if (!held) return;
    follow(offsetX);
    const isDrag = store.dragged || Math.abs(offsetX - held.x) >= MIN_DRAG;
    if (held.edge && isDrag) store.dragged = withEdge(selected(), held.edge, store.cursor);
    changed();
  });
  traces.addEventListener("pointerup", () => {
    const [edge, time] = [held?.edge, store.cursor];
    if (edge && store.dragged) inTurn(() => moveEdge(edge, time));
    held = null;
  });
  traces.addEventListener("pointercancel", () => {
    held = store.dragged = null;
    changed();
  });
}

function connectWheel() {
  let travel = 0;
  const turn = (event) => {
    const isSideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
    if (!shown.axis || event.ctrlKey || (!isSideways && paper.scrollHeight > paper.clientHeight)) return;
    event.preventDefault();
    travel += Math.abs(event.deltaX) > Math.abs(event.deltaY) ? event.deltaX : event.deltaY;
    const tenths = Math.trunc(travel / WHEEL_PER_TENTH);
    travel -= tenths * WHEEL_PER_TENTH;
    moveTo(store.start + tenths * Math.ceil(store.seconds / 10));
    changed();
  };
  paper.addEventListener("wheel", turn, { passive: false });
}

function connectStrip(canvas) {
  const go = ({ buttons, offsetX }) => {
    if (buttons !== 1 || !axes[canvas.id] || offsetX < LEFT) return;
    const time = Math.round(axes[canvas.id].time(offsetX));
    show(clamp(time, 0, timeline().duration), 0.5);
    changed();
  };
  canvas.addEventListener("pointerdown", go);
  canvas.addEventListener("pointermove", go);
}

export function connectPointer() {
  connectTraces();
  connectWheel();
  document.querySelectorAll(".strip").forEach(connectStrip);
  const queue = document.getElementById("queue");
  queue.addEventListener("click", ({ target }) => {
    const id = target.closest(".event")?.dataset.id;
    inTurn(() => store.queue.filter((event) => event.id === id).forEach(select));
  });
  for (const scrolling of [queue, paper]) scrolling.addEventListener("scroll", changed);
}
