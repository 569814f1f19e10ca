"""The command line, the run folder and the terminal."""
import json
import os
import pty
import re
import resource
import select
import signal
import unittest

from command import PATIENCE, SANITIZED, CommandTest

FILES = ["agents.csv", "final.png", "metrics.csv", "scenario.cfg", "summary.json"]


class Usage(CommandTest):
    def test_mistakes_get_a_suggestion_and_leave_nothing_behind(self):
        for words, suggestion in {
            "rnu life": "run", "life": "hyla run life", "run lfie": "life", "models flokcing": "flocking",
            "run life --step 3": "--steps", "run life --order shuffled": "--set order=VALUE",
            "run life --strategy paralel": "parallel", "run life --set sed=3": "seed",
            "run life --set threads=2": "plan.threads", "run life --set params.widht=3": "width",
            "run wildfire --set input.layers.feul=f.asc": "fuel",
        }.items():
            with self.subTest(words):
                self.assertEqual(self.refused(words, f"did you mean {suggestion}?").stdout, "")
        self.assertEqual(os.listdir(self.folder), [])

    def test_bad_usage_says_what_would_work(self):
        for words, phrase in {
            "": "Usage", "run": "hyla run life", "run life --steps": "needs a value",
            "run life --steps -1": "from 0", "run life --steps 1.5": "whole number",
            "run life --json=yes": "takes no value", "run life params.width=3": "put --set",
            "run life --set params.width": "PATH=VALUE", "run life --set params.density=2": "from 0 to 1",
            "run missing.cfg": "missing.cfg: No such file", "run life --paused": "add --watch",
            "run life --set order=shuffled": "sequential", "run life --nodes 0": "from 1 to 256",
            "run life --resume out": "takes no scenario", "run --resume nowhere": "nowhere",
        }.items():
            with self.subTest(words):
                self.refused(words, phrase)

    def test_every_listed_command_and_model_describes_itself(self):
        commands = re.findall(r"^  (\w+) ", self.hyla("--help").stdout, re.MULTILINE)
        self.assertLessEqual({"run", "models", "new", "verify"}, set(commands))
        for command in commands:
            self.assertIn(f"Usage: hyla {command}", self.hyla(command, "--help").stdout)
        models = [line.split()[0] for line in self.hyla("models").stdout.splitlines()]
        self.assertGreaterEqual(len(models), 13)
        for model in models:
            self.assertIn("Metrics:", self.hyla("models", model).stdout)
        self.assertIn("b = 1.9", self.hyla("models dilemma").stdout)
        self.assertRegex(self.hyla("--version").stdout, r"^hyla \d+\.\d+\.\d+\n$")

    def test_a_population_beyond_any_memory_is_refused_with_the_estimate(self):
        self.assertRegex(self.refused("run life --set params.width=1e6 --set params.height=1e6").stderr,
                         r"1000000000000 agents .* need about [\d.]+ GB")

    @unittest.skipIf(SANITIZED, "sanitizers need a vast address space")
    def test_a_memory_limit_is_heeded(self):
        self.refused("run heroes --set params.agents=1e8", "there is 1.0 GB",
                     preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9)))


class Folder(CommandTest):
    def test_each_run_gets_a_folder_of_its_own(self):
        printed = [self.hyla("run life --steps 3") for _ in range(2)]
        folders = [re.search(r"results +(runs/life-\S+)", done.stdout)[1] for done in printed]
        self.assertNotEqual(*folders)
        self.assertEqual(sorted(os.listdir(self.folder / folders[0])), FILES)
        self.assertEqual(printed[0].stderr, "")

    def test_json_is_the_summary_file(self):
        summary = self.summary("dilemma --steps 3 --seed 3000000000")
        self.assertEqual(summary, json.loads(self.read("out/summary.json")))
        self.assertEqual((summary["seed"], summary["metrics"]), (3000000000, {"cooperators": 9760}))

    def test_results_are_replaced_only_when_asked(self):
        self.hyla("run life --steps 3 --out out")
        self.write("out/notes.txt", "mine")
        before = self.read("out/summary.json")
        self.refused("run life --out out", "--force")
        self.refused("run life --out out --force --set params.width=0", "width")
        self.assertEqual(self.read("out/summary.json"), before)
        self.assertEqual(self.summary("life --steps 4")["steps"], 4)
        self.assertEqual(self.read("out/notes.txt"), "mine")

    def test_the_written_scenario_repeats_the_run(self):
        first = self.summary("dilemma --strategy sequential --set order=shuffled --steps 3",
                             "--seed 18446744073709551615 --set params.defectors=0.30000000000000004")
        self.hyla("run out/scenario.cfg --out again")
        self.assertEqual(json.loads(self.read("again/summary.json"))["digest"], first["digest"])
        self.assertEqual(self.read("again/scenario.cfg"), self.read("out/scenario.cfg"))
        self.assertIn("0.30000000000000004", self.read("out/scenario.cfg"))

    def test_written_agents_read_back_exactly(self):
        for model in "life", "heroes --set params.agents=200", "wolfsheep", "treefrogs", "schelling":
            with self.subTest(model):
                self.summary(model, "--steps 3")
                written = self.write("start.csv", self.read("out/agents.csv")).read_text()
                done = self.hyla("run", model, "--steps 0 --set input.agents=start.csv --force --out out")
                self.assertEqual((self.read("out/agents.csv"), done.stderr), (written, ""))

    def test_a_second_run_is_kept_out_of_a_folder_in_use(self):
        self.start("run life --steps 1e12 --out out --threads 1")
        self.wait_until((self.folder / "out/metrics.csv").exists)
        self.refused("run life --out out --force", "another run")
        self.refused("run --resume out", "another run")


class Terminal(CommandTest):
    def test_a_terminal_gets_a_bar_and_then_the_summary(self):
        screen, line = pty.openpty()
        self.addCleanup(os.close, screen)
        self.addCleanup(os.close, line)
        process = self.start("run life --steps 1e9 --threads 1", stderr=line)
        shown = b""
        while not re.search(rb"\[[#.]+\] \d+/1000000000 steps +[\d.]+/s +[\d.]+ \w+ left", shown):
            self.assertTrue(select.select([screen], [], [], PATIENCE)[0], shown)
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        self.assertRegex(self.finish(process).stdout, r"^life, parallel, seed 1: \d+ steps")


if __name__ == "__main__":
    unittest.main()
