// What the EEG and the spectrograms share: colours, and a sharp canvas on any screen.

import { isSeizures } from "./store.js";

export const LEFT = 92; // Pixels for the channels' names.
export const FONT = '12px system-ui, "Segoe UI", "Liberation Sans", sans-serif';
export const COLOURS = {
  ink: "#1f2933",
  muted: "#5f6b78",
  panel: "#f4f5f7",
  cursor: "#7b2fbe",
  ecg: "#00795a",
  involved: "#a63a00",
  ictal: { line: "#d55e00", tint: "#fdf0e6" },
  suppression: { line: "#0072b2", tint: "#e6f1f9" },
  nearMiss: { line: "#a07c00", tint: "#fcf7dc" },
  rejected: { line: "#8a949f", tint: "#f1f2f4" },
  burst: { line: "#e69f00", tint: "#fef7e8" },
  noSignal: { line: "#8a949f", tint: "#e2e5e9" },
};

export function eventColours(event) {
  if (event.review === "rejected") return COLOURS.rejected;
  if (event.nearMiss) return COLOURS.nearMiss;
  return isSeizures() ? COLOURS.ictal : COLOURS.suppression;
}

/** A cleared context that draws in CSS pixels. */
export function prepare(canvas, width, height) {
  const ratio = window.devicePixelRatio;
  const [columns, rows] = [Math.round(width * ratio), Math.round(height * ratio)];
  if (canvas.width !== columns || canvas.height !== rows) Object.assign(canvas, { width: columns, height: rows });
  const context = canvas.getContext("2d", { alpha: false });
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  Object.assign(context, { font: FONT, textBaseline: "middle", fillStyle: "#fff" });
  context.fillRect(0, 0, width, height);
  return context;
}

/** Converts between the seconds of a span and the pixels to the right of the names. */
export function timeAxis(start, seconds, width) {
  const scale = (width - LEFT) / seconds;
  return {
    start,
    stop: start + seconds,
    scale,
    width,
    x: (time) => LEFT + (time - start) * scale,
    time: (x) => start + (x - LEFT) / scale,
  };
}

export function fillSpan(context, axis, from, to, top, height, colour, minWidth = 0) {
  if (to <= from || to < axis.start || from > axis.stop) return;
  const [left, right] = [axis.x(Math.max(from, axis.start)), axis.x(Math.min(to, axis.stop))];
  context.fillStyle = colour;
  context.fillRect(left, top, Math.max(right - left, minWidth), height);
}

export function verticalLine(context, x, top, height, colour, width = 1) {
  context.fillStyle = colour;
  context.fillRect(Math.round(x - width / 2), top, width, height);
}

export function label(context, text, x, y, colour, align = "left", maxWidth = undefined) {
  Object.assign(context, { fillStyle: colour, textAlign: align });
  context.fillText(text, x, y, maxWidth);
}
