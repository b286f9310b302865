// The passes that are taken, and the buttons that add one.

import { find, make, withCode } from "./elements.js";

/** @typedef {import("./runner.js").Pass} Pass */

export class Chain {
  /** @type {string[]} */
  #names = [];
  #offered;
  #changed;

  /**
   * @param {Pass[]} offered
   * @param {() => void} changed Called when the reader adds or removes a pass.
   */
  constructor(offered, changed) {
    this.#offered = offered;
    this.#changed = changed;
    const buttons = offered.map(({ name, label, call }) => {
      const onclick = () => this.#change([...this.#names, name]);
      return make("button", { type: "button", name, title: `model.${call}`, onclick }, [label]);
    });
    find("offered").replaceChildren(...buttons);
  }

  /** @returns {string[]} */
  get names() {
    return this.#names;
  }

  /** @param {string[]} names */
  set names(names) {
    this.#names = names;
    const items = names.map((name, position) => {
      const label = this.#offered.find((pass) => pass.name === name)?.label ?? name;
      const onclick = () => this.#change(names.filter((_, other) => other !== position));
      return make("li", {}, [make("button", { type: "button", ariaLabel: `Remove ${label}`, onclick }, [label])]);
    });
    find("chain").replaceChildren(make("li", {}, ["As written"]), ...items);
  }

  /** @param {string[]} names */
  #change(names) {
    this.names = names;
    this.#changed();
  }

  /** @param {{position: number, message: string}} [refusal] The pass that does not apply, if there is one. */
  mark(refusal) {
    [...find("chain").children].forEach((item, at) => item.classList.toggle("refused", at - 1 === refusal?.position));
    find("refusal").replaceChildren(...withCode(refusal?.message ?? ""));
  }
}
