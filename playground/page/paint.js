// Colours for a model's text. They mark words and decide nothing: errors come from the real parser.

import { make } from "./elements.js";

const WORDS =
  /(?<comment>\/\/.*)|(?<string>"[^"\n]*")|\b(?:(?<keyword>var|exists|forall|set|ambiguity|minimize|maximize|let|const|for|in|if|else)\b|(?<number>\d+(?:\.\d+)?(?:e-?\d+)?))/g;

/** Beyond this many characters, colouring would slow each keystroke. */
const LONGEST = 30_000;

/**
 * @param {string} text
 * @param {[number, number][]} faults Where to underline, as offsets.
 * @returns {DocumentFragment}
 */
export function paint(text, faults = []) {
  const classes = Array(text.length).fill("");
  for (const word of text.length > LONGEST ? [] : text.matchAll(WORDS)) {
    const [kind] = Object.entries(word.groups ?? {}).find(([, found]) => found) ?? [""];
    classes.fill(kind, word.index, word.index + word[0].length);
  }
  for (const [start, end] of faults) classes.fill("fault", start, Math.max(end, start + 1));
  const painted = document.createDocumentFragment();
  for (let start = 0, end = 1; start < text.length; end++) {
    if (classes[end] === classes[start]) continue;
    const run = text.slice(start, end);
    painted.append(classes[start] ? make("span", { className: classes[start] }, [run]) : run);
    start = end;
  }
  return painted;
}
