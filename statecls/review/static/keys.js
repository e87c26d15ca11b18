// The commands, their keys, and the list of them that "?" shows.

import { WIDTHS, editNote } from "./controls.js";
import { clear, inTurn, judge, mark, moveEdge, rebuild, removeSuppression, undo } from "./decisions.js";
import { stepGain } from "./gain.js";
import { moveTo, placeCursor, setWidth, showEdge, step, toggleBaseline } from "./navigation.js";
import { element } from "./queue.js";
import * as signals from "./signals.js";
import { clamp, store } from "./store.js";
import { shown } from "./traces.js";

const help = document.getElementById("help");

const page = (direction) => (isShifted) => moveTo(store.start + direction * (isShifted ? 1 : store.seconds));
const nudge = (direction) => (isShifted) => placeCursor(store.cursor + direction * (isShifted ? 1 : 0.1));
const widen = (steps) => () => setWidth(WIDTHS[clamp(WIDTHS.indexOf(store.seconds) + steps, 0, WIDTHS.length - 1)]);
const amplify = (steps) => () => (store.gain = stepGain(store.gain || shown.baselineGain, -steps));

function nextMontage() {
  const montages = signals.description()?.montages ?? [""];
  store.montage = montages[(montages.indexOf(signals.montage()) + 1) % montages.length];
}

// Each command has its keys, its action, and its line in the list: how the keys are shown, and why.
const GROUPS = {
  Decide: {
    accept: [["a"], () => judge("accept"), "A", "Accept, and go on"],
    reject: [["r"], () => judge("reject"), "R", "Reject, and go on"],
    setOnset: [["o"], () => moveEdge("onset"), "O", "Onset to the cursor"],
    setOffset: [["f"], () => moveEdge("offset"), "F", "Offset to the cursor"],
    setEnd: [["s"], () => moveEdge("end"), "S", "Suppression end to the cursor"],
    noSuppression: [["x"], removeSuppression, "X", "No suppression"],
    mark: [["m"], mark, "M, M", "Add a missed event"],
    cancel: [["escape"], () => (store.markedOnset = null)],
    note: [["t"], editNote, "T", "Type a note"],
    clear: [["delete", "backspace"], clear, "Delete", "Clear the decision"],
    undo: [["u"], undo, "U", "Undo (also Ctrl-Z)"],
    rebuild: [["w"], rebuild, "W", "Rebuild the tables"],
  },
  Move: {
    next: [["n", "j"], () => step(1), "N  P", "Next and previous event"],
    previous: [["p", "k"], () => step(-1)],
    forward: [["arrowright", "pagedown"], page(1), "←  →", "A page; with Shift, 1 s"],
    back: [["arrowleft", "pageup"], page(-1)],
    later: [[".", ">", "Period"], nudge(1), ",  .", "Cursor 0.1 s; with Shift, 1 s"],
    earlier: [[",", "<", "Comma"], nudge(-1)],
    toOnset: [["1", "Digit1"], () => showEdge("onset"), "1", "To the onset"],
    toOffset: [["2", "Digit2"], () => showEdge("offset"), "2", "To the offset"],
    toEnd: [["3", "Digit3"], () => showEdge("end"), "3", "To the suppression end"],
    baseline: [["b"], toggleBaseline, "B", "To the baseline and back"],
  },
  Display: {
    larger: [["arrowup"], amplify(1), "↑  ↓", "Larger and smaller traces"],
    smaller: [["arrowdown"], amplify(-1)],
    baselineGain: [["g"], () => (store.gain = 0), "G", "The baseline's gain"],
    narrower: [["+", "="], widen(-1), "+  −", "Shorter and longer page"],
    wider: [["-"], widen(1)],
    montage: [["v"], nextMontage, "V", "Next montage"],
    help: [["?", "h"], () => help.showModal(), "?", "This list"],
  },
};
const COMMANDS = Object.assign({}, ...Object.values(GROUPS));

/** The command for a key: by its character, or else by its place on the keyboard. */
function commandFor({ key, code, ctrlKey, metaKey, altKey, shiftKey }) {
  if (ctrlKey || metaKey || altKey) return key === "z" && !altKey && !shiftKey ? "undo" : undefined;
  const named = (name) => Object.keys(COMMANDS).find((command) => COMMANDS[command][0].includes(name));
  return named(key.toLowerCase()) ?? named(code);
}

function run(command, isShifted = false) {
  if (!store.result) return;
  if (command === "note") editNote(); // At once, or the note's first letters would be commands.
  else inTurn(() => COMMANDS[command][1](isShifted));
}

export function connectKeys() {
  document.addEventListener("keydown", (event) => {
    const isInMenu = event.target.matches("select") && event.key.startsWith("Arrow");
    const command = commandFor(event);
    if (!command || help.open || event.target.id === "note" || isInMenu) return;
    event.preventDefault();
    // A key that is held down must not decide on events that nobody has seen.
    if (!(event.repeat && command in GROUPS.Decide)) run(command, event.shiftKey);
  });
  for (const button of document.querySelectorAll("button[data-command]")) {
    button.addEventListener("click", () => run(button.dataset.command));
  }
  help.addEventListener("click", () => help.close());
  for (const [title, commands] of Object.entries(GROUPS)) {
    const section = document.getElementById("keys").appendChild(element("section", ""));
    section.append(element("h2", title));
    for (const [, , keys, text] of Object.values(commands)) {
      if (keys) section.appendChild(element("p", "")).append(element("kbd", keys), text);
    }
  }
}
