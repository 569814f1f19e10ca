"""The bundled models through the hyla program: their scenarios, the input cases, and their own output."""
import unittest

from command import ROOT, CommandTest

CASES = ROOT / "tests/cases"
STEPPED = "dilemma flocking heroes life rumor schelling sirs wealth wildfire wolfsheep".split()
STRATEGIES = "parallel", "sequential", "concurrent", "actor"


class Scenarios(CommandTest):
    def case(self, name):
        return self.write(name, (CASES / name).read_bytes()).name

    def test_every_scenario_file_runs(self):
        for model in STEPPED:
            files = sorted((ROOT / "examples" / model).glob("*.cfg"))
            self.assertTrue(files, model)
            for file in files:
                with self.subTest(file=file.name):
                    summary = self.summary(file, "--steps 1 --set output.agents=false")
                    self.assertEqual((summary["model"], summary["steps"]), (model, 1))

    def test_a_bird_from_a_file_reaches_the_known_position(self):
        self.summary(f"flocking --set input.agents={self.case('flocking.csv')} --set params.width=50",
                     "--set params.radius=7 --steps 5 --threads 2")
        bird = self.rows("out/agents.csv")[149]
        self.assertAlmostEqual(float(bird["x"]), 41.093115215, 8)
        self.assertAlmostEqual(float(bird["y"]), 20.950193830, 8)

    def test_a_forest_from_a_file_burns_alike_under_every_strategy(self):
        for strategy in STRATEGIES:
            summary = self.summary(f"wildfire --set input.layers.fuel={self.case('forest.asc')}",
                                   "--strategy", strategy)
            self.assertEqual(summary["metrics"], {"flames": 0, "burnt": 739}, strategy)

    def test_a_runs_animals_start_another_with_the_same_seed(self):
        """Founders that are still alive draw the ids of their earlier children again."""
        common = "wolfsheep --seed 4 --set params.size=30 --set params.sheep=200 --set params.wolves=20"
        self.summary(common, "--steps 2")
        start = self.write("start.csv", self.read("out/agents.csv")).read_text()
        again = f"{common} --set input.agents=start.csv"
        self.summary(again, "--steps 0")
        self.assertEqual(self.read("out/agents.csv"), start)
        digests = {}
        for way in (*STRATEGIES, "parallel --threads 3", "parallel --nodes 2"):
            summary = self.summary(again, "--steps 6 --strategy", way)
            ids = {row["id"] for row in self.rows("out/agents.csv")}
            self.assertEqual(len(ids), summary["metrics"]["sheep"] + summary["metrics"]["wolves"], way)
            digests.setdefault(summary["strategy"], set()).add(summary["digest"])
        self.assertEqual(len(digests["parallel"]), 1)


if __name__ == "__main__":
    unittest.main()
