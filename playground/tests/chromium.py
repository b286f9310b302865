"""Drives headless Chromium through its debugging pipe, with the standard library alone."""

import json
import os
import select
import shutil
import subprocess
import tempfile
import time
from typing import Any

PATIENCE = 90.0
FLAGS = [
    "--headless",
    "--remote-debugging-pipe",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    # Keeps a sandboxed frame in its page's process, where one session can look into it.
    "--disable-features=IsolateSandboxedIframes",
    "--window-size=1400,900",
]


class Browser:
    """One browser with one tab. `CHROMIUM` names the program, if it is not on the path."""

    def __init__(self) -> None:
        program = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
        if not program:
            raise RuntimeError("install chromium, or set CHROMIUM")
        self.profile = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        flags = [*FLAGS, f"--user-data-dir={self.profile.name}", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
        # It takes its pipe as descriptors 3 and 4.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program, *flags]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self.unread, self.sent = b"", 0
        self.events: list[dict[str, Any]] = []
        self.session: dict[str, str] = {}
        tab = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **tab)
        for domain in ["Page", "Runtime", "Network", "Log"]:
            self.call(f"{domain}.enable")

    def close(self) -> None:
        self.process.terminate()
        self.process.communicate()
        self.profile.cleanup()

    def receive(self) -> dict[str, Any]:
        while b"\0" not in self.unread:
            if not select.select([self.process.stdout], [], [], PATIENCE)[0]:
                raise TimeoutError("the browser does not answer")
            if not (more := self.process.stdout.read(1 << 16)):
                raise RuntimeError("the browser has ended")
            self.unread += more
        message, self.unread = self.unread.split(b"\0", 1)
        return json.loads(message)

    def call(self, method: str, **params: Any) -> dict[str, Any]:
        self.sent += 1
        request = json.dumps({"id": self.sent, "method": method, "params": params, **self.session}).encode() + b"\0"
        while request:
            request = request[self.process.stdin.write(request) :]
        while (message := self.receive()).get("id") != self.sent:
            self.events.append(message)
        if "error" in message:
            raise RuntimeError(f"{method}: {message['error']}")
        return message["result"]

    def evaluate(self, script: str, **options: Any) -> Any:
        answer = self.call("Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True, **options)
        if "exceptionDetails" in answer:
            raise RuntimeError(f"{script}: {answer['exceptionDetails']}")
        return answer["result"].get("value")

    def wait(self, script: str, title: str | None = None) -> Any:
        """The first true value of the script, in the page or in its frame of this title."""
        end = time.monotonic() + PATIENCE
        while not (value := self.in_frame(title, script) if title else self.evaluate(script)):
            if time.monotonic() > end:
                raise TimeoutError(f"{script}\n{self.evaluate('document.body.innerText')}")
            time.sleep(0.03)
        return value

    def in_frame(self, title: str, script: str) -> Any:
        """`None` while the frame is being replaced."""
        try:
            frame = self.call("Runtime.evaluate", expression=f"document.querySelector('iframe[title={json.dumps(title)}]')")
            node = self.call("DOM.describeNode", objectId=frame["result"].get("objectId", ""))["node"]
            world = self.call("Page.createIsolatedWorld", frameId=node["frameId"])
            return self.evaluate(script, contextId=world["executionContextId"])
        except RuntimeError:
            return None

    def open(self, url: str) -> None:
        """Loads it afresh, even if only its fragment is new."""
        for each in ["about:blank", url]:
            self.call("Page.navigate", url=each)
            self.wait(f"document.readyState == 'complete' && location.protocol == {json.dumps(each.split(':')[0] + ':')}")

    def click(self, selector: str) -> None:
        x, y = self.evaluate(
            f"""(() => {{
                const element = document.querySelector({json.dumps(selector)});
                element.scrollIntoView({{block: "nearest"}});
                const box = element.getBoundingClientRect();
                return [box.x + box.width / 2, box.y + box.height / 2];
            }})()"""
        )
        for kind in ["mousePressed", "mouseReleased"]:
            self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)

    def text(self, selector: str) -> str:
        return self.evaluate(f"document.querySelector({json.dumps(selector)}).textContent")
