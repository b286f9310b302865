// Joins the parts: each change of the model or of its passes starts a run, whose news goes to the output.

import { Chain } from "./chain.js";
import * as editor from "./editor.js";
import { find, framed, make, withCode } from "./elements.js";
import { linked, linkTo } from "./link.js";
import { note, onOpen, outdate, say, settle, show, showFigures } from "./output.js";
import { paint } from "./paint.js";
import { compile, Runner } from "./runner.js";

/** @typedef {import("./runner.js").News} News */
/** @typedef {import("./link.js").Work} Work */

/** How long after the last key a run starts, in milliseconds. */
const PAUSE = 400;

const STARTER = `// Data is Rust's \`let\`, with numbers and lists.
let (price, rush_price) = (1, 3);

// Order now. Once demand is known, make up any shortfall.
var order in 0..=2;
forall demand in 1..=5 {
    exists rush(demand) >= 0;
    minimize price * order + rush_price * rush;
    order + rush >= demand;
}
`;

const picker = /** @type {HTMLSelectElement} */ (find("lesson"));
const [solveButton, stopButton] = /** @type {HTMLButtonElement[]} */ (["solve", "stop"].map(find));

const { runner, lessons, passes } = await load().catch((error) => {
  say(`The solver could not be loaded: ${error.message}`, "bad");
  throw error;
});
const chain = new Chain(passes, solve);

/** @type {number | undefined} */
let timer;
/** The solver's latest line in this run. */
let progress = "";
/** What to say when this run ends, if something went wrong. */
let trouble = "";
/** Whether the text states a model, which has not been compared yet. */
let canCompare = false;

/** @returns {Promise<{runner: Runner} & Extract<News, {kind: "listed"}>>} */
async function load() {
  const runner = new Runner(await compile());
  return new Promise((resolve, reject) => {
    runner.start({ task: "list" }, (news) => {
      if (news.kind === "listed") resolve({ runner, ...news });
      if (news.kind === "failed") reject(new Error(news.message));
    });
  });
}

/** @returns {Work} */
function work() {
  return { source: editor.text(), passes: chain.names };
}

/** @param {Work} work */
function open({ source, passes }) {
  editor.setText(source);
  chain.names = passes;
  const position = lessons.findIndex((lesson) => lesson.source === source);
  picker.selectedIndex = position + 1;
  // The page has no Markdown links or emphasis, so only their words are kept.
  const about = lessons[position]?.about.replace(/\[([^\]]+)\]\([^)]+\)/g, "$1").replaceAll("**", "");
  find("about").replaceChildren(...withCode(about ?? "Write data as `let` lines, and then the statements of a model."));
  solve();
}

function solve() {
  clearTimeout(timer);
  history.replaceState(null, "", linkTo(work()));
  [progress, trouble, canCompare] = ["", "", false];
  outdate();
  chain.mark();
  say("Stating the model", "busy");
  runner.start({ task: "solve", ...work() }, hear);
  stopButton.disabled = false;
}

/** A comparison solves a dozen models, so it waits until its tab is open and the solve is over. */
function compareIfWanted() {
  if (!canCompare || runner.isBusy || find("comparison").hidden) return;
  [progress, canCompare] = ["", false];
  show("comparison", note("Each approach is being solved."));
  find("comparison").classList.add("outdated");
  say("Comparing approaches", "busy");
  runner.start({ task: "compare", source: editor.text() }, (news) => news.kind === "checked" || hear(news));
  stopButton.disabled = false;
}

function stop() {
  clearTimeout(timer);
  runner.stop();
  finish("The run was stopped.");
  say(progress ? `Stopped at ${progress}` : "Stopped");
}

/** @param {string} reason Why the parts that have not come are missing. */
function finish(reason) {
  stopButton.disabled = true;
  settle(reason);
}

/** @param {News} news */
function hear(news) {
  switch (news.kind) {
    case "checked":
      canCompare = news.problems.length === 0;
      if (canCompare) say("Deriving", "busy");
      else trouble = news.problems.length === 1 ? "The model has an error." : `The model has ${news.problems.length} errors.`;
      return editor.showProblems(news.problems);
    case "refused":
      trouble = "A pass does not apply. Click it to remove it.";
      return chain.mark(news);
    case "derived":
      return show("model", note(news.size), make("pre", {}, [paint(news.model)]));
    case "explained":
      show("latex", make("pre", {}, [news.latex]));
      return show("derivation", framed("The derivation", news.html));
    case "progressed":
      progress = news.line.trim().replace(/ +/g, " ");
      return say(`Solving: ${progress}`, "busy");
    case "solved":
      say("Drawing the plots", "busy");
      showFigures(news.figures);
      return show("answer", make("pre", {}, [news.text]));
    case "reported":
      return show("report", framed("The report", news.page));
    case "compared":
      return show("comparison", framed("The comparison", news.page));
    case "failed":
      if (news.part === "answer" || news.part === "run") trouble = news.message.split("\n")[0];
      if (news.part !== "run") return show(news.part, note(news.message));
      finish(news.message);
      return say(trouble, "bad");
    case "ended":
      finish(trouble);
      say(trouble || "Done", trouble ? "bad" : "");
      return compareIfWanted();
  }
}

async function share() {
  const [button, link] = [find("share"), linkTo(work())];
  history.replaceState(null, "", link);
  try {
    await navigator.clipboard.writeText(link);
    button.textContent = "Copied";
  } catch {
    // A page served without TLS from another host has no clipboard.
    button.textContent = "Copy the address bar";
  }
  setTimeout(() => (button.textContent = "Copy link"), 2500);
}

picker.append(...lessons.map((lesson, position) => make("option", { value: String(position) }, [lesson.title])));
picker.addEventListener("change", () => {
  // Going back then returns to what was typed.
  history.replaceState(null, "", linkTo(work()));
  history.pushState(null, "", location.href);
  open(lessons[picker.selectedIndex - 1] ?? { source: STARTER, passes: [] });
});
editor.onEdit(() => {
  // A run of the earlier text would put its errors on the new one.
  runner.stop();
  canCompare = false;
  outdate();
  say("Waiting for a pause in the typing", "busy");
  clearTimeout(timer);
  timer = setTimeout(solve, PAUSE);
});
addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) solve();
});
const openLink = () => open(linked() ?? lessons[0] ?? { source: STARTER, passes: [] });
addEventListener("hashchange", openLink);
onOpen("comparison", compareIfWanted);
solveButton.addEventListener("click", solve);
stopButton.addEventListener("click", stop);
find("share").addEventListener("click", share);
solveButton.disabled = false;
openLink();
