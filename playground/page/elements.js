// Making elements. Text becomes text nodes only, so nothing that a model says is ever read as markup by this page.

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
export function find(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties = {}, children = []) {
  const element = Object.assign(document.createElement(tag), properties);
  for (const child of children) element.append(child);
  return element;
}

/**
 * Text in which `this` is code, as in messages and Markdown.
 * @param {string} text
 * @returns {(Node | string)[]}
 */
export function withCode(text) {
  return text.split(/`([^`]+)`/).map((part, at) => (at % 2 ? make("code", {}, [part]) : part));
}

/** Fits a page to a panel, whose tab is its heading. */
const FITTING = `<style>
  body { margin: 0; padding: 0 1rem 1rem; font: 15px/1.5 system-ui, sans-serif; color: #1c2430; }
  h1 { display: none; }
  h2 { margin-top: 1rem; font-size: 1.1rem; }
  dl { grid-template-columns: repeat(auto-fit, minmax(7rem, 1fr)); }
  dd { font-size: 1.1rem; }
  th, td { padding: 0.2rem 0.5rem; font-size: 0.9rem; }
  .plots { grid-template-columns: repeat(auto-fill, minmax(min(100%, 19rem), 1fr)); }
</style>`;

/**
 * HTML that the runtime wrote, as a page or a fragment. It escapes the model's text, and the frame could run no script
 * even if it did not.
 * @param {string} title
 * @param {string} html
 * @returns {HTMLIFrameElement}
 */
export function framed(title, html) {
  const frame = make("iframe", { title });
  frame.setAttribute("sandbox", "");
  frame.srcdoc = html + FITTING;
  return frame;
}
