"""Follows docs/tutorial.md as a reader would, and checks what it says will happen."""
import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGE = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
FOOD = 2 * 45 * 20  # two piles of 45 cells


def blocks(language):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", PAGE, re.MULTILINE | re.DOTALL)
    return [text for name, text in found if name == language]


class Tutorial(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        cls.folder = Path(folder.name)
        first, *others = blocks("sh")
        cls.shell(first)
        (cls.folder / "ants/ants.c").write_text("\n".join(blocks("c")))
        (cls.folder / "ants/ants.cfg").write_text(blocks("")[0])
        cls.shell("".join(others))
        cls.runs = {path.parent.name: json.loads(path.read_text())
                    for path in cls.folder.glob("runs/*/summary.json")}

    @classmethod
    def shell(cls, script):
        env = os.environ | {f"XDG_{use}_HOME": f"{cls.folder}/{use}" for use in ("CONFIG", "CACHE", "STATE")}
        env["PATH"] = f"{Path(os.environ['HYLA']).resolve().parent}:{env['PATH']}"
        done = subprocess.run(["sh", "-e", "-c", script], cwd=cls.folder, env=env, capture_output=True,
                              text=True, timeout=200)
        if done.returncode or "warning" in done.stderr:
            raise AssertionError(done.stderr)

    def test_the_model_has_under_100_lines(self):
        self.assertLess(len("\n".join(blocks("c")).splitlines()), 100)

    def test_the_trail_more_than_doubles_what_is_delivered(self):
        self.assertGreater(self.runs["trail"]["metrics"]["delivered"],
                           2 * self.runs["no-trail"]["metrics"]["delivered"])

    def test_no_crumb_is_lost_or_taken_twice(self):
        self.assertEqual(len(self.runs), 6)
        for name, summary in self.runs.items():
            self.assertEqual(sum(summary["metrics"].values()), FOOD, name)

    def test_the_strategy_changes_the_digest_and_the_plan_does_not(self):
        digests = {name: summary["digest"] for name, summary in self.runs.items()}
        self.assertEqual({digests["threads"], digests["nodes"]}, {digests["trail"]})
        self.assertNotEqual(digests["sequential"], digests["trail"])


class Reference(unittest.TestCase):
    def test_it_names_every_function_of_the_model_interface_and_no_other(self):
        declared = set(re.findall(r"\b(hy_\w+)\(", (ROOT / "include/hyla/model.h").read_text()))
        page = (ROOT / "docs/models.md").read_text(encoding="utf-8")
        self.assertEqual(declared - set(re.findall(r"\w+", page)), set())
        self.assertEqual(set(re.findall(r"\b(hy_\w+)\(", page)) - declared, set())


if __name__ == "__main__":
    unittest.main()
