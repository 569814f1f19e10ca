"""A run folder of release 1.0 repeats, resumes and reads back, and later folders hold all that it does."""
import json
import shutil
import unittest

from command import ROOT, CommandTest

TIMES = {"version", "seconds", "nodes"}


class RunFolder(CommandTest):
    def setUp(self):
        super().setUp()
        shutil.copytree(ROOT / "tests/compatibility/run-1", self.folder / "old")

    def test_its_scenario_gives_the_same_files(self):
        new, old = self.summary("old/scenario.cfg"), json.loads(self.read("old/summary.json"))
        self.assertLessEqual(old.keys(), new.keys())
        for key in old.keys() - TIMES:
            self.assertEqual(new[key], old[key], key)
        for name in "metrics.csv", "agents.csv":
            self.assertEqual(self.read(f"out/{name}"), self.read(f"old/{name}"))

    def test_it_resumes(self):
        resumed = json.loads(self.hyla("run --resume old --steps 15 --json").stdout)
        self.assertEqual(resumed["digest"], self.summary("old/scenario.cfg --steps 15")["digest"])
        self.assertEqual(self.read("old/metrics.csv"), self.read("out/metrics.csv"))

    def test_its_agents_are_valid_input(self):
        self.summary("old/scenario.cfg --set input.agents=old/agents.csv --steps 0")
        self.assertEqual(self.read("out/agents.csv"), self.read("old/agents.csv"))


if __name__ == "__main__":
    unittest.main()
