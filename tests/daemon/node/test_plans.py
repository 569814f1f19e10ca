"""Nodes change no result."""
import itertools
import os
import re
import signal
import subprocess
import unittest

from lab import BIRDS, ENDLESS, HERE, HYLA, PATIENCE, Lab, addresses, children, running, settings, until

SMALL = {
    "dilemma": dict(size=31),
    "flocking": dict(birds=400, width=150),
    "heroes": dict(agents=300),
    "life": dict(width=40, height=30),
    "rumor": dict(agents=3000, cross=0.3),
    "schelling": dict(size=30, agents=700),
    "sirs": dict(size=30),
    "treefrogs": {},
    "wealth": dict(agents=500),
    "wildfire": dict(width=40, height=40),
    "wolfsheep": dict(size=40, sheep=300, wolves=60),
}
EVENTS = {"phold": dict(processes=200), "regions": dict(regions=16, people=500)}
CASES = HERE.parents[1] / "cases"


def small(model):
    params = (SMALL | EVENTS)[model]
    return [model, "--steps", 12, *settings(**{f"params__{name}": value for name, value in params.items()})]


def results(summary):
    return {key: summary[key] for key in ("digest", "steps", "agents", "updates", "pending", "metrics")}


class Plans(Lab):
    def test_every_model_keeps_its_digest_on_2_3_and_8_nodes(self):
        """With HYLA_THOROUGH set, under each sync and split; otherwise these take turns."""
        bundled = re.findall(r"^\s*([a-z]+)\s{2}", self.hyla("models").stdout, re.MULTILINE)
        self.assertCountEqual(bundled, SMALL | EVENTS)
        nodes = self.nodes(8)
        methods = list(itertools.product(["watches", "requests"], ["auto", "random"]))
        turns = itertools.cycle(methods)
        for model in SMALL:
            expected = results(self.summary(*small(model)))
            for count in (2, 3, 8):
                for sync, split in methods if os.environ.get("HYLA_THOROUGH") else [next(turns)]:
                    with self.subTest(model=model, nodes=count, sync=sync, split=split):
                        spread = self.summary(
                            *small(model),
                            "--nodes",
                            addresses(nodes[:count]),
                            *settings(plan__sync=sync, plan__split=split),
                        )
                        self.assertEqual(results(spread), expected)
                        self.assertGreater(spread["traffic"]["bytes"], 0)

    def test_what_cannot_be_spread_runs_on_one_node_and_says_so(self):
        nodes = self.nodes(2)
        for words in [[*small("schelling"), "--strategy", "sequential"], *map(small, EVENTS)]:
            folder = self.new_path("run")
            said = self.hyla("run", *words, "--nodes", addresses(nodes), "--out", folder).stderr
            self.assertIn(f"runs on one of the 2 nodes: {nodes[0].address}", said)
            self.assert_as_alone(words, folder)

    def test_wealth_keeps_its_coins_without_a_repeatable_strategy(self):
        nodes = self.nodes(3)
        for strategy in ("concurrent", "actor"):
            summary = self.summary(*small("wealth"), "--strategy", strategy, "--nodes", addresses(nodes))
            self.assertEqual(summary["metrics"]["coins"] + summary["pending"], 500)

    def test_input_travels_with_the_run(self):
        links = self.folder / "ring.edgelist"
        links.write_text("".join(f"{i} {(i + 1) % 30000}\n" for i in range(30000)))
        nodes = self.nodes(3, env=self.env | {"XDG_CACHE_HOME": "/nonexistent"})
        for words in (
            ["flocking", *settings(input__agents=CASES / "flocking.csv")],
            ["wildfire", *settings(input__layers__fuel=CASES / "forest.asc")],
            ["rumor", *settings(input__links=links)],
        ):
            folder = self.new_path("run")
            self.summary(*words, "--steps", 8, "--nodes", addresses(nodes), folder=folder)
            self.assert_as_alone(words, folder)

    def test_a_slow_network_and_other_schedules_change_nothing(self):
        nodes = self.nodes(3)
        expected = self.summary(*small("flocking"))["digest"]
        for schedule in ("lockstep", "horizon", "resplit"):
            summary = self.summary(
                *small("flocking"),
                "--nodes",
                addresses(nodes),
                *settings(plan__schedule=schedule, plan__link_delay=0.002),
            )
            self.assertEqual(summary["digest"], expected)
            self.assertGreater(summary["seconds"], 0.002)

    def test_a_checkpoint_moves_between_one_machine_and_nodes(self):
        folder = self.new_path("run")
        self.summary(*BIRDS, "--steps", 4, *settings(output__checkpoint_every=4), folder=folder)
        self.hyla("run", "--resume", folder, "--steps", 10, "--nodes", 3)
        self.assertTrue((folder / "checkpoint-10.hyla").exists())
        self.hyla("run", "--resume", folder, "--steps", 13, "--set", "plan.nodes=")
        self.assert_as_alone(BIRDS, folder)


class LocalNodes(Lab):
    def test_they_run_the_users_own_model(self):
        model = HERE / "unruly.c"
        self.assertEqual(results(self.summary(model, "--nodes", 2)), results(self.summary(model)))
        self.assertEqual(os.listdir(self.env["TMPDIR"]), [])

    def test_they_share_the_cores_unless_only_one_works(self):
        cores = len(os.sched_getaffinity(0))
        self.assertEqual(self.summary(*small("phold"), "--nodes", 2)["threads"], cores)
        self.assertEqual(self.summary(*small("life"), "--nodes", 2)["threads"], max(1, cores // 2))

    def test_they_end_with_the_command_however_it_ends(self):
        for number in (signal.SIGINT, signal.SIGKILL):
            folder = self.new_path("run")
            command = self.spawn(
                [HYLA, "run", *BIRDS, "--steps", ENDLESS, "--nodes", 3, "--out", folder],
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            until(
                lambda: (folder / "metrics.csv").exists() and (folder / "metrics.csv").stat().st_size > 100,
                "rows",
            )
            daemons = children(command.pid)
            started = daemons + [worker for daemon in daemons for worker in children(daemon)]
            self.assertEqual(len(started), 6)
            command.send_signal(number)
            status = command.wait(PATIENCE)
            until(lambda: not any(map(running, started)), "the nodes to end")
            if number == signal.SIGINT:
                self.assertEqual(status, 0)
                self.assert_as_alone(BIRDS, folder)
                self.assertTrue(list(folder.glob("checkpoint-*.hyla")))

    def test_bad_lists_of_nodes_are_bad_input(self):
        for nodes, words in [("0", "from 1 to 256"), ("257", "from 1 to 256"), ("127.0.0.1:99999", "65535")]:
            self.assertIn(words, self.failure("life", "--nodes", nodes, status=2))
        self.assertIn("start hyla node", self.failure("life", "--nodes", 2, "--detach", status=2))


if __name__ == "__main__":
    unittest.main()
