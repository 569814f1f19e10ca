"""The feed, through the Python client and `hyla watch --json`."""
import json
import re
import signal
import unittest
from pathlib import Path

import msgpack
import zmq
import zmq.auth
from watching import ENDLESS, REEF, SANITIZED, Copy, WatchTest, as_line, hyla_feed


def resident_bytes(process):
    return 1024 * int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1])


class Feed(WatchTest):
    def await_message(self, feed, wanted):
        while True:
            feed.send(b"next")
            for message in msgpack.unpackb(feed.recv()):
                if wanted.items() <= message.items():
                    return message

    def join_midway(self, *words, frames=4):
        """Joins a run that is under way, follows a few frames, has it stop, and follows it to the end."""
        run, address = self.start_feed(*words, ENDLESS)
        self.wait_until(lambda: self.last_step() > 2)
        copy, rows = Copy(), {}
        for message in hyla_feed.watch(address):
            if message["kind"] == "schema":
                schema = message
            elif message["kind"] == "metrics":
                rows.update(zip(message["step"].tolist(), zip(*message["values"].values())))
            elif message["kind"] == "frame":
                copy.take(as_line(message, schema))
                if len(copy.frames) == frames:
                    run.send_signal(signal.SIGINT)
        summary = json.loads(self.finish(run).stdout)
        self.assertEqual((message["ended"], message["digest"]), ("stopped", summary["digest"]))
        self.assertGreater(copy.steps[0], 2)
        self.assertEqual(copy.steps[-1], summary["steps"])
        self.assertEqual(list(rows[summary["steps"]]), list(summary["metrics"].values()))
        self.assert_rebuilds(copy)
        return copy, summary

    def test_a_late_client_rebuilds_agents_csv_with_births_and_deaths(self):
        for plan, nodes in (("", 1), ("--nodes 3", 3), ("--strategy sequential", 1)):
            with self.subTest(plan):
                copy, summary = self.join_midway(REEF, "--set params.fish=300", plan)
                self.assertGreater(min(copy.births, copy.deaths), 0)
                self.assertFalse(any(frame["partial"] for frame in copy.frames))
                self.assertEqual(sum(copy.layers["plankton"].values()), summary["metrics"]["plankton"])
                owners = [agent["node"] for agent in copy.agents.values()]
                self.assertEqual([owners.count(node) for node in range(nodes)],
                                 [node["agents"] for node in summary["nodes"]])

    def test_every_other_strategy_and_schedule_feeds_too(self):
        for words in ("heroes --set params.agents=300 --strategy concurrent", "phold",
                      "heroes --set params.agents=300 --strategy actor",
                      "flocking --nodes 2 --set plan.schedule=horizon"):
            with self.subTest(words):
                self.join_midway(words)

    def test_a_run_to_a_goal_gives_each_agent_its_own_step(self):
        run, address = self.start_feed("treefrogs --set plan.schedule=horizon --set params.goal=3 --paused")
        copy = Copy()
        for message in hyla_feed.watch(address, resume=True):
            if message["kind"] == "schema":
                schema = message
            elif message["kind"] == "frame":
                copy.take(as_line(message, schema))
        self.finish(run)
        self.assertEqual(copy.frames[0]["step"], 0)
        steps = {int(row["id"]): int(row["step"]) for row in self.rows("out/agents.csv")}
        self.assertGreater(len(set(steps.values())), 1)
        self.assertEqual({number: agent["step"] for number, agent in copy.agents.items()}, steps)

    def test_the_client_gives_up_when_no_feed_answers(self):
        with self.assertRaises(zmq.Again):
            next(hyla_feed.watch(f"ipc://{self.folder}/absent", timeout=0.05))

    def test_watching_changes_no_digest(self):
        for plan in ("--threads 1", "--nodes 3"):
            words = (REEF, "--steps 200", plan)
            expected = self.summary(*words)["digest"]
            self.assertEqual(self.summary(*words, "--set output.record=true")["digest"], expected)
            for reads in (True, False):
                run, address = self.start_feed(*words, "--watch --paused")
                feed = self.dealer(address)
                feed.send(b"next")
                feed.send(b"resume")
                if reads:
                    self.await_message(feed, {"kind": "end"})
                self.assertEqual(json.loads(self.finish(run).stdout)["digest"], expected)

    @unittest.skipIf(SANITIZED, "the sanitizer keeps freed memory")
    def test_a_subscriber_that_never_reads_leaves_memory_flat(self):
        run, address = self.start_feed("heroes --set params.agents=50000 --threads 1", ENDLESS)
        deaf, other = self.dealer(address, rcvhwm=1, rcvbuf=4096), self.dealer(address)
        sizes = []
        for _ in range(60):
            deaf.send(b"next")
            frame = self.await_message(other, {"kind": "frame"})
            sizes.append(resident_bytes(run))
        # Queued, the last 40 frames would be 40 times this.
        self.assertLess(max(sizes[20:]) - max(sizes[:20]), 5 * len(msgpack.packb(frame)))

    def test_a_slow_subscriber_sees_the_gap_and_gets_each_agent_once(self):
        run, address = self.start_feed(REEF, "--paused")
        slow, quick = self.dealer(address), self.dealer(address)
        schema = self.await_message(quick, {"kind": "schema"})
        copy = Copy()
        for step in range(6):
            if step:
                self.await_message(quick, {"kind": "frame", "step": step})
            if step in (0, 5):
                frame = self.await_message(slow, {"kind": "frame", "step": step})
                copy.take(as_line(hyla_feed.decode(frame, schema), schema))
            quick.send(b"step")
        self.assertEqual((frame["sequence"] - frame["since"], frame["whole"]), (5, False))
        self.assertLess(len(frame["agents"][0]["id"]) // 8, 12 * 12 / 2)
        self.hyla("run", REEF, "--steps 5 --out five")
        self.assert_rebuilds(copy, "five")

    def test_requests_that_mean_nothing_are_ignored(self):
        run, address = self.start_feed("life --paused")
        feed = self.dealer(address)
        for request in (b"", b"\xff" * 100, b"pace -1", b"pace nan", b"resume now", b"seek 3"):
            feed.send(request)
        feed.send(b"pace 7")
        self.assertTrue(self.await_message(feed, {"kind": "state", "pace": 7})["paused"])

    def test_hyla_watch_prints_json_lines_to_the_end(self):
        run, address = self.start_feed(REEF, "--paused", address="ipc://feed.sock")
        watcher = self.start("watch --json", address)
        first = watcher.stdout.readline()
        self.dealer(f"ipc://{self.folder}/feed.sock").send(b"resume")
        copy = Copy()
        messages = copy.take_lines(first + watcher.stdout.read())
        self.finish(watcher)
        self.assertEqual(messages[-1]["digest"], json.loads(self.finish(run).stdout)["digest"])
        self.assertEqual(messages[0]["help"], '<img src=x onerror="alert(1)"> & caf\u00e9')
        rows = [{"step": row["step"]} | row["values"] for row in messages if row["kind"] == "metrics"]
        self.assertEqual(rows,
                         [{name: float(text) for name,
                           text in row.items()} for row in self.rows("out/metrics.csv")])
        self.assert_rebuilds(copy)
        self.assertFalse((self.folder / "feed.sock").exists())

    def test_hyla_watch_reports_a_failed_run_and_a_killed_one(self):
        for kill, phrase in ((False, "the tide went <out>"), (True, "was lost before the run ended")):
            run, address = self.start_feed(REEF, "--set params.fail_at=3 --paused")
            watcher = self.start("watch --json", address)
            watcher.stdout.readline()
            run.kill() if kill else self.dealer(address).send(b"resume")
            self.assertIn(phrase, self.finish(watcher, 1).stderr)
            run.wait()

    def test_hyla_watch_attaches_to_a_detached_run(self):
        daemon = self.start("node --listen tcp://127.0.0.1:*")
        self.addCleanup(daemon.wait)
        self.addCleanup(daemon.terminate)
        node = re.search(r"tcp://[\d.]+:\d+", daemon.stdout.readline())[0]
        name = self.hyla("run wolfsheep --detach --paused --steps 30 --nodes", node).stdout.strip()
        watcher = self.start("watch --json", name)
        text = ""
        while '"kind":"frame"' not in text:
            text += watcher.stdout.readline() or self.fail(watcher.stderr.read())
        self.hyla("resume", name)
        copy = Copy()
        self.assertEqual(copy.take_lines(text + watcher.stdout.read())[-1]["ended"], "steps")
        self.finish(watcher)
        self.hyla("fetch", name, "--out out")
        self.assert_rebuilds(copy)

    def test_only_trusted_keys_get_a_feed_that_is_not_on_a_loopback_address(self):
        # Named by its interface, the feed takes keys, yet it stays on this machine.
        run, address = self.start_feed("life --paused", address="tcp://lo:*")
        address = address.replace("lo:", "127.0.0.1:")
        certificate = Path(self.environment["XDG_CONFIG_HOME"], "hyla/own.key_secret")
        public, secret = zmq.auth.load_certificate(certificate)
        stranger = dict(zip(("curve_publickey", "curve_secretkey"), zmq.curve_keypair()),
                        curve_serverkey=public)
        refused = [self.dealer(address), self.dealer(address, **stranger)]
        for feed in refused:
            feed.send(b"next", zmq.DONTWAIT) if feed.poll(0, zmq.POLLOUT) else None
        self.assertEqual(next(hyla_feed.watch(address, (public, secret, public)))["model"], "life")
        self.assertEqual(json.loads(self.start("watch --json", address).stdout.readline())["model"], "life")
        self.assertEqual([feed.poll(0) for feed in refused], [0, 0])

    def test_bad_addresses_are_refused_and_leave_no_folder(self):
        self.write("taken", "mine")
        for address in ("tcp://127.0.0.1:99999", "7500", "udp://127.0.0.1:7500", "tcp://127.0.0.1"):
            self.refused(f"run life --out out --feed {address}", "write tcp://HOST:PORT")
        self.refused("run life --out out --feed ipc://taken", "taken exists")
        self.assertEqual(self.read("taken"), "mine")
        self.assertFalse((self.folder / "out").exists())
        self.refused("watch nowhere", "there is no folder")


if __name__ == "__main__":
    unittest.main()
