// Times as text: the time of day where a file gives one, and else the time since its start.

const DAY = 86400;
const STEPS = [0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];

export function fileAt(timeline, seconds) {
  return timeline.files.findLast((file) => file.offset <= seconds + 1e-4) ?? timeline.files[0];
}

function clockSeconds(timeline, seconds) {
  const file = fileAt(timeline, seconds);
  return (file.clock ?? 0) + seconds - file.offset;
}

export function clockText(timeline, seconds, digits = 0) {
  const scale = 10 ** digits;
  const hasClock = fileAt(timeline, seconds).clock !== null;
  let time = Math.floor(clockSeconds(timeline, seconds) * scale + (digits ? 0.5 : 1e-3)) / scale;
  if (hasClock) time %= DAY;
  const hours = String(Math.floor(time / 3600)).padStart(hasClock ? 2 : 1, "0");
  const minutes = String(Math.floor(time / 60) % 60).padStart(2, "0");
  return `${hours}:${minutes}:${(time % 60).toFixed(digits).padStart(digits ? 3 + digits : 2, "0")}`;
}

export function durationText(seconds) {
  if (seconds < 600) return `${Number(seconds.toFixed(1))} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Number((seconds / 3600).toFixed(1))} h`;
}

/** The shortest round step of at least `seconds`. */
export function roundStep(seconds) {
  return STEPS.find((step) => step >= seconds) ?? Math.ceil(seconds / DAY) * DAY;
}

/** The moments within a span at which the clock shows a multiple of `step`. */
export function ticks(timeline, start, stop, step) {
  const clock = clockSeconds(timeline, start);
  const first = start + Math.ceil(clock / step - 1e-6) * step - clock;
  return Array.from({ length: Math.floor((stop - first) / step + 1e-6) + 1 }, (_, i) => first + i * step);
}
