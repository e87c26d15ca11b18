// Starts the page, and draws it whenever something has changed.

import { connectControls, drawControls } from "./controls.js";
import { inTurn, refresh } from "./decisions.js";
import { connectKeys } from "./keys.js";
import { prefetch } from "./navigation.js";
import { connectPointer } from "./pointer.js";
import { drawQueue } from "./queue.js";
import { drawRuler } from "./ruler.js";
import { changed, onChange, store } from "./store.js";
import { drawStrips } from "./strips.js";
import { drawTraces, shown } from "./traces.js";

const POLL_MS = 3000; // How often the decisions of other tabs are fetched.

onChange(() => {
  if (!store.result) return;
  drawTraces();
  drawRuler(shown.axis);
  drawStrips(shown.isCurrent);
  drawQueue();
  drawControls();
  if (shown.isCurrent) prefetch(shown.pixels);
});

connectControls();
connectKeys();
connectPointer();
new ResizeObserver(changed).observe(document.getElementById("paper"));

const poll = () => document.hidden || inTurn(refresh);
inTurn(refresh);
setInterval(poll, POLL_MS);
document.addEventListener("visibilitychange", poll);
