"""A unittest base for tests of the hyla program, which the environment names in HYLA."""
import csv
import json
import os
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

HYLA = os.environ["HYLA"]
ROOT = Path(__file__).resolve().parents[2]
SANITIZED = bool(os.environ.get("HYLA_SANITIZER"))
PATIENCE = 120


class CommandTest(unittest.TestCase):
    """Each test has an empty current folder, `self.folder`. A class shares its keys and compiled models."""

    @classmethod
    def setUpClass(cls):
        home = tempfile.TemporaryDirectory()
        cls.addClassCleanup(home.cleanup)
        places = {f"XDG_{name}_HOME": f"{home.name}/{name.lower()}" for name in ("CACHE", "CONFIG", "STATE")}
        cls.environment = os.environ | places | {"TERM": "xterm"}

    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name).resolve()

    def write(self, name, contents):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return path

    def read(self, name):
        return (self.folder / name).read_text(encoding="utf-8")

    def rows(self, name):
        return list(csv.DictReader(self.read(name).splitlines()))

    def start(self, *words, **options):
        """Starts hyla. Text among `words` is split at blanks; a Path is one word."""
        command = [part for word in words
                   for part in (word.split() if isinstance(word, str) else [str(word)])]
        options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE,
                   "env": self.environment, "cwd": self.folder} | options
        process = subprocess.Popen([HYLA, *command], encoding="utf-8", errors="replace", **options)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def finish(self, process, status=0):
        output, errors = process.communicate(timeout=PATIENCE)
        self.assertEqual(process.returncode, status, f"{process.args}\n{output}{errors}")
        return subprocess.CompletedProcess(process.args, status, output, errors)

    def hyla(self, *words, status=0, **options):
        return self.finish(self.start(*words, **options), status)

    def summary(self, *words, **options):
        """Runs into the folder `out`, replacing what is there."""
        return json.loads(self.hyla("run", *words, "--json --force --out out", **options).stdout)

    def refused(self, words, *phrases, status=2, **options):
        done = self.hyla(words, status=status, **options)
        for phrase in phrases:
            self.assertIn(phrase, done.stderr)
        return done

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            self.assertLess(time.monotonic(), deadline, "it never happened")
            time.sleep(0.01)
