// Answers one request, and is then ended. The interpreter leaks each model's outline, so no worker takes a second.

import load, { run } from "./hedgerow.js";

/** @param {MessageEvent<{module: WebAssembly.Module, request: string}>} message */
onmessage = async ({ data }) => {
  try {
    await load({ module_or_path: data.module });
    run(data.request);
  } catch (error) {
    const message = `the run ended early, perhaps for lack of memory (${error})`;
    postMessage(JSON.stringify({ kind: "failed", part: "run", message }));
  }
  postMessage(JSON.stringify({ kind: "ended" }));
};
