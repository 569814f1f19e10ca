"""Random faults, from a seed. HYLA_FAULTS sets how many, and HYLA_SEED which."""
import os
import random
import signal
import time
import unittest
from collections import Counter

from lab import BIRDS, PATIENCE, Lab, can_make_hosts, send, settings, until

TIMEOUT = 1.5
FAULTS_IN_A_RUN = 10
MODELS = [
    BIRDS,
    ["wealth", *settings(params__agents=5000)],
    [*BIRDS, *settings(plan__schedule="horizon")],
    ["wolfsheep", *settings(params__size=80, params__sheep=1500, params__wolves=100)],
    ["sirs", *settings(params__size=80, plan__sync="requests", plan__split="random")],
]


class Faults(Lab):
    """Each fault takes the members that may be harmed, and leaves the machines mended."""

    def await_loss(self, node):
        self.run_.advance(lambda now: node.address not in now["nodes"])

    def await_attempt(self, before):
        self.run_.advance(lambda now: now["attempts"] > before)

    def kill(self, node, *_):
        node.kill()
        if self.dice.random() < 0.5:
            self.await_loss(node)
        node.restart()
        self.await_attempt(self.status["attempts"])

    def kill_worker(self, node, *_):
        for worker in node.children("worker"):
            send(worker, signal.SIGKILL)
        self.await_attempt(self.status["attempts"])

    def kill_in_checkpoint(self, node, *_):
        def caught():
            node.signal_all(signal.SIGSTOP)
            attempts = sorted(node.state.glob(f"points/{self.run_.id}/*"))
            return attempts and (attempts[-1] / "unfinished.hyla").exists() or node.signal_all(signal.SIGCONT)

        until(caught, "a checkpoint")
        self.kill(node)

    def kill_in_recovery(self, node, other, *_):
        before = other.children("worker")
        for worker in node.children("worker"):
            send(worker, signal.SIGKILL)
        until(lambda: other.children("worker") != before, "the recovery")
        other.kill()
        other.restart()
        self.await_attempt(self.status["attempts"])

    def kill_two(self, node, other, *_):
        for victim in (node, other):
            victim.kill()
        for victim in (node, other):
            victim.restart()
        self.await_attempt(self.status["attempts"])

    def kill_coordinator(self, *_):
        self.home.kill()
        self.home.restart()

    def outlast(self, node):
        """Waits until the run has given the node up, or for a time that may be on either side of that."""
        if self.dice.random() < 0.5:
            self.await_loss(node)
        else:
            time.sleep(self.dice.uniform(0, 2 * TIMEOUT))

    def freeze(self, node, *_):
        node.signal_all(signal.SIGSTOP)
        self.outlast(node)
        node.signal_all(signal.SIGCONT)

    def partition(self, node, *_):
        node.host.block(self.dice.choice(["drop", "reject with tcp reset"]))
        self.outlast(node)
        node.host.unblock()

    def partition_pair(self, node, other, *_):
        node.host.block(peer=other.host)
        time.sleep(self.dice.uniform(0, 3 * TIMEOUT))
        node.host.unblock()

    def terminate(self, node, *_):
        node.process.send_signal(signal.SIGTERM)
        self.assertEqual(node.process.wait(PATIENCE), 0)
        node.restart()

    def drain(self, node, *_):
        self.run_.order("drain", node.address, check=False)

    def fill_pool(self):
        """Joins nodes until there are three or four."""
        wanted = self.dice.choice([3, 4])
        while len((status := self.run_.advance())["nodes"]) < wanted:
            node = self.dice.choice([node for node in self.pool if node.address not in status["nodes"]])
            self.run_.order("join", node.address, check=False)
            self.counts["join"] += 1
        return status

    def survive(self, words, faults, detached):
        """Checkpoints are frequent in a run that is to be killed in one; otherwise only points are kept."""
        often = settings(output__checkpoint_every=40) if self.kill_in_checkpoint in faults else []
        self.run_ = self.start(
            words, self.pool[:3], *settings(plan__node_timeout=TIMEOUT), *often, detached=detached
        )
        self.run_.asked = ",".join(node.address for node in self.pool)
        for fault in faults:
            self.status = self.fill_pool()
            victims = [
                node
                for node in self.pool
                if node.address in self.status["nodes"] and not (detached and node is self.home)
            ]
            self.dice.shuffle(victims)
            print(f"step {self.status['step']}: {fault.__name__} {victims[0].address}", flush=True)
            fault(*victims)
            self.counts[fault.__name__] += 1
        self.run_.advance()
        self.run_.stop()
        self.assert_as_alone(words, self.run_.folder)

    def test_every_run_ends_with_the_undisturbed_results(self):
        seed, left = int(os.environ.get("HYLA_SEED", 1)), int(os.environ.get("HYLA_FAULTS", 4))
        print(f"seed {seed}", flush=True)
        self.dice, self.counts = random.Random(seed), Counter()
        kinds = [
            self.kill,
            self.kill_worker,
            self.kill_in_checkpoint,
            self.kill_in_recovery,
            self.kill_two,
            self.freeze,
            self.terminate,
            self.drain,
        ]
        hosts = self.hosts(4) if can_make_hosts() else None
        self.pool = self.nodes(4, hosts=hosts)
        self.home = self.pool[0]
        for number, first in enumerate(range(0, left, FAULTS_IN_A_RUN)):
            detached = number % 2 == 1
            choice = (
                kinds
                + [self.partition, self.partition_pair] * bool(hosts)
                + [self.kill_coordinator] * detached
            )
            faults = self.dice.sample(choice * 2, min(FAULTS_IN_A_RUN, left - first))
            self.survive(MODELS[number % len(MODELS)], faults, detached)
        print(dict(self.counts))
        if not hosts:
            self.skipTest("all but partitions passed; they need the right to make network namespaces")


if __name__ == "__main__":
    unittest.main()
