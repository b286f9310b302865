// The editor: a transparent text area over a painted copy of its text, and the list of errors under it.

import { find, make, withCode } from "./elements.js";
import { paint } from "./paint.js";

/** @typedef {import("./runner.js").Problem} Problem */

const MOST_PROBLEMS = 20;

const source = /** @type {HTMLTextAreaElement} */ (find("source"));

/** @returns {string} */
export function text() {
  return source.value;
}

/** @param {string} text */
export function setText(text) {
  source.value = text;
  showProblems([]);
}

/** @param {() => void} listen */
export function onEdit(listen) {
  source.addEventListener("input", () => {
    // The old errors stay listed until the new ones come, but their places no longer hold.
    draw([]);
    listen();
  });
}

/**
 * The interpreter counts characters, and a text area counts UTF-16 units.
 * @param {Problem} problem
 * @returns {[number, number]}
 */
function offsets({ start, end }) {
  const lines = source.value.split("\n");
  /** @param {[number, number]} position */
  const offset = ([line, column]) =>
    lines.slice(0, line - 1).reduce((total, earlier) => total + earlier.length + 1, 0) +
    [...(lines[line - 1] ?? "")].slice(0, column - 1).join("").length;
  return [offset(start), offset(end)];
}

/** @param {Problem[]} problems */
function draw(problems) {
  // A last line that is empty would have no height.
  find("painted").replaceChildren(paint(source.value, problems.map(offsets)), "\n");
  const faulty = new Set(problems.map((problem) => problem.start[0]));
  const numbers = source.value.split("\n").map((_, at) => make("span", { className: faulty.has(at + 1) ? "faulty" : "" }, [`${at + 1}\n`]));
  find("gutter").replaceChildren(make("span", {}, numbers));
}

/** @param {Problem[]} problems */
export function showProblems(problems) {
  const shown = problems.slice(0, MOST_PROBLEMS);
  draw(shown);
  const items = shown.map((problem) => {
    const onclick = () => {
      source.focus();
      source.setSelectionRange(...offsets(problem));
    };
    const place = make("b", {}, [`Line ${problem.start[0]}, column ${problem.start[1]}`]);
    return make("li", {}, [make("button", { type: "button", onclick }, [place, ...withCode(problem.message)])]);
  });
  find("problems").replaceChildren(...items);
}

// A new line starts where the one above does. Tab is left alone, so that a keyboard can leave the editor.
source.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.ctrlKey || event.metaKey || event.isComposing) return;
  const line = source.value.slice(0, source.selectionStart).split("\n").at(-1) ?? "";
  const margin = line.slice(0, line.length - line.trimStart().length) + (line.trimEnd().endsWith("{") ? "    " : "");
  // Unlike setting the value, this can be undone.
  if (document.execCommand("insertText", false, `\n${margin}`)) event.preventDefault();
});
