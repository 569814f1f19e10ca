"""Runs whose nodes die, leave and come."""
import re
import signal
import unittest

from lab import BIRDS, PATIENCE, Lab, addresses, can_make_hosts, send, settings, until

QUICK = settings(plan__node_timeout=2)


def without(node):
    return lambda status: node.address not in status["nodes"]


def await_points(nodes):
    until(
        lambda: all(list(node.state.glob("points/*/*/checkpoint-*.hyla")) for node in nodes),
        "a recovery point",
    )


class Recovery(Lab):
    def test_a_run_goes_on_from_its_recovery_point_without_its_first_node(self):
        nodes = self.nodes(3)
        run = self.start(BIRDS, nodes, *QUICK)
        await_points(nodes)
        nodes[0].kill()
        run.advance(without(nodes[0]))
        run.stop()
        self.assertGreater(int(re.search(r"going on from step (\d+) on 2 nodes", run.said())[1]), 0)
        self.assert_as_alone(BIRDS, run.folder)
        until(lambda: not any(list(node.state.glob("points/*")) for node in nodes[1:]), "the points to go")

    def test_nodes_that_all_die_and_come_back_still_have_the_point(self):
        nodes = self.nodes(2)
        run = self.start(BIRDS, nodes, *QUICK)
        await_points(nodes)
        for node in nodes:
            node.kill()
        for node in nodes:
            node.restart()
        run.advance(lambda now: now["attempts"] > 1)
        run.stop()
        self.assertRegex(run.said(), r"going on from step [1-9]")
        self.assert_as_alone(BIRDS, run.folder)

    def test_without_recovery_a_killed_node_fails_the_run_and_the_others_serve_on(self):
        nodes = self.nodes(3)
        run = self.start(BIRDS, nodes, *QUICK, *settings(plan__recover="false"))
        nodes[1].kill()
        self.assertEqual(run.process.wait(15), 1)
        self.assertRegex(run.log.read_text(), f"hyla: node {nodes[1].address} stopped answering")
        self.summary("life", "--nodes", addresses([nodes[0], nodes[2]]))

    def test_wealth_keeps_its_coins_across_a_recovery(self):
        nodes = self.nodes(3)
        for strategy in ("concurrent", "actor"):
            run = self.start(
                ["wealth", "--strategy", strategy],
                nodes,
                *QUICK,
                *settings(params__agents=600, output__checkpoint_every=50),
            )
            run.until(lambda now: now["step"] > 120, "two checkpoints")
            send(nodes[2].children("worker")[-1], signal.SIGKILL)
            run.advance(lambda now: now["attempts"] > 1)
            summary = run.stop()
            self.assertNotIn("from step 0 ", run.said())
            self.assertEqual(summary["metrics"]["coins"] + summary["pending"], 600)

    def test_a_run_under_horizons_keeps_its_digest_through_a_join_a_drain_and_a_loss(self):
        """The model has births, claims and a layer, and agents are at different steps when each comes."""
        words = ["wolfsheep", *settings(params__size=60, params__sheep=800, params__wolves=40)]
        a, b, c = self.nodes(3)
        run = self.start(words, [a, b], *settings(plan__schedule="horizon", output__checkpoint_every=7))
        run.advance()
        run.order("join", c.address)
        run.advance()
        drained = run.order("drain", a.address)["step"]
        attempts = run.until(lambda now: now["step"] > drained + 14, "two checkpoints")["attempts"]
        send(b.children("worker")[-1], signal.SIGKILL)
        run.advance(lambda now: now["attempts"] > attempts)
        run.stop()
        self.assertIn("recovering", run.said())
        self.assertGreater(int(re.findall(r"from step (\d+) on 2", run.said())[-1]), drained)
        self.assert_as_alone(words, run.folder)

    def test_a_sequential_run_moves_to_another_node(self):
        nodes, words = self.nodes(2), [*BIRDS, "--strategy", "sequential"]
        run = self.start(words, nodes)
        step = run.advance()["step"]
        self.assertGreaterEqual(run.order("drain", nodes[0].address)["step"], step)
        run.advance()
        run.stop()
        self.assertNotIn("from step 0 ", run.said())
        self.assert_as_alone(words, run.folder)


class ChangingPool(Lab):
    def test_nodes_join_drain_and_hand_over_without_a_repeated_step(self):
        for schedule in ("lockstep", "horizon"):
            a, b, c = self.nodes(3)
            run = self.start(BIRDS, [a], *settings(plan__schedule=schedule))
            run.advance()
            self.assertEqual(run.order("join", b.address)["nodes"], [a.address, b.address])
            run.order("join", c.address)
            step = run.order("pause")["step"]
            self.assertEqual(run.order("drain", a.address)["nodes"], [b.address, c.address])
            self.assertGreaterEqual(int(re.findall(r"from step (\d+)", run.said())[-1]), step)
            run.order("resume")
            b.process.send_signal(signal.SIGTERM)
            self.assertEqual(b.process.wait(PATIENCE), 0)
            run.advance(without(b))
            run.stop()
            self.assertEqual(run.said().count("has handed over"), 2)
            self.assertNotIn("recovering", run.said())
            self.assert_as_alone(BIRDS, run.folder)

    def test_a_stop_at_the_step_of_a_recovery_point_leaves_a_checkpoint(self):
        nodes = self.nodes(2)
        run = self.start(BIRDS, nodes[:1])
        run.advance()
        run.order("pause")
        run.order("join", nodes[1].address)
        await_points(nodes)
        self.assertTrue((run.folder / f"checkpoint-{run.stop()['steps']}.hyla").exists())

    def test_changes_that_cannot_work_leave_the_run_going(self):
        node, stranger = self.node(), self.node(env=self.new_user())
        run = self.start(BIRDS, [node])
        for verb, other, status, said in [
            ("join", node, 2, "in the run already"),
            ("drain", node, 2, "run's last"),
            ("drain", stranger, 2, "not in the run"),
            ("join", stranger, 1, "trust"),
        ]:
            self.assertIn(said, self.hyla(verb, run.id, other.address, status=status).stderr)
        run.advance()
        run.stop()
        self.assert_as_alone(BIRDS, run.folder)

    def test_a_node_joins_once_its_key_is_authorised_and_is_hung_up_on_once_drained(self):
        owner = self.new_user()
        node, newcomer = self.node(), self.node(env=owner)
        run, files = self.start(BIRDS, [node], *QUICK), newcomer.open_files()
        self.hyla("join", run.id, newcomer.address, status=1)
        self.hyla("keys", "authorise", self.hyla("keys", "show").stdout.strip(), env=owner)
        self.hyla("keys", "authorise", self.hyla("keys", "show", env=owner).stdout.strip())
        self.assertEqual(run.order("join", newcomer.address)["nodes"], [node.address, newcomer.address])
        run.order("pause")
        run.order("drain", newcomer.address)
        until(lambda: newcomer.open_files() == files, "the run to hang up")
        run.stop()
        self.assert_as_alone(BIRDS, run.folder)

    def test_when_all_nodes_stop_the_folder_gets_a_checkpoint(self):
        nodes = self.nodes(2)
        run = self.start(BIRDS, nodes)
        step = run.order("pause")["step"]
        for node in nodes:
            node.process.send_signal(signal.SIGTERM)
        self.assertEqual(run.process.wait(PATIENCE), 1)
        self.assertIn("hyla run --resume", run.log.read_text())
        self.assertEqual([node.process.wait(PATIENCE) for node in nodes], [0, 0])
        said = self.hyla("run", "--resume", run.folder, "--steps", step + 50, "--set", "plan.nodes=").stderr
        self.assertGreaterEqual(int(re.search(r"from step (\d+)", said)[1]), step)
        self.assert_as_alone(BIRDS, run.folder)


@unittest.skipUnless(can_make_hosts(), "needs the right to make network namespaces")
class Hosts(Lab):
    def test_cut_connections_are_restored_with_nothing_lost(self):
        hosts = self.hosts(3)
        nodes = self.nodes(3, hosts=hosts)
        run = self.start(BIRDS, nodes, *settings(plan__recover="false", plan__node_timeout=60))
        for host in hosts:
            run.advance()
            before = host.connections(nodes)
            self.assertTrue(before)
            for side in (self.hub, *hosts):
                side.block("reject with tcp reset", None if side is host else host)
            until(lambda: not before & host.connections(nodes), "the connections to break")
            for side in (self.hub, *hosts):
                side.unblock()
        self.assertEqual(run.advance()["attempts"], 1)
        run.stop()
        self.assert_as_alone(BIRDS, run.folder)


if __name__ == "__main__":
    unittest.main()
