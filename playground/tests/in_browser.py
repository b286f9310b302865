"""Uses the built playground in headless Chromium, as a student would: `python3 in_browser.py FOLDER [TEST...]`."""

import functools
import http.server
import json
import pathlib
import sys
import threading
import time
import unittest
import urllib.parse

from chromium import Browser

# The best policy is y = |u|, which costs 1. An affine rule is no better than y = 1, which costs 2.
DIAMOND = """set Diamond = { u[2] | norm1(u) <= 1 }; // 50% + ünïcode & more #1
forall u in Diamond { exists y[2](u); minimize sum(y); -y <= u <= y; }"""

# A market split problem, which branch-and-bound takes days to close.
HARD = """let a: Vec<Vec<f64>> = (1..9).map(|i| (1..71).map(|j| (((i * 71 + j * j * i) as f64).sin().abs() * 99.0).floor()).collect()).collect();
var x[70]: binary;
minimize sum(abs(dot(a[i], x) - { (a[i].iter().sum::<f64>() / 2.0).floor() }) for i in 0..8);"""

# Rules on 20 stores make a counterpart large enough for the engines that would take threads. Nothing is gained by shipping
# at these prices, so each store stocks its peak: 20 * 20.
LARGE = """let n = 20;
var stock[n] in 0..=20;
set Demand = { d[n] | 0 <= d <= 20; sum(d) <= 70 };
forall d in Demand {
    exists ship[n, n](d) >= 0;
    minimize sum(stock) + sum((50 + { (i * j) % 7 }) * ship[i, j] for i in 0..n, j in 0..n);
    stock[i] + sum(ship[.., i]) - sum(ship[i, ..]) >= d[i] for i in 0..n;
}"""

HOSTILE = "</script></pre></textarea></title><img src=x onerror=top.attacked=1><script>top.attacked=1</script>"


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_: object) -> None:
        pass


class Playground(unittest.TestCase):
    folder: pathlib.Path

    @classmethod
    def setUpClass(cls) -> None:
        # From the folder above, so that the page is not at the server's root.
        server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Quiet, directory=cls.folder.parent))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        cls.addClassCleanup(server.server_close)
        cls.url = f"http://127.0.0.1:{server.server_port}/{urllib.parse.quote(cls.folder.name)}/"
        cls.page = Browser()
        cls.addClassCleanup(cls.page.close)

    def tearDown(self) -> None:
        self.page.evaluate("0")
        events, self.page.events = self.page.events, []
        for event in events:
            method, told = event.get("method"), event.get("params", {})
            self.assertNotEqual(method, "Runtime.exceptionThrown", told)
            self.assertFalse(method == "Log.entryAdded" and told["entry"]["level"] == "error", told)
            if method == "Network.requestWillBeSent":
                self.assertTrue(told["request"]["url"].startswith((self.url, "data:", "about:")), told["request"]["url"])

    def finished(self) -> str:
        self.page.wait("!document.querySelector('#solve').disabled && !document.querySelector('#status.busy')")
        return self.page.text("#status")

    def open(self, source: str, passes: str = "") -> None:
        self.page.open(f"{self.url}#{urllib.parse.urlencode({'model': source, 'passes': passes})}")

    def type(self, source: str) -> None:
        self.page.evaluate("document.querySelector('#source').focus(); document.querySelector('#source').select()")
        self.page.call("Input.insertText", text=source)

    def source(self) -> str:
        return self.page.evaluate("document.querySelector('#source').value")

    def assert_optimum(self, optimum: float) -> None:
        self.assertEqual(self.finished(), "Done")
        self.assertEqual(self.page.text("#figures dd").lower(), "optimal")
        self.assertAlmostEqual(float(self.page.text("#figures div:nth-child(2) dd")), optimum, delta=1e-3 * abs(optimum))

    def choose(self, position: int) -> None:
        self.page.evaluate(f"lesson.selectedIndex = {position}; lesson.dispatchEvent(new Event('change'))")

    def test_every_lesson_is_solved_and_reported(self) -> None:
        self.page.open(self.url)
        self.finished()
        count, sources, plots = self.page.evaluate("lesson.length"), set(), 0
        self.assertGreater(count, 1)
        for position in range(count):
            self.choose(position)
            status = self.finished()
            sources.add(self.source())
            # A lesson may show that a rule has no solution.
            if status.startswith("no decisions meet"):
                continue
            self.assertEqual((status, self.page.text("#figures dd").lower()), ("Done", "optimal"), self.source())
            self.page.wait("document.body?.textContent.includes('Objective')", "The report")
            plots += self.page.in_frame("The report", "document.querySelectorAll('svg').length")
        self.assertEqual(len(sources), count)
        self.assertGreater(plots, 0)

    def test_passes_change_the_model_and_its_answer(self) -> None:
        self.open("var x;")
        self.finished()
        self.type(DIAMOND)
        self.assert_optimum(1)
        self.page.click("#offered [name=counterpart]")
        self.assertIn("does not apply", self.finished())
        self.assertEqual(self.page.text("#figures"), "")
        self.page.click("#chain .refused button")
        self.page.click("#offered [name=affine]")
        self.assert_optimum(2)
        self.assertIn("restriction", self.page.text("#figures"))
        self.assertIn("forall", self.page.text("#model pre"))
        self.page.click("#offered [name=counterpart]")
        self.assert_optimum(2)
        self.assertNotIn("forall", self.page.text("#model pre"))

    def test_the_derivation_is_typeset_and_approaches_are_compared(self) -> None:
        self.open(DIAMOND, "affine")
        self.finished()
        self.page.wait("[...document.querySelectorAll('math')].some((math) => math.getBoundingClientRect().width > 50)", "The derivation")
        self.page.click("[aria-controls=comparison]")
        rows = "[...document.querySelectorAll('tr')].map((row) => [...row.cells].map((cell) => cell.textContent))"
        head, *body = self.page.wait(f"document.querySelector('svg') && {rows}", "The comparison")
        objectives = {row[0].lower().split()[0]: row[head.index("Objective")] for row in body if len(row) == len(head)}
        self.assertEqual([round(float(objectives[name]), 2) for name in ["static", "affine", "piecewise", "exact"]], [2, 2, 1, 1])

    def test_each_kind_of_solver_runs_without_threads(self) -> None:
        for source, passes, optimum in [
            (LARGE, "affine", 400),
            ("var x[2]; maximize 3 * x[0] + 4 * x[1]; norm2(x) <= 1;", "", 5),
            ("var x[4]; maximize sum(entropy(x)); sum(x) == 1;", "", 1.386294),
            ("var x[3]: binary; maximize dot([60, 100, 120], x); dot([10, 20, 30], x) <= 50;", "", 220),
            ("var x[5] in -1..=2; maximize sum_squares(x); sum(x) <= 4;", "", 14),
        ]:
            self.open(source, passes)
            self.assert_optimum(optimum)

    def test_an_error_is_shown_at_its_place(self) -> None:
        self.open("var x;")
        self.finished()
        self.type("let price = 2;\nvar x >= 0;\n/* 😀 */ minimize prise * x;")
        self.assertEqual(self.finished(), "The model has an error.")
        self.assertEqual(self.page.text("#problems b"), "Line 3, column 18")
        self.assertEqual((self.page.text("#painted .fault"), self.page.text("#gutter .faulty")), ("prise", "3\n"))
        self.page.click("#problems button")
        self.page.call("Input.insertText", text="(price + 1) + 7 + 0")
        self.assert_optimum(10)
        self.assertEqual(self.page.text("#problems"), "")

    def test_a_long_solve_is_stopped_and_the_page_goes_on(self) -> None:
        def workers() -> set[str]:
            return {each["targetId"] for each in self.page.call("Target.getTargets")["targetInfos"] if each["type"] == "worker"}

        earlier = workers()
        self.open(HARD)
        self.page.wait("/^Solving: [1-9]/.test(document.querySelector('#status').textContent)")
        self.assertTrue(workers() - earlier)
        self.page.click("#stop")
        self.assertTrue(self.finished().startswith("Stopped at"))
        self.assertEqual((self.page.text("#figures"), self.page.text("#answer")), ("", "The run was stopped."))
        # Chromium gives a busy worker two seconds. Left alone, this one would work for 30.
        end = time.monotonic() + 15
        while workers() - earlier:
            self.assertLess(time.monotonic(), end)
            time.sleep(0.1)
        self.type(DIAMOND)
        self.assert_optimum(1)

    def test_a_link_carries_the_model_and_the_passes(self) -> None:
        self.open("var x;")
        self.finished()
        self.type(DIAMOND)
        self.page.click("#offered [name=affine]")
        self.page.click("#offered [name=counterpart]")
        self.page.call("Browser.grantPermissions", permissions=["clipboardReadWrite", "clipboardSanitizedWrite"])
        self.page.call("Emulation.setFocusEmulationEnabled", enabled=True)
        self.page.click("#share")
        self.page.wait("share.textContent == 'Copied'")
        self.page.open(self.page.evaluate("navigator.clipboard.readText()"))
        self.assert_optimum(2)
        self.assertEqual((self.source(), self.page.text("#chain")), (DIAMOND, "As writtenAffine ruleCounterpart"))
        self.choose(1)
        self.finished()
        self.page.evaluate("history.back()")
        self.page.wait(f"source.value == {json.dumps(DIAMOND)}")

    def test_hostile_text_stays_text(self) -> None:
        planted = "document.querySelectorAll('img, script:not([src]), [onerror]').length"
        key = json.dumps(HOSTILE)
        self.open(
            f"// {HOSTILE}\nvar x[k in [{key}]] >= 0;\n"
            f"forall u in 1..=3 {{ exists y[k in [{key}]](u) >= 0; minimize x[{key}] + 2 * sum(y); x + y >= u; }}",
            "affine",
        )
        self.assert_optimum(3)
        for part in ["#painted", "#answer"]:
            self.assertIn(HOSTILE, self.page.text(part))
        self.assertEqual(self.page.evaluate("[...document.querySelectorAll('iframe')].filter((f) => f.getAttribute('sandbox') !== '').length"), 0)
        self.page.wait(f"document.body?.textContent.includes({key})", "The report")
        self.page.click("[aria-controls=comparison]")
        for title in ["The report", "The derivation", "The comparison"]:
            self.page.wait("document.readyState == 'complete' && document.body.textContent.includes('onerror')", title)
            self.assertEqual(self.page.in_frame(title, planted), 0)
        self.assertEqual(self.page.evaluate(f"[{planted}, 'attacked' in window]"), [0, False])
        for source, passes, part, shown in [
            (f"var x[k in [\"a\"]]; x[{key}] <= 1;", "", "#problems", HOSTILE),
            ("var x;", "<img/src=x/onerror=top.attacked=1>", "#refusal", "<img/src=x/onerror=top.attacked=1>"),
        ]:
            self.open(source, passes)
            self.finished()
            self.assertIn(shown, self.page.text(part))
            self.assertEqual(self.page.evaluate(f"[{planted}, 'attacked' in window]"), [0, False])

    def test_text_at_the_limits_fits_the_stack_of_a_worker(self) -> None:
        index = "(" * 25 + "0" + ")" * 25
        self.open("var x[1] >= 4; minimize x[0];" + "for i in 0..1 {" * 20 + f"{'(' * 15}x[{index}]{')' * 15} >= {{ {'-' * 120}1 }};" + "}" * 20)
        self.assert_optimum(4)
        for source, words in [("var x; x <= i for i in 0..1000000000000;", "steps"), ("var x[100000, 100000];", "above the limit")]:
            self.open(source)
            self.finished()
            self.assertIn(words, self.page.text("#problems"))


if __name__ == "__main__":
    Playground.folder = pathlib.Path(sys.argv.pop(1)).resolve()
    unittest.main()
