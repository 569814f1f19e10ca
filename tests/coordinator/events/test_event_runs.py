"""Event runs through the hyla program."""
import itertools
import json
import re
import resource
import signal
import unittest
import urllib.request

from command import PATIENCE, ROOT, SANITIZED, CommandTest

SMALL = ROOT / "examples/regions/small.cfg"
TIED = ROOT / "examples/phold/tied.cfg"
SERIAL = "--set plan.schedule=serial"


def scenes(lines):
    """Gives each frame of a feed as its step and every agent's fields."""
    agents = {}
    for message in map(json.loads, lines):
        if message["kind"] == "frame":
            agents = agents | {agent["id"]: agent["fields"] for agent in message["agents"]}
            yield message["step"], agents


class EventRuns(CommandTest):
    def results(self, folder="out"):
        summary = json.loads(self.read(f"{folder}/summary.json"))
        return [{key: summary[key] for key in ("steps", "digest", "committed", "pending", "metrics")},
                self.read(f"{folder}/metrics.csv"), self.read(f"{folder}/agents.csv")]

    def serial_results(self, *scenario):
        self.assertEqual(self.summary(*scenario, SERIAL)["rolled_back"], 0)
        return self.results()

    def test_every_balancer_writes_the_serial_files(self):
        rolled_back = 0
        for scenario in (SMALL, "--steps 12"), (TIED, "--steps 40 --set params.processes=300"):
            expected = self.serial_results(*scenario)
            for threads, balance in zip((2, 8, 4, 2, 4), "auto round_robin workload groups medoids".split()):
                with self.subTest(scenario=scenario, balance=balance):
                    plan = f"--threads {threads} --set plan.balance={balance}"
                    rolled_back += self.summary(*scenario, plan)["rolled_back"]
                    self.assertEqual(self.results(), expected)
        self.assertGreater(rolled_back, 0)

    def test_a_serial_run_reports_one_thread(self):
        summary = self.summary(SMALL, "--steps 1 --threads 2 --set plan.schedule=serial")
        self.assertEqual(summary["threads"], 1)

    def test_a_killed_run_resumes_under_another_plan(self):
        run = self.start("run", SMALL, "--steps 1e9 --threads 2 --out part --set output.checkpoint_every=5")
        self.wait_until(lambda: list(self.folder.glob("part/checkpoint-*")))
        run.kill()
        run.wait()
        steps = 4 + max(int(path.stem.split("-")[1]) for path in self.folder.glob("part/checkpoint-*"))
        self.hyla(f"run --resume part --steps {steps} --threads 3 --set plan.balance=groups")
        self.assertEqual(self.results("part"), self.serial_results(SMALL, f"--steps {steps}"))

    def test_an_interrupted_run_leaves_committed_state_only(self):
        run = self.start("run", SMALL, "--steps 1e9 --threads 4 --out part --json")
        self.wait_until(lambda: (self.folder / "part/metrics.csv").exists() and self.rows("part/metrics.csv"))
        run.send_signal(signal.SIGINT)
        steps = json.loads(self.finish(run).stdout)["steps"]
        self.assertEqual(self.results("part"), self.serial_results(SMALL, f"--steps {steps}"))

    def test_given_nodes_it_takes_one_and_says_so(self):
        done = self.hyla("run", SMALL, "--steps 8 --nodes 2 --threads 2 --out spread",
                         "--set output.checkpoint_every=8")
        self.assertIn("runs on one of the 2 nodes", done.stderr)
        self.assertEqual(self.results("spread"), self.serial_results(SMALL, "--steps 8"))
        self.hyla("run --resume spread --steps 11 --nodes 3")
        self.assertEqual(self.results("spread"), self.serial_results(SMALL, "--steps 11"))

    def test_a_sweep_gives_the_digests_of_single_runs(self):
        self.hyla("sweep", SMALL, "--steps 5 --vary params.in_place=0.25,0.75 --seeds 2 --out sweep")
        rows = self.rows("sweep/results.csv")
        self.assertEqual(len({row["digest"] for row in rows}), 4)
        for row in rows:
            single = self.summary(SMALL, f"--steps 5 --seed {row['seed']} --threads 2",
                                  f"--set params.in_place={row['params.in_place']}")
            self.assertEqual((row["digest"], int(row["events"])), (single["digest"], single["committed"]))

    def test_a_watcher_sees_only_states_that_the_serial_run_has(self):
        address = f"ipc://{self.folder}/feed"
        run = self.start("run", SMALL, f"--steps 1e9 --threads 4 --out live --feed {address} --watch")
        page = re.search(r"http://127\.0\.0\.1:\S+", run.stderr.readline())[0]
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        self.assertIn(address, run.stderr.readline())
        watcher = self.start("watch", address, "--json")
        seen = dict(itertools.islice(scenes(watcher.stdout), 5))
        with direct.open(page, timeout=PATIENCE) as reply:
            self.assertEqual(reply.status, 200)
        watcher.kill()
        run.send_signal(signal.SIGINT)
        self.finish(run)
        self.assertGreater(max(seen), 0)
        self.summary(SMALL, SERIAL, f"--steps {max(seen)} --set output.record=true")
        expected = dict(scenes(self.hyla("watch out --json").stdout.splitlines()))
        self.assertEqual(seen, {step: expected[step] for step in seen})

    @unittest.skipIf(SANITIZED, "the sanitizers need more address space than the limit")
    def test_too_many_people_end_the_run_with_a_message(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_AS, (600 << 20, 600 << 20))
        done = self.hyla("run regions --threads 2", status=1, preexec_fn=limit)
        self.assertIn("out of memory after time 0", done.stderr)


if __name__ == "__main__":
    unittest.main()
