// The line at the foot of the EEG that confirms a decision, or says why it was refused.

const element = document.getElementById("message");
let timer;

export function say(text, kind = "") {
  element.textContent = text;
  element.className = kind;
  element.hidden = false;
  clearTimeout(timer);
  timer = setTimeout(() => (element.hidden = true), (kind ? 6000 : 1500) + 40 * text.length);
}
