// Runs requests in workers. The types are those of `src/messages.rs`.

/** @typedef {{title: string, about: string, source: string, passes: string[]}} Lesson */
/** @typedef {{name: string, label: string, call: string}} Pass */
/** @typedef {{start: [number, number], end: [number, number], message: string}} Problem */
/** @typedef {{task: "list"} | {task: "solve", source: string, passes: string[]} | {task: "compare", source: string}} Request */
/**
 * @typedef {{kind: "listed", lessons: Lesson[], passes: Pass[]}
 *   | {kind: "checked", problems: Problem[]}
 *   | {kind: "refused", position: number, message: string}
 *   | {kind: "derived", model: string, size: string}
 *   | {kind: "explained", html: string, latex: string}
 *   | {kind: "progressed", line: string}
 *   | {kind: "solved", figures: [string, string][], text: string}
 *   | {kind: "reported" | "compared", page: string}
 *   | {kind: "failed", part: string, message: string}
 *   | {kind: "ended"}} News
 */

/**
 * Compiles the runtime once for all workers. It does not stream, since not every server labels WebAssembly as that needs.
 * @returns {Promise<WebAssembly.Module>}
 */
export async function compile() {
  const response = await fetch(new URL("hedgerow_bg.wasm", import.meta.url));
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  return WebAssembly.compile(await response.arrayBuffer());
}

/** At most one run at a time. A solver cannot be interrupted from outside its thread, so stopping ends the worker. */
export class Runner {
  /** @type {Worker | undefined} */
  #worker;
  #module;

  /** @param {WebAssembly.Module} module */
  constructor(module) {
    this.#module = module;
  }

  /** @returns {boolean} */
  get isBusy() {
    return this.#worker !== undefined;
  }

  /**
   * Stops the present run, and starts this one. Its last news is `ended`, or `failed` for the whole run.
   * @param {Request} request
   * @param {(news: News) => void} listen
   */
  start(request, listen) {
    this.stop();
    const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
    /** @param {News} news */
    const hear = (news) => {
      // A worker that was stopped may have left messages behind.
      if (worker !== this.#worker) return;
      if (news.kind === "ended" || (news.kind === "failed" && news.part === "run")) this.stop();
      listen(news);
    };
    worker.onmessage = ({ data }) => hear(JSON.parse(data));
    worker.onerror = () => hear({ kind: "failed", part: "run", message: "the worker could not be started" });
    worker.postMessage({ module: this.#module, request: JSON.stringify(request) });
    this.#worker = worker;
  }

  stop() {
    this.#worker?.terminate();
    this.#worker = undefined;
  }
}
