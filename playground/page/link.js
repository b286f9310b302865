// A link carries the model and the passes after its `#`, which a browser sends to no server.

/** @typedef {{source: string, passes: string[]}} Work */

/** More than a run takes, so that it can still say why it refuses. */
const MOST_PASSES = 40;

/**
 * @param {Work} work
 * @returns {string}
 */
export function linkTo({ source, passes }) {
  return new URL(`#${new URLSearchParams({ model: source, passes: passes.join(" ") })}`, location.href).href;
}

/** @returns {Work | undefined} What the page's address carries. */
export function linked() {
  const fields = new URLSearchParams(location.hash.slice(1));
  const [source, passes] = [fields.get("model"), fields.get("passes") ?? ""];
  return source === null ? undefined : { source, passes: passes.split(" ").filter(Boolean).slice(0, MOST_PASSES) };
}
