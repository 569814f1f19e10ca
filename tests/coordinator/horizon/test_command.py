"""Horizons as a user meets them: the scenarios, the files of a partial run, and nodes in other processes."""
import unittest

from command import ROOT, CommandTest

FROGS = ROOT / "examples/treefrogs"
LOCKSTEP = "--set plan.schedule=lockstep"


class Horizons(CommandTest):
    def test_a_run_to_a_goal_says_that_it_is_partial(self):
        whole = self.summary(FROGS / "goal.cfg", LOCKSTEP)
        expected = self.rows("out/agents.csv")[26]
        self.assertNotIn("step", expected)
        for nodes in ("", "--nodes 3 --set plan.split=random"):
            partial = self.summary(FROGS / "goal.cfg", nodes)
            agents = self.rows("out/agents.csv")
            self.assertTrue(partial["partial"])
            self.assertEqual(partial["steps"], whole["steps"])
            self.assertEqual(partial["lockstep_updates"], whole["updates"])
            self.assertEqual(agents[26], expected | {"step": str(whole["steps"])})
            if not nodes:
                self.assertEqual(sum(int(agent["step"]) for agent in agents), partial["updates"])
                self.assertLess(partial["updates"], whole["updates"] / 5)

    def test_people_are_told_of_partial_results(self):
        for plan, partial in (("", True), (LOCKSTEP, False)):
            self.assertEqual("partial" in self.hyla("run", FROGS / "goal.cfg", plan).stderr, partial)
            for _ in ("fresh", "from its journal"):
                done = self.hyla("sweep", FROGS / "goal.cfg", plan, f"--seeds 2 --out {partial}")
                self.assertEqual("Partial: 2 runs" in done.stdout, partial)
                self.assertEqual("mix steps" in self.read(f"{partial}/report.html"), partial)

    def test_slow_links_change_no_file(self):
        self.summary("treefrogs --set", f"input.agents={FROGS}/rim.csv")
        expected = self.read("out/metrics.csv"), self.read("out/agents.csv")
        summary = self.summary(FROGS / "distributed.cfg", "--nodes 4")
        self.assertEqual((self.read("out/metrics.csv"), self.read("out/agents.csv")), expected)
        self.assertEqual([node["blocked_seconds"] > 0 for node in summary["nodes"]], [True] * 4)

    def test_a_model_without_bounds_is_refused(self):
        self.refused("run heroes --set plan.schedule=horizon", "hy_bound_range", "lockstep")


if __name__ == "__main__":
    unittest.main()
