// Above the EEG: the clock, the names of the events on the page, and the cursor's time.

import { COLOURS, LEFT, eventColours, fillSpan, label, prepare, verticalLine } from "./canvas.js";
import { clamp, eventsBetween, noun, store, timeline } from "./store.js";
import { clockText, fileAt, roundStep, ticks } from "./time.js";

const ROW = 18; // Pixels.
const canvas = document.getElementById("ruler");

export function drawRuler(axis) {
  Object.assign(canvas.style, { width: `${axis.width}px`, height: `${2 * ROW}px` });
  const context = prepare(canvas, axis.width, 2 * ROW);
  const x = clamp(axis.x(store.cursor), LEFT + 38, axis.width - 38); // Of the cursor's time.
  const step = roundStep(Math.max(1, 85 / axis.scale));
  for (const time of ticks(timeline(), axis.start, axis.stop, step)) {
    verticalLine(context, axis.x(time), 4, 2 * ROW, "#1f293340");
    const isCovered = axis.x(time) > x - 98 && axis.x(time) < x + 36;
    if (!isCovered) label(context, clockText(timeline(), time), axis.x(time) + 4, ROW / 2 + 1, COLOURS.muted);
  }

  const band = (from, to, colour, text) => {
    fillSpan(context, axis, from, to, ROW + 1, ROW - 1, colour);
    const [left, right] = [axis.x(Math.max(from, axis.start)), axis.x(Math.min(to, axis.stop))];
    if (right - left > context.measureText(text).width + 10) label(context, text, left + 5, 1.5 * ROW + 1, "#fff");
  };
  for (const event of eventsBetween(axis.start, axis.stop)) {
    const name = event.nearMiss ? "near miss" : noun();
    context.globalAlpha = event.id === store.selectedId ? 1 : 0.6;
    band(event.onset, event.offset, eventColours(event).line, `${name[0].toUpperCase()}${name.slice(1)}, ${event.review}`);
    if (event.review !== "rejected") band(event.offset, event.end, COLOURS.suppression.line, "Suppression");
  }
  context.globalAlpha = 1;

  context.fillStyle = COLOURS.panel;
  context.fillRect(0, 0, LEFT, 2 * ROW);
  const hasClock = fileAt(timeline(), store.cursor).clock !== null;
  label(context, hasClock ? "Clock time" : "From start", LEFT - 12, ROW / 2 + 1, COLOURS.muted, "right");
  verticalLine(context, axis.x(store.cursor), 0, 2 * ROW, COLOURS.cursor);
  context.fillRect(x - 38, 1, 76, ROW - 1);
  label(context, clockText(timeline(), store.cursor, 1), x, ROW / 2 + 1, "#fff", "center");
}
