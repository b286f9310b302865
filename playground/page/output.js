// The results: a line of status, the main figures, and a tab for each part.

import { find, make, withCode } from "./elements.js";

const tabs = /** @type {HTMLElement[]} */ ([...find("tabs").children]);

/** @param {HTMLElement} tab */
const panelOf = (tab) => find(tab.getAttribute("aria-controls") ?? "");

/** @param {HTMLElement} chosen */
function open(chosen) {
  for (const tab of tabs) {
    tab.ariaSelected = String(tab === chosen);
    panelOf(tab).hidden = tab !== chosen;
  }
}

for (const tab of tabs) tab.addEventListener("click", () => open(tab));
open(tabs[0]);

/**
 * @param {string} id
 * @param {() => void} listen Called when the tab of this panel is chosen.
 */
export function onOpen(id, listen) {
  tabs.find((tab) => panelOf(tab).id === id)?.addEventListener("click", listen);
}

/**
 * @param {string} text
 * @param {"" | "busy" | "bad"} mood
 */
export function say(text, mood = "") {
  find("status").className = mood;
  find("status").replaceChildren(...withCode(text));
}

/** Dims all that is shown, since it belongs to an earlier model. Clearing it would flicker at each key. */
export function outdate() {
  for (const part of [find("figures"), ...tabs.map(panelOf)]) part.classList.add("outdated");
}

/**
 * @param {string} id
 * @param {(Node | string)[]} children
 */
export function show(id, ...children) {
  find(id).classList.remove("outdated");
  find(id).replaceChildren(...children);
}

/**
 * @param {string} text
 * @returns {HTMLElement}
 */
export function note(text) {
  return make("p", { className: "note" }, withCode(text));
}

/**
 * Puts the reason in place of each part that the run did not reach.
 * @param {string} reason
 */
export function settle(reason) {
  if (find("figures").classList.contains("outdated")) show("figures");
  for (const panel of tabs.map(panelOf)) {
    if (panel.classList.contains("outdated")) show(panel.id, note(reason));
  }
}

/** @param {[string, string][]} figures */
export function showFigures(figures) {
  show("figures", ...figures.map(([name, value]) => make("div", {}, [make("dt", {}, [name]), make("dd", {}, [value])])));
}
