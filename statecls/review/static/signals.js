// Fetching and keeping pages, baselines and spectrograms. Each getter returns at once: with what
// has arrived, or with undefined. The page is drawn again when more arrives.

import { address, getBinary, getJson } from "./api.js";
import { say } from "./message.js";
import { changed, store } from "./store.js";

const RETRY_MS = 5000;

/** Keeps the latest answers. With few requests under way, a held key cannot pile them up. */
class Cache {
  constructor(size, mostRequests, load) {
    Object.assign(this, { size, mostRequests, load, answers: new Map(), pending: new Set() });
  }

  get(path, mayFetch = true) {
    const answer = this.answers.get(path);
    if (answer) {
      this.answers.delete(path);
      this.answers.set(path, answer);
    } else if (mayFetch && !this.pending.has(path) && this.pending.size < this.mostRequests) {
      this.fetch(path);
    }
    return answer;
  }

  async fetch(path) {
    this.pending.add(path);
    try {
      this.answers.set(path, await this.load(path));
      if (this.answers.size > this.size) this.answers.delete(this.answers.keys().next().value);
    } catch (error) {
      say(error.message, "error");
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
    this.pending.delete(path);
    changed();
  }
}

const descriptions = new Cache(50, 2, getJson);
const baselines = new Cache(200, 2, getJson);
const pages = new Cache(40, 2, (path) => getBinary(path, Float32Array));
const spectrograms = new Cache(30, 2, (path) => getBinary(path, Uint8Array));

function path(timeline, name, query) {
  return address(`timelines/${timeline}${name}`, { result: store.result.result, ...query });
}

export function description(timeline = store.timeline) {
  return descriptions.get(path(timeline, ""));
}

/** The chosen montage, if this timeline's channels allow it. */
export function montage(timeline = store.timeline) {
  return description(timeline)?.montages.includes(store.montage) ? store.montage : "";
}

export function page(timeline, start, pixels) {
  if (!description(timeline)) return undefined;
  const { seconds, highpass, lowpass, notch } = store;
  const query = { start, seconds, pixels, highpass, lowpass, notch, montage: montage(timeline) };
  return pages.get(path(timeline, "/page", query));
}

export function baseline(timeline, before) {
  if (!description(timeline)) return undefined;
  return baselines.get(path(timeline, "/baseline", { before, montage: montage(timeline) }));
}

export function spectrogram(start, seconds, columns, mayFetch) {
  return spectrograms.get(path(store.timeline, "/spectrogram", { start, seconds, columns }), mayFetch);
}
