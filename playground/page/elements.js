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

/**
 * A page that the runtime wrote. It escapes the model's text, and the frame could run no script even if it did not.
 * @param {string} title
 * @param {string} page
 * @returns {HTMLIFrameElement}
 */
export function framed(title, page) {
  const frame = make("iframe", { title });
  frame.setAttribute("sandbox", "");
  frame.srcdoc = page;
  return frame;
}
