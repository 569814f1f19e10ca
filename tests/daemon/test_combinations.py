"""Keeps the manual's table of what goes together true."""
import itertools
import json
import os
import re
import unittest

from command import ROOT, CommandTest

SECTION = (ROOT / "docs/scenarios.md").read_text().split("## What goes together")[1].split("\n## ")[0]
HEADER, _, *ROWS = ([cell.strip(" `") for cell in line.strip("|").split("|")]
                    for line in SECTION.splitlines() if line.startswith("|"))
TABLE = {(row[0], row[1]): dict(zip(HEADER, row)) for row in ROWS}
FLAGS = {"--nodes": "--nodes 2", "Checkpoints": "--set output.checkpoint_every=3",
         "--watch": "--watch=0 --set output.record=true"}


def scenario(strategy):
    model = "phold --set params.processes=32" if strategy == "event" else "life --set params.height=12"
    return f"{model} --strategy {strategy} --threads 2"


class Combinations(CommandTest):
    def try_run(self, words, columns, row):
        done = self.hyla("run", words, "--steps 4 --json --force --out out")
        summary = json.loads(done.stdout)
        if "--nodes" in columns:
            self.assertEqual(len(summary["nodes"]), {"yes": 2, "on one": 1}[row["--nodes"]])
        if "--watch" in columns:
            self.assertIn("watch at http://", done.stderr)
        if "Checkpoints" in columns:
            (self.folder / "out/checkpoint-4.hyla").unlink()
            summary = json.loads(self.hyla("run --resume out --json").stdout)
        self.assertEqual([each["step"] for each in self.rows("out/metrics.csv")], list("01234"))
        return summary["digest"]

    def try_sweep(self, words):
        folder = f"sweep-{len(os.listdir(self.folder))}"
        self.hyla("sweep", words, "--steps 4 --vary time_offset=0 --seeds 1 --out", folder)
        result, = self.rows(f"{folder}/results.csv")
        self.assertEqual((result["status"], result["steps"]), ("ok", "4"))
        return result["digest"]

    def test_each_row_works_with_any_of_its_columns(self):
        for (strategy, schedule), row in TABLE.items():
            self.assertNotIn("no", [row[column] for column in [*FLAGS, "hyla sweep"]])
            digests = {self.summary(scenario(strategy), "--steps 4")["digest"]}
            for columns in (chosen for size in range(4) for chosen in itertools.combinations(FLAGS, size)):
                words = " ".join([scenario(strategy), f"--set plan.schedule={schedule}",
                                  *map(FLAGS.get, columns)])
                with self.subTest(words):
                    digests.add(self.try_run(words, columns, row))
                    if "--watch" in columns:
                        self.refused(f"sweep {words}", "--watch")
                    else:
                        digests.add(self.try_sweep(words))
                    self.assertTrue(len(digests) == 1 or row["Repeatable"] == "no", digests)

    def test_a_named_strategy_keeps_or_drops_the_files_order_and_delivery(self):
        self.write("port.cfg",
                   'model = "life"; strategy = "sequential"; order = "shuffled"; messages = "immediate";')
        cases = {"--strategy parallel": "parallel fixed queued",
                 "--strategy sequential": "sequential shuffled immediate",
                 "--strategy sequential:random": "sequential random immediate",
                 "--set order=random --strategy fixed:queued": "sequential fixed queued",
                 "--strategy actor --strategy sequential": "sequential shuffled immediate"}
        for flags, expected in cases.items():
            self.summary("port.cfg --steps 1", flags)
            found = re.findall(r'^(?:strategy|order|messages) = "(.*)"', self.read("out/scenario.cfg"), re.M)
            self.assertEqual(found, expected.split(), flags)

    def test_a_contradiction_is_refused_with_a_remedy_that_works(self):
        self.write("both.cfg", 'model = "life"; order = "shuffled"; messages = "immediate";')
        for words in ("both.cfg", "life --strategy parallel --set order=shuffled",
                      "life --strategy actor:random", "life --set messages=immediate --strategy parallel"):
            remedy = self.refused(f"run {words}", "only strategy sequential").stderr.split(", or ")[1]
            self.summary(words, "--steps 1", remedy.strip())

    def test_all_else_is_refused_up_front(self):
        strategies, schedules = ({pair[side] for pair in TABLE} for side in (0, 1))
        cases = {f"{scenario(strategy)} --set plan.schedule={schedule}": "plan.schedule"
                 for strategy, schedule in itertools.product(strategies, schedules)
                 if (strategy, schedule) not in [*TABLE, ("event", "lockstep")]}
        for strategy in strategies - {"sequential"}:
            cases[f"{scenario(strategy)} --set order=random"] = "sequential"
            cases[f"{scenario(strategy)} --set messages=immediate"] = "sequential"
        cases |= {"life --strategy event": "use strategy parallel",
                  "phold --strategy actor": "use strategy event",
                  "heroes --set plan.schedule=horizon": "hy_bound_range"}
        for words, remedy in cases.items():
            with self.subTest(words):
                self.refused(f"run {words} --nodes 2", remedy)
                self.refused(f"sweep {words} --vary time_offset=0", remedy)
        self.assertEqual(os.listdir(self.folder), [])


if __name__ == "__main__":
    unittest.main()
