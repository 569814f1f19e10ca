"""Headless Chromium, driven over its DevTools pipe.

Playwright has the browser report every request and keep its body, a cost that no watcher pays.
"""
import json
import os
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from harness import BenchError

FLAGS = ("--headless --remote-debugging-pipe --no-first-run --disable-gpu --disable-quic --disable-sync "
         "--disable-background-networking --disable-component-update --disable-extensions").split()


class Tab:
    def __init__(self, orders: IO[str], answers: IO[str], url: str, width: int, height: int) -> None:
        self.orders, self.answers, self.count = orders, answers, 0
        self.session: dict[str, str] = {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1,
                  mobile=False)
        self.call("Page.navigate", url=url)

    def receive(self) -> Any:
        text = ""
        while (letter := self.answers.read(1)) != "\0":
            if not letter:
                raise BenchError("Chromium has gone")
            text += letter
        return json.loads(text)

    def call(self, method: str, **params: Any) -> Any:
        self.count += 1
        self.orders.write(json.dumps({"id": self.count, "method": method, "params": params, **self.session}))
        print(end="\0", file=self.orders, flush=True)
        while (answer := self.receive()).get("id") != self.count:
            pass
        if "error" in answer or "exceptionDetails" in answer["result"]:
            raise BenchError(f"{method} failed: {answer}")
        return answer["result"]

    def evaluate(self, script: str) -> Any:
        """Gives the script's value, waiting for it if it is a promise."""
        done = self.call("Runtime.evaluate", expression=script, awaitPromise=True, returnByValue=True)
        return done["result"].get("value")


@contextmanager
def open_tab(url: str, width: int, height: int) -> Iterator[Tab]:
    flags = FLAGS + ["--no-sandbox"] * (os.geteuid() == 0)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile, subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh",
             os.environ.get("CHROMIUM", "chromium"), *flags, f"--user-data-dir={profile}"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, process_group=0) as browser:
        assert browser.stdin and browser.stdout
        try:
            yield Tab(browser.stdin, browser.stdout, url, width, height)
        finally:
            os.killpg(browser.pid, signal.SIGKILL)
