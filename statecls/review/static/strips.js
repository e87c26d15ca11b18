// The two spectrograms under the EEG: the minutes around the page, and the whole timeline.

import { COLOURS, LEFT, eventColours, fillSpan, label, prepare, timeAxis, verticalLine } from "./canvas.js";
import * as signals from "./signals.js";
import { clamp, eventsBetween, isSeizures, selected, store, timeline } from "./store.js";
import { clockText, durationText, roundStep, ticks } from "./time.js";

const BAND = 8; // Pixels for the events, above the spectrogram.
const SCALE = 15; // Pixels for the clock, below it.
const COLUMNS = 600;
const CONTEXT_SECONDS = 300;
const VIRIDIS = [[68, 1, 84], [65, 68, 135], [42, 120, 142], [34, 168, 132], [122, 209, 81], [253, 231, 37]];
const NO_SIGNAL = [226, 229, 233];

/** The time axis with which each strip was last drawn, by the id of its canvas. */
export const axes = {};
const images = new WeakMap();
let around = { key: "", start: 0, seconds: 0 };

/** Spectrograms are asked for only if `mayFetch`, so that they never delay a page of EEG. */
export function drawStrips(mayFetch) {
  const { start, seconds } = contextSpan();
  const isNeeded = timeline().duration > CONTEXT_SECONDS;
  document.getElementById("context").hidden = !isNeeded;
  if (isNeeded) drawStrip("context", start, seconds, mayFetch);
  drawStrip("overview", 0, timeline().duration, mayFetch);
}

/** A span that is centred on a newly selected event, and moves only once the page leaves it. */
function contextSpan() {
  const { duration } = timeline();
  const event = selected();
  const key = [store.timeline, store.selectedId].join();
  const holdsPage = (span) =>
    span.start <= store.start && Math.min(store.start + store.seconds, duration) <= span.start + span.seconds + 1;
  const centredOn = (time, length) => {
    const seconds = Math.min(length, duration);
    return { key, seconds, start: clamp(Math.round(time - seconds / 2), 0, duration - seconds) };
  };
  const shortest = Math.max(isSeizures() ? CONTEXT_SECONDS / 2 : CONTEXT_SECONDS, 2 * store.seconds);
  if (key !== around.key && event && isSeizures()) {
    around = centredOn((event.onset + event.end) / 2, Math.max(Math.ceil(event.end - event.onset) + 90, shortest));
  }
  if (!holdsPage(around) || around.key.split(",")[0] !== String(store.timeline)) {
    around = centredOn(store.start + store.seconds / 2, Math.max(CONTEXT_SECONDS, shortest));
  }
  return around;
}

function colourOf(level) {
  if (!level) return NO_SIGNAL;
  const position = ((level - 1) / 254) * (VIRIDIS.length - 1);
  const i = Math.min(Math.floor(position), VIRIDIS.length - 2);
  return VIRIDIS[i].map((low, part) => low + (VIRIDIS[i + 1][part] - low) * (position - i));
}

const PALETTE = Array.from({ length: 256 }, (_, level) => [...colourOf(level), 255]);

function imageOf(spectrogram) {
  if (!images.has(spectrogram)) {
    const { columns, rows, values } = spectrogram;
    const pixels = new ImageData(columns, rows);
    values.forEach((level, i) => pixels.data.set(PALETTE[level], 4 * i));
    const image = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
    image.getContext("2d").putImageData(pixels, 0, 0);
    images.set(spectrogram, image);
  }
  return images.get(spectrogram);
}

function drawStrip(id, start, seconds, mayFetch) {
  const canvas = document.getElementById(id);
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const context = prepare(canvas, width, height);
  const axis = (axes[id] = timeAxis(start, seconds, width));
  const bottom = height - SCALE;
  const fill = (from, to, top, size, colour, minWidth) => fillSpan(context, axis, from, to, top, size, colour, minWidth);

  const spectrogram = signals.spectrogram(start, seconds, COLUMNS, mayFetch);
  fill(start, axis.stop, BAND, bottom - BAND, COLOURS.noSignal.tint);
  if (spectrogram?.rows) context.drawImage(imageOf(spectrogram), LEFT, BAND, width - LEFT, bottom - BAND);
  canvas.dataset.showing = spectrogram ? store.timeline : "";

  if (!isSeizures()) fill(start, axis.stop, 0, BAND - 1, COLOURS.burst.line);
  for (const [from, to] of signals.description()?.shading ?? []) fill(from, to, 0, BAND - 1, COLOURS.noSignal.line);
  for (const event of eventsBetween(start, axis.stop)) {
    if (event.review !== "rejected") fill(event.offset, event.end, 0, BAND - 1, COLOURS.suppression.line);
    fill(event.onset, event.offset, 0, BAND - 1, eventColours(event).line, isSeizures() ? 3 : 0);
  }
  for (const file of timeline().files.slice(1)) verticalLine(context, axis.x(file.offset), bottom - 5, 5, "#fff");

  const step = roundStep(Math.max(1, 100 / axis.scale));
  for (const time of ticks(timeline(), start, axis.stop, step)) {
    const elapsed = step >= 21600 ? ` (${Math.round(time / 3600)} h)` : "";
    const text = step >= 60 && seconds > 1800 ? clockText(timeline(), time).slice(0, -3) : clockText(timeline(), time);
    verticalLine(context, axis.x(time), bottom, 5, COLOURS.muted);
    label(context, text + elapsed, axis.x(time) + 3, bottom + SCALE / 2 + 1, COLOURS.muted);
  }

  const [left, size] = [axis.x(store.start), Math.max(store.seconds * axis.scale, 2)];
  for (const [colour, lineWidth] of [[COLOURS.ink, 3], ["#fff", 1.5]]) {
    Object.assign(context, { strokeStyle: colour, lineWidth });
    context.strokeRect(left, BAND + 1, size, bottom - BAND - 2);
  }

  context.fillStyle = COLOURS.panel;
  context.fillRect(0, 0, LEFT, height);
  const lines = [id === "overview" ? `All ${durationText(seconds)}` : durationText(Math.round(seconds))];
  if (spectrogram?.rows) lines.push(`1–${Math.round(spectrogram.top)} Hz`);
  lines.forEach((text, i) => label(context, text, LEFT - 12, BAND + 10 + 16 * i, i ? COLOURS.muted : COLOURS.ink, "right"));
}
