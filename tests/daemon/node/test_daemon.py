"""Who gets in, what is refused, and that the daemon serves on afterwards."""
import contextlib
import os
import re
import shutil
import signal
import socket
import struct
import subprocess
import time
import unittest
from pathlib import Path

import msgpack
import zmq
import zmq.auth

from lab import BIRDS, HERE, PATIENCE, Lab, addresses, settings, until

LIFE = ["life", "--steps", 3]
UNRULY = HERE / "unruly.c"
REFUSAL, LAUNCH, RUNS, UPLOAD, ANSWER = 1, 3, 5, 6, 13


def frame(kind, body=b"", protocol=1, offset=0):
    return msgpack.packb([protocol, kind, 0, 7, offset, 0, 0, 0, 1, 0, body])


class Serving(Lab):
    def assert_serves(self, node, env=None):
        self.assertEqual(
            self.summary(*LIFE, "--nodes", node.address, env=env)["digest"], self.summary(*LIFE)["digest"]
        )


class Keys(Serving):
    def test_a_stranger_gets_in_only_while_authorised(self):
        node, stranger = self.node(), self.new_user()
        own, theirs = (self.hyla("keys", "show", env=env).stdout.strip() for env in (self.env, stranger))
        self.assertIn(
            "do not trust each other's keys", self.failure(*LIFE, "--nodes", node.address, env=stranger)
        )
        self.hyla("keys", "authorise", own, env=stranger)
        for said in (
            self.failure(*LIFE, "--nodes", node.address, env=stranger),
            self.hyla("status", "--nodes", node.address, env=stranger, status=1).stderr,
        ):
            self.assertIn(f"{node.address} refused your key", said)
            self.assertIn(f"hyla keys authorise {theirs}", said)
        self.assertIn(theirs, node.log.read_text())
        self.hyla("keys", "authorise", Path(stranger["XDG_CONFIG_HOME"], "hyla/own.key"), "guest")
        self.assertEqual(self.hyla("keys").stdout, f"{own}  own\n{theirs}  guest\n")
        self.assert_serves(node, stranger)
        self.hyla("keys", "revoke", "guest")
        self.assertIn("refused your key", self.failure(*LIFE, "--nodes", node.address, env=stranger))
        self.assert_serves(node)

    def test_nodes_need_to_trust_the_client_and_not_each_other(self):
        nodes = []
        for owner in (self.new_user(), self.new_user()):
            self.hyla("keys", "authorise", self.hyla("keys", "show").stdout.strip(), env=owner)
            self.hyla("keys", "authorise", self.hyla("keys", "show", env=owner).stdout.strip())
            nodes.append(self.node(env=owner))
        self.assertEqual(
            self.summary(*LIFE, "--nodes", addresses(nodes))["digest"], self.summary(*LIFE)["digest"]
        )

    def test_mistakes_are_bad_input(self):
        for words, said in [
            (["authorise", "abc"], "neither a file nor a key"),
            (["revoke", "x"], "not authorised"),
            (["shwo"], "show"),
            (["revoke"], "NAME|KEY"),
        ]:
            self.assertIn(said, self.hyla("keys", *words, status=2).stderr)


class Frames(Serving):
    def connect(self, node, secure=True):
        context = zmq.Context()
        self.addCleanup(context.destroy, 0)
        line = context.socket(zmq.DEALER)
        line.rcvtimeo, line.routing_id = PATIENCE * 1000, b"h" + struct.pack("<Q", 7)
        if secure:
            public, secret = zmq.auth.load_certificate(
                Path(self.env["XDG_CONFIG_HOME"], "hyla/own.key_secret")
            )
            line.curve_publickey, line.curve_secretkey, line.curve_serverkey = public, secret, public
        events = line.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        line.connect(node.address)
        self.addCleanup(lambda: (line.disable_monitor(), events.close(0), line.close(0)))
        return line, events

    def test_a_plain_client_is_cut_off(self):
        node = self.node()
        line, events = self.connect(node, secure=False)
        line.send(frame(RUNS))
        self.assertTrue(events.poll(PATIENCE * 1000))
        self.assertFalse(line.poll(0))
        with socket.create_connection(("127.0.0.1", int(node.address.rsplit(":", 1)[1])), PATIENCE) as raw:
            raw.sendall(b"GET / HTTP/1.0\r\n\r\n")
            with contextlib.suppress(ConnectionResetError), raw.makefile("rb") as answer:
                self.assertLessEqual(len(answer.read()), 64, "more than ZeroMQ's greeting")
        self.assert_serves(node)

    def test_bad_frames_are_refused_with_the_cause(self):
        node = self.node()
        line, events = self.connect(node)
        for parts, cause in [
            ([frame(RUNS)[:-3]], b"not a frame"),
            ([b"\xdd\xff\xff\xff\xff"], b"not a frame"),
            ([frame(RUNS)[:-2] + b"\xc6\xff\xff\xff\xff"], b"not a frame"),
            ([b""], b"not a frame"),
            ([frame(RUNS), b"more"], b"not a frame"),
            ([frame(RUNS, protocol=2)], b"another version"),
            ([frame(LAUNCH, b"short")], b"malformed"),
            ([frame(UPLOAD, struct.pack("<Q", 1) + b"late", offset=9)], b"lost the first part"),
            ([frame(999)], b"does not know"),
        ]:
            line.send_multipart(parts)
            answer = msgpack.unpackb(line.recv())
            self.assertEqual(answer[1], REFUSAL)
            self.assertIn(cause, answer[-1])
        line.send(frame(RUNS))
        self.assertEqual(msgpack.unpackb(line.recv())[1], ANSWER)
        line.send(frame(RUNS, bytes(1 << 20)))
        self.assertTrue(events.poll(PATIENCE * 1000))
        self.assert_serves(node)

    def test_an_upload_that_was_given_up_is_removed(self):
        node = self.node()
        line, _ = self.connect(node)

        def answered(request: bytes) -> bool:
            line.send(request)
            return msgpack.unpackb(line.recv())[1] == ANSWER

        for run in (1, 2):
            self.assertTrue(answered(frame(UPLOAD, struct.pack("<Q", run) + b"half")))
        old, fresh = sorted(node.state.glob("runs/*/upload"))
        os.utime(old, (0, time.time() - 3600))
        until(lambda: answered(frame(RUNS)) and not old.parent.exists(), "the upload to go")
        self.assertTrue(fresh.exists())


class Models(Serving):
    def test_a_node_runs_only_the_models_it_was_given(self):
        shelf, changed = self.new_path("models"), self.new_path("mine")
        for folder in (shelf, changed):
            folder.mkdir()
            shutil.copy(UNRULY, folder)
        (changed / "unruly.c").write_text(UNRULY.read_text().replace("+= hy_id_of", "-= hy_id_of"))
        plain, stocked, open_ = self.node(), self.node("--models", shelf), self.node("--accept-models")
        said = self.failure(UNRULY, "--nodes", addresses([stocked, plain]))
        self.assertIn(f"{plain.address} refused the run: it does not have the model unruly.c", said)
        self.assertIn("differs from yours", self.failure(changed / "unruly.c", "--nodes", stocked.address))
        self.assertEqual(
            self.summary(UNRULY, "--nodes", addresses([stocked, open_]))["digest"],
            self.summary(UNRULY)["digest"],
        )

    def test_source_that_is_sent_again_is_not_compiled_again(self):
        cache = self.new_path("cache")
        node = self.node("--accept-models", env=self.env | {"XDG_CACHE_HOME": str(cache)})
        objects = set()
        for _ in range(2):
            self.summary(UNRULY, "--nodes", node.address)
            objects |= {(path, path.stat().st_mtime_ns) for path in cache.rglob("*.so")}
        self.assertEqual(len(objects), 1)

    @unittest.skipIf(os.environ.get("HYLA_SANITIZER"), "a sanitizer must be the first library")
    def test_a_maths_library_that_rounds_differently_is_refused(self):
        source, library = self.folder / "cbrt.c", self.folder / "cbrt.so"
        source.write_text(
            "#include <math.h>\ndouble cbrt(double x) { return copysign(pow(fabs(x), 1. / 3), x); }\n"
        )
        subprocess.run(["cc", "-shared", "-fPIC", "-fno-builtin", source, "-o", library, "-lm"], check=True)
        node = self.node(env=self.env | {"LD_PRELOAD": str(library)})
        self.assertIn(
            f"{node.address} refused the run: its maths library", self.failure(*LIFE, "--nodes", node.address)
        )

    def test_a_crash_fails_that_run_alone(self):
        nodes = self.nodes(2, "--accept-models")
        other = self.start(BIRDS, nodes)
        said = self.failure(UNRULY, *settings(params__crash="true"), "--nodes", addresses(nodes))
        self.assertRegex(said, r"node tcp://127.0.0.1:\d+: .*crashed.*99")
        self.assertEqual(other.advance()["attempts"], 1)
        other.stop()
        self.assert_as_alone(BIRDS, other.folder)

    def test_a_stuck_model_can_be_stopped_by_force(self):
        node = self.node("--accept-models")
        run = self.start([UNRULY], [node], *settings(params__spin="true"), detached=True)
        self.assertEqual(run.order("stop", "--force")["state"], "failed")
        until(lambda: not node.children(), "its processes to end")

    def test_a_stuck_model_ends_when_its_command_is_killed(self):
        node = self.node("--accept-models")
        run = self.start([UNRULY], [node], *settings(params__spin="true", plan__node_timeout=2))
        run.process.kill()
        until(lambda: not node.children(), "the worker to end")


class Limits(Serving):
    def test_a_run_too_many_is_refused_until_there_is_room(self):
        node = self.node("--runs", 1)
        run = self.start(BIRDS, [node])
        self.assertIn("limit of 1 run at once", self.failure(*LIFE, "--nodes", node.address))
        run.stop()
        self.assert_serves(node)

    def test_memory_is_limited_before_and_during_a_run(self):
        node = self.node("--memory", "300M", "--accept-models")
        self.assertIn(
            "over its memory limit of 300 MB",
            self.failure("rumor", *settings(params__agents=10**9), "--nodes", node.address),
        )
        self.assertIn(
            "went over the node's memory limit",
            self.failure(UNRULY, *settings(params__hoard="true"), "--nodes", node.address),
        )
        self.assert_serves(node)

    def test_nodes_share_the_memory_of_a_run_only_in_lockstep(self):
        nodes = self.nodes(2, "--memory", "1M")

        def share(schedule: str, count: int) -> int:
            words = settings(params__birds=10**6, plan__schedule=schedule)
            said = self.failure("flocking", *words, "--nodes", addresses(nodes[:count]))
            return int(re.search(r"needs about (\d+) MB", said)[1])

        self.assertAlmostEqual(share("lockstep", 2), share("lockstep", 1) / 2, delta=1)
        self.assertEqual(share("horizon", 2), share("horizon", 1))


class Starting(Serving):
    def test_settings_come_from_a_file_and_flags_override_them(self):
        config = self.folder / "node.cfg"
        sample = (HERE.parents[2] / "packaging/node.cfg").read_text().replace(":7400", ":*")
        config.write_text(sample.replace("runs = 32", 'memory = "1M"'), encoding="utf-16", newline="\r\n")
        self.assertIn(
            "limit of 1 MB", self.failure("rumor", "--nodes", self.node("--config", config).address)
        )
        self.assert_serves(self.node("--config", config, "--memory", "1G"))

    def test_bad_settings_are_named(self):
        config, node = self.folder / "node.cfg", self.node()
        config.write_text("runs = 2;\nmemroy = 1;\n")
        free = ["--listen", "tcp://127.0.0.1:*"]
        for words, status, said in [
            ([*free, "--config", config], 2, 'node.cfg:2: a node has no setting "memroy"'),
            ([*free, "--memory", "lots"], 2, "such as 500M"),
            ([*free, "--models", "absent"], 2, "absent"),
            ([*free, "--state", node.state], 2, "another node uses it"),
            (["--listen", "tcp://127.0.0.1:7203x"], 2, "65535"),
            (["--listen", node.address], 1, "in use"),
        ]:
            self.assertIn(said, self.hyla("node", *words, status=status).stderr)

    def test_sigterm_ends_it_cleanly(self):
        node = self.node()
        self.assert_serves(node)
        node.process.send_signal(signal.SIGTERM)
        self.assertEqual(node.process.wait(PATIENCE), 0)
        self.assertEqual(node.process.stdout.read(), "")
        self.assertEqual(os.listdir(node.state), ["lock"])

    def test_a_node_that_never_answers_fails_the_run_by_its_address(self):
        node = self.node()
        with socket.create_server(("127.0.0.1", 0)) as deaf:
            address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
            began = time.monotonic()
            said = self.failure(
                *LIFE, "--nodes", f"{node.address},{address}", *settings(plan__node_timeout=2)
            )
        self.assertIn(f"node {address} does not answer", said)
        self.assertLess(time.monotonic() - began, 15)
        self.assert_serves(node)


if __name__ == "__main__":
    unittest.main()
