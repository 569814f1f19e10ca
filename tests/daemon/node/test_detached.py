"""Runs that a node coordinates, and the commands that act on them."""
import json
import resource
import shutil
import signal
import unittest

from lab import BIRDS, HERE, PATIENCE, Lab, addresses, can_make_hosts, send, settings, until
from slow_line import SlowLine


class Detached(Lab):
    def test_it_pauses_resumes_stops_and_is_fetched(self):
        nodes = self.nodes(2)
        run = self.start(BIRDS, nodes, detached=True)
        run.advance()
        paused = run.order("pause")
        self.assertEqual((paused["state"], paused["nodes"]), ("paused", [node.address for node in nodes]))
        self.hyla("fetch", run.id)
        self.assertFalse((run.folder / "summary.json").exists())
        self.assertEqual(
            (run.folder / "metrics.csv").read_text().splitlines()[-1].split(",")[0], str(paused["step"])
        )
        self.assertIn("has not ended", self.hyla("fetch", run.id, "--remove", status=2).stderr)
        for where in ([], ["--nodes", nodes[1].address]):
            self.assertIn(
                f"{run.id}  flocking  paused  step {paused['step']} of", self.hyla("status", *where).stdout
            )
        run.order("resume")
        run.advance()
        steps = run.stop()["steps"]
        self.assert_as_alone(BIRDS, run.folder)
        self.assertEqual(json.loads(self.hyla("status", "--nodes", addresses(nodes), "--json").stdout), [])
        self.hyla("run", "--resume", run.folder, "--steps", steps + 5, "--set", "plan.nodes=")
        self.assert_as_alone(BIRDS, run.folder)

    def test_its_whole_folder_comes_back_and_replaces_no_other(self):
        nodes = self.nodes(2)
        birds = self.folder / "birds.csv"
        birds.write_text("x,y,vx\n" + "".join(f"{i % 199 + .5},{i // 199 + .25},0.5\n" for i in range(12000)))
        words = [
            "flocking",
            "--steps",
            4,
            *settings(
                input__agents=birds,
                params__width=200,
                params__radius=2,
                output__frames_every=2,
                output__checkpoint_every=2,
            ),
        ]
        alone = self.new_path("run")
        digest = self.summary(*words, folder=alone)["digest"]
        run = self.hyla("run", *words, "--nodes", addresses(nodes), "--detach").stdout.strip()
        birds.unlink()
        fetched = self.folder / self.hyla("fetch", run, "--wait").stdout.strip()
        names = [
            sorted(str(path.relative_to(folder)) for path in folder.rglob("[!.]*"))
            for folder in (alone, fetched)
        ]
        self.assertEqual(*names)
        for name in ("agents.csv", "metrics.csv", "final.png", "frames/00000002.png"):
            self.assertTrue((alone / name).read_bytes() == (fetched / name).read_bytes(), name)
        self.assertIn(f"finished  step 4 of 4  digest {digest}", self.hyla("status", run).stdout)
        self.assertIn("--force", self.hyla("fetch", run, "--out", alone, status=2).stderr)
        self.hyla("run", "--resume", fetched, "--steps", 5, "--set", "plan.nodes=")
        self.assertIn("--force", self.hyla("fetch", run, status=2).stderr)
        self.assertIn("has ended", self.hyla("pause", run, status=1).stderr)
        words = ["rumor", "--steps", 1, "--set", "output.links=true"]
        self.summary(*words, folder=(alone := self.new_path("run")))
        run = self.hyla("run", *words, "--nodes", addresses(nodes), "--detach").stdout.strip()
        fetched = self.folder / self.hyla("fetch", run, "--wait").stdout.strip()
        self.assertTrue((alone / "final-links.csv").read_text() == (fetched / "final-links.csv").read_text())

    def test_a_folder_can_be_resumed_on_nodes(self):
        folder = self.new_path("run")
        self.summary(*BIRDS, "--steps", 5, *settings(output__checkpoint_every=5), folder=folder)
        run = self.hyla(
            "run", "--resume", folder, "--steps", 9, "--nodes", addresses(self.nodes(2)), "--detach"
        )
        self.hyla("fetch", run.stdout.strip(), "--wait")
        self.assertEqual(json.loads((folder / "summary.json").read_text())["steps"], 9)
        self.assert_as_alone(BIRDS, folder)

    def test_refusals_and_failures_reach_the_user(self):
        node, model = self.node("--accept-models"), HERE / "unruly.c"
        said = self.failure(model, "--nodes", addresses([node, self.node()]), "--detach")
        self.assertIn("does not have the model", said)
        self.assertEqual(list((node.state / "runs").iterdir()), [])
        run = self.hyla(
            "run", model, *settings(params__crash="true"), "--nodes", node.address, "--detach", "--paused"
        ).stdout.strip()
        self.hyla("resume", run, status=None)
        self.assertIn("crashed", self.hyla("fetch", run, "--wait", status=1).stderr)
        self.assertIn(
            "has no run", self.hyla("status", "0123456789ab", "--nodes", node.address, status=2).stderr
        )
        self.assertIn("--nodes", self.hyla("stop", "0123456789ab", status=2).stderr)
        self.assertIn("not a run's id", self.hyla("stop", "../x", status=2).stderr)

    def test_it_outlives_the_daemon_that_coordinates_it(self):
        first, second, third = self.nodes(3)
        run = self.start(BIRDS, [first, second], detached=True)
        run.order("join", third.address)
        step = run.order("pause")["step"]
        first.process.send_signal(signal.SIGTERM)
        self.assertEqual(first.process.wait(PATIENCE), 0)
        first.restart()
        status = run.until(lambda now: now["state"] == "paused", "the pause to be restored")
        self.assertEqual((status["step"], len(status["nodes"])), (step, 3))
        run.order("resume")
        run.advance()
        first.kill()
        first.restart()
        run.advance()
        (coordinator,) = first.children("coordinator")
        send(coordinator, signal.SIGKILL)
        until(lambda: first.children("coordinator") not in ([], [coordinator]), "a new coordinator")
        run.advance()
        run.stop()
        self.assert_as_alone(BIRDS, run.folder)

    def test_a_run_whose_end_cannot_be_written_has_failed_and_can_be_removed(self):
        node = self.node()
        run = self.start(BIRDS, [node], detached=True)
        run.order("pause")
        resource.prlimit(node.process.pid, resource.RLIMIT_FSIZE, (0, 0))
        send(node.children("coordinator")[0], signal.SIGKILL)
        until(lambda: json.loads(self.hyla("status", run.id, "--json").stdout)["state"] == "failed", "it")
        self.assertIn("full disk", self.hyla("fetch", run.id, "--remove", status=1).stderr)
        self.assertEqual(list((node.state / "runs").iterdir()), [])

    def test_a_slow_line_carries_a_fetched_file_once(self):
        node = self.node()
        run = self.hyla("run", "life", "--steps", 1, "--nodes", node.address, "--detach").stdout.strip()
        self.hyla("fetch", run, "--wait")
        contents = bytes(range(256)) * 1100
        for stored in (node.state / "runs" / run / "results").iterdir():
            stored.write_bytes(contents if stored.name == "agents.csv" else b"")
        with SlowLine(node.address, bytes_a_second=300_000) as line:
            self.hyla("fetch", run, "--nodes", line.address, "--out", "slowly")
        self.assertTrue((self.folder / "slowly/agents.csv").read_bytes() == contents)
        self.assertLess(line.carried, 1.2 * len(contents))

    def test_a_run_stored_in_format_1_goes_on_and_a_damaged_one_fails(self):
        node = self.node("--accept-models")
        node.kill()
        for name in ("00000000000a", "00000000000b"):
            stored = node.state / "runs" / name
            stored.mkdir(parents=True)
            shutil.copy(HERE / "format-1.job", stored / "job")
            (stored / "nodes").write_text(node.address)
        (stored / "job").write_bytes((stored / "job").read_bytes()[:100])
        node.restart()
        self.hyla("fetch", "00000000000a", "--wait", "--nodes", node.address)
        counts = (self.folder / "runs/00000000000a/agents.csv").read_text().split()[1:]
        self.assertEqual(counts, ["0,counter,5", "1,counter,17", "2,counter,29"])
        self.assertIn(
            "damaged", self.hyla("fetch", "00000000000b", "--wait", "--nodes", node.address, status=1).stderr
        )

    @unittest.skipUnless(can_make_hosts(), "needs the right to make network namespaces")
    def test_with_no_nodes_it_goes_to_the_default_address(self):
        self.hosts(0)
        self.node("--listen", "localhost")
        self.hyla("fetch", self.hyla("run", "life", "--detach").stdout.strip(), "--wait", "--out", "life")
        self.assert_as_alone(["life"], self.folder / "life")


if __name__ == "__main__":
    unittest.main()
