// The page of EEG. Negative is up.

import { COLOURS, FONT, LEFT, eventColours, fillSpan, label, prepare, timeAxis, verticalLine } from "./canvas.js";
import { PIXELS_PER_MM, currentBaseline, gainFor, roundDown } from "./gain.js";
import * as signals from "./signals.js";
import { eventsBetween, isSeizures, selected, store, timeline } from "./store.js";
import { roundStep, ticks } from "./time.js";

const MIN_ROW = 15; // Pixels. With more channels than fit, the page scrolls.
const CHAIN_GAP = 0.45; // Rows between the chains of a bipolar montage.
const GUIDE = 10; // Microvolts, peak to peak.
const GUIDE_AFTER = 60; // Seconds for which the guide goes on after the selected seizure.

const paper = document.getElementById("paper");
const canvas = document.getElementById("traces");

/** What was last drawn. `isCurrent` is false while a page or its gain is on its way. */
export const shown = { axis: null, pixels: 0, page: null, source: "", gain: 7, baselineGain: 7, unit: "µV", isCurrent: false };

export function drawTraces() {
  const width = paper.clientWidth;
  shown.axis = timeAxis(store.start, store.seconds, width);
  shown.pixels = Math.max(Math.round((width - LEFT) * Math.min(window.devicePixelRatio, 2)), 10);
  const [page, baseline] = [signals.page(store.timeline, store.start, shown.pixels), currentBaseline()];
  const source = [store.result.result, store.timeline, signals.montage()].join();
  // Until a page arrives, the last one stays at its own times, so that scrolling does not flicker.
  if (page && baseline) Object.assign(shown, { page, source });
  else if (source !== shown.source) shown.page = null;
  shown.isCurrent = Boolean(page && baseline);

  const channels = shown.page?.channels ?? [];
  const { positions, rows } = rowPositions(channels);
  const height = Math.max(paper.clientHeight, Math.ceil(rows * MIN_ROW));
  const rowHeight = height / rows;
  const centres = positions.map((position) => position * rowHeight);
  if (shown.isCurrent) {
    shown.baselineGain = gainFor(baseline, rowHeight);
    shown.unit = channels.every((channel) => channel.unit === "uV" || channel.isEcg) ? "µV" : "units";
  }
  shown.gain = store.gain || shown.baselineGain;

  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const context = prepare(canvas, width, height);
  const events = eventsBetween(shown.axis.start, shown.axis.stop);
  drawShading(context, events, height);
  const eegCentres = centres.filter((_, i) => !channels[i].isEcg);
  if (store.guide && shown.unit === "µV") drawGuide(context, events, eegCentres);
  drawGaps(context, height);
  drawGrid(context, height);
  drawChannels(context, channels, centres, rowHeight);
  drawEdges(context, events, height);
  drawNames(context, channels, centres, height);
  if (channels.length) drawCalibration(context);
  canvas.dataset.showing = shown.isCurrent ? `${store.timeline} ${store.start}` : "";
}

/** The middle of each channel, in rows. The chains of a bipolar montage are set apart. */
function rowPositions(channels) {
  const pairs = channels.map((channel) => channel.name.toUpperCase().split("-"));
  const continues = pairs.map((pair, i) => i > 0 && pair[0] === pairs[i - 1][1]);
  const hasChains = continues.filter(Boolean).length >= channels.length / 2;
  let position = 0;
  const positions = continues.map((isNext, i) => (position += 1 + (hasChains && i && !isNext ? CHAIN_GAP : 0)));
  const margin = channels.length > 4 ? 0 : 0.4; // A few channels need no whole row at the edges.
  return { positions: positions.map((each) => each - margin), rows: position + 1 - 2 * margin };
}

/** Shades a span in which the EEG cannot be judged, and says why. */
function drawBlank(context, height, from, to, cause) {
  const { axis } = shown;
  fillSpan(context, axis, from, to, 0, height, COLOURS.noSignal.tint);
  const [left, right] = [axis.x(Math.max(from, axis.start)), axis.x(Math.min(to, axis.stop))];
  if (right - left < 70) return;
  label(context, cause, (left + right) / 2, paper.scrollTop + 12, COLOURS.muted, "center", right - left - 8);
}

function drawShading(context, events, height) {
  const { axis } = shown;
  const fill = (from, to, colour) => fillSpan(context, axis, from, to, 0, height, colour);
  if (!isSeizures()) fill(axis.start, axis.stop, COLOURS.burst.tint);
  for (const [from, to, state] of signals.description()?.shading ?? []) {
    drawBlank(context, height, from, to, state === "unscored" ? "No usable signal" : state);
  }
  const isRejected = (event) => event.review === "rejected";
  for (const event of [...events.filter(isRejected), ...events.filter((each) => !isRejected(each))]) {
    fill(event.onset, event.offset, eventColours(event).tint);
    if (!isRejected(event)) fill(event.offset, event.end, COLOURS.suppression.tint);
  }
  if (store.markedOnset !== null) {
    fill(...[store.markedOnset, store.cursor].sort((a, b) => a - b), eventColours({}).tint);
  }
}

/** These cover the guide, which could otherwise be taken for flat EEG. */
function drawGaps(context, height) {
  const segments = signals.description()?.segments ?? [];
  const gaps = segments.map(([start], i) => [i ? segments[i - 1][1] : 0, start, "Gap: not recorded"]);
  const afterEnd = [timeline().duration, Infinity, "End of the recording"];
  for (const blank of [...gaps, afterEnd, ...(shown.page?.problems ?? [])]) drawBlank(context, height, ...blank);
}

function drawGrid(context, height) {
  const { axis } = shown;
  const lines = (step, colour) => {
    for (const time of ticks(timeline(), axis.start, axis.stop, step)) verticalLine(context, axis.x(time), 0, height, colour);
  };
  if (axis.scale >= 70) lines(0.2, "#1f29330b");
  lines(roundStep(Math.max(1, 16 / axis.scale)), "#1f293326");
}

function drawGuide(context, events, centres) {
  const kept = events.filter((event) => event.review !== "rejected");
  let spans = kept.map((event) => (isSeizures() ? [event.offset, event.end] : [event.onset, event.offset]));
  const event = store.dragged ?? selected();
  if (isSeizures() && event?.timeline === store.timeline && event.review !== "rejected") {
    const stop = Math.min(event.end + GUIDE_AFTER, timeline().duration);
    spans = [[event.offset, stop], ...spans.filter(([from]) => from < event.offset || from > stop)];
  }
  const height = (GUIDE / shown.gain) * PIXELS_PER_MM;
  for (const [from, to] of spans) {
    for (const y of centres) fillSpan(context, shown.axis, from, to, y - height / 2, height, "#0072b233");
  }
}

function isInvolved(channel) {
  const event = selected();
  return event?.timeline === store.timeline && channel.sources.some((name) => event.channels.includes(name));
}

/** Pixels per unit. The ECG is not calibrated: it is fitted to its row on each page. */
function scaleOf(channel, values, rowHeight) {
  if (!channel.isEcg) return PIXELS_PER_MM / shown.gain;
  const largest = values.reduce((most, value) => Math.max(most, Math.abs(value) || 0), 0);
  return (0.8 * Math.min(rowHeight, 48)) / (largest || 1);
}

function drawChannels(context, channels, centres, rowHeight) {
  const { axis, page } = shown;
  Object.assign(context, { lineWidth: window.devicePixelRatio > 1 ? 0.8 : 1, lineJoin: "bevel" });
  let first = 0;
  channels.forEach((channel, row) => {
    const [left, step] = [axis.x(channel.first), channel.step * axis.scale];
    const values = page.values.subarray(first, first + channel.count);
    const scale = scaleOf(channel, values, rowHeight);
    let isDrawing = false;
    context.strokeStyle = channel.isEcg ? COLOURS.ecg : COLOURS.ink;
    context.beginPath();
    for (let i = 0; i < channel.count; i++) {
      const y = centres[row] + values[i] * scale;
      if (!Number.isFinite(y)) isDrawing = false;
      else if (isDrawing) context.lineTo(left + i * step, y);
      else {
        context.moveTo(left + i * step, y);
        isDrawing = true;
      }
    }
    context.stroke();
    first += channel.count;
  });
}

function drawEdges(context, events, height) {
  const line = (time, colour, width) => verticalLine(context, shown.axis.x(time), 0, height, colour, width);
  for (const event of events.filter((each) => each.id === store.selectedId)) {
    if (event.end > event.offset) line(event.end, COLOURS.suppression.line, 2);
    for (const time of [event.onset, event.offset]) line(time, eventColours(event).line, 2);
  }
  if (store.markedOnset !== null) line(store.markedOnset, eventColours({}).line, 2);
  line(store.cursor, COLOURS.cursor, 1);
}

function drawNames(context, channels, centres, height) {
  context.fillStyle = COLOURS.panel;
  context.fillRect(0, 0, LEFT, height);
  channels.forEach((channel, row) => {
    const isMarked = isInvolved(channel);
    context.font = isMarked ? `bold ${FONT}` : FONT;
    label(context, channel.name, LEFT - 12, centres[row], isMarked ? COLOURS.involved : COLOURS.ink, "right", LEFT - 16);
    if (isMarked) context.fillRect(LEFT - 7, centres[row] - 6, 4, 12);
  });
  context.font = FONT;
}

function drawCalibration(context) {
  const { axis, gain, unit } = shown;
  const amount = roundDown((56 / PIXELS_PER_MM) * gain);
  const seconds = roundStep(Math.max(axis.scale > 250 ? 0.2 : 1, 40 / axis.scale));
  const [width, height] = [seconds * axis.scale, (amount / gain) * PIXELS_PER_MM];
  const [right, bottom] = [axis.width - 14, paper.scrollTop + paper.clientHeight - 8];
  const text = `${amount} ${unit}, ${seconds} s`;
  const textWidth = context.measureText(text).width;
  context.fillStyle = "#ffffffd9";
  context.fillRect(right - textWidth - 12, bottom - 19, textWidth + 10, 17);
  label(context, text, right - 7, bottom - 10, COLOURS.involved, "right");
  context.fillRect(right - width, bottom - 1, width, 2);
  context.fillRect(right - 1, bottom - height, 2, height);
}
