"""Interrupts, checkpoints and hyla run --resume."""
import json
import resource
import signal
import unittest
from pathlib import Path

from command import CommandTest

ENDLESS = "--steps 1e12 --threads 1 --out part"


class Resume(CommandTest):
    def resume(self, words):
        return json.loads(self.hyla("run --resume part --json", words).stdout)

    def assert_as_undisturbed(self, resumed, scenario):
        whole = self.summary(scenario, "--steps", resumed["steps"])
        for key in "digest", "updates", "pending", "metrics":
            self.assertEqual(resumed[key], whole[key], key)
        for name in "metrics.csv", "agents.csv":
            self.assertEqual(self.read(f"part/{name}"), self.read(f"out/{name}"), name)

    def has_rows(self):
        return (self.folder / "part/metrics.csv").exists() and len(self.rows("part/metrics.csv")) > 2

    def test_a_signal_gives_whole_results_and_a_checkpoint(self):
        for number, scenario in (signal.SIGINT, "wealth"), (signal.SIGTERM, "phold"):
            with self.subTest(number):
                self.setUp()
                process = self.start("run", scenario, ENDLESS, "--json")
                self.wait_until(self.has_rows)
                process.send_signal(number)
                done = self.finish(process)
                stopped = json.loads(done.stdout)
                self.assertIn("hyla run --resume part", done.stderr)
                self.assert_as_undisturbed(stopped, scenario)
                resumed = self.resume(f"--steps {stopped['steps'] + 3} --threads 2")
                self.assert_as_undisturbed(resumed, scenario)

    def test_a_killed_run_goes_on_from_its_last_timed_checkpoint(self):
        process = self.start("run sirs", ENDLESS, "--set output.checkpoint_every=20ms")
        self.wait_until(lambda: list(self.folder.glob("part/checkpoint-*")))
        process.kill()
        process.wait()
        step = max(int(path.stem.split("-")[1]) for path in self.folder.glob("part/checkpoint-*"))
        self.assert_as_undisturbed(self.resume(f"--steps {step + 5}"), "sirs")

    def test_every_model_gives_the_same_in_two_parts_under_another_plan(self):
        small = {"heroes": "agents=500", "rumor": "agents=2000", "wealth": "agents=500", "dilemma": "size=21",
                 "schelling": "agents=2000", "phold": "processes=64", "wildfire": "height=30",
                 "regions": "people=200 --set params.regions=16 --set params.payload=64"}
        for model in [line.split()[0] for line in self.hyla("models").stdout.splitlines()]:
            with self.subTest(model):
                scenario = f"{model} --set params.{small[model]}" if model in small else model
                self.hyla("run", scenario, "--steps 40 --threads 1 --out part --force",
                          "--set output.checkpoint_every=40")
                self.assert_as_undisturbed(self.resume("--steps 100 --threads 3"), scenario)

    def test_thinned_rows_continue_with_no_stray_one(self):
        self.hyla("run life --steps 7 --out part --set output.every=5 --set output.checkpoint_every=7")
        self.assert_as_undisturbed(self.resume("--steps 12"), "life --set output.every=5")

    def test_coins_survive_a_resume_under_the_racing_strategies(self):
        for strategy in "concurrent", "actor":
            self.hyla("run wealth --set params.agents=500 --steps 10 --set output.checkpoint_every=10",
                      "--out part --force --strategy", strategy)
            end = self.resume("--steps 20")
            self.assertEqual((end["steps"], end["metrics"]["coins"] + end["pending"]), (20, 500))

    def test_input_files_are_no_longer_needed_and_the_folder_may_move(self):
        start = self.write("start.csv", "x,y,alive\n1,0,1\n2,0,1\n0,1,1\n1,1,1\n1,2,1\n")
        whole = self.summary("life --set input.agents=start.csv --steps 30")
        self.hyla("run life --set input.agents=start.csv --steps 9 --set output.checkpoint_every=9 --out old")
        start.unlink()
        (self.folder / "old").rename(self.folder / "part")
        self.assertEqual(self.resume("--steps 30")["digest"], whole["digest"])

    def test_a_damaged_checkpoint_is_named_and_the_one_before_is_used(self):
        self.hyla("run life --steps 20 --set output.checkpoint_every=10 --out part")
        newest = self.folder / "part/checkpoint-20.hyla"
        newest.write_bytes(newest.read_bytes()[:-100])
        done = self.hyla("run --resume part --steps 25 --json")
        self.assertRegex(done.stderr, r"(?s)checkpoint-20.hyla.*resuming from step 10")
        self.assert_as_undisturbed(json.loads(done.stdout), "life")

    def test_a_failed_write_is_a_clear_error_that_leaves_the_last_checkpoint(self):
        self.hyla("run life --steps 10 --set output.checkpoint_every=10 --out part")
        self.refused("run --resume part --steps 30", "File too large", status=1,
                     preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000)))
        self.assert_as_undisturbed(self.resume("--steps 30"), "life")

    def test_what_would_change_the_science_is_refused(self):
        self.hyla("new news")
        self.hyla("run news/news.cfg --steps 10 --set output.checkpoint_every=10 --out part")
        self.refused("run --resume part --seed 2", "seed was 1")
        self.refused("run --resume part --set params.size=5", "params.size was 100")
        self.refused("run --resume part --steps 5", "the total")
        self.refused("run --resume part --set output.dir=other", "copy the folder")
        self.assertEqual(self.resume("--set params.chance=0.50 --seed 1")["steps"], 10)
        before = self.read("part/summary.json")
        self.write("news/news.c", self.read("news/news.c").replace("bool informed", "int informed"))
        self.refused("run --resume part --steps 20", "informed")
        self.assertEqual(self.read("part/summary.json"), before)

    def test_rows_that_a_spreadsheet_rewrote_are_not_thrown_away(self):
        self.hyla("run life --steps 5 --set output.checkpoint_every=5 --out part")
        rows = self.read("part/metrics.csv")
        self.write("part/metrics.csv", rows.replace(",", ";"))
        self.refused("run --resume part --steps 9", "metrics.csv:2: ", "move it away")
        self.assertEqual(self.read("part/metrics.csv"), rows.replace(",", ";"))
        self.write("part/metrics.csv", rows + "6,\0\0\0\n7,")
        self.assert_as_undisturbed(self.resume("--steps 9"), "life")

    def test_the_command_to_go_on_is_fit_for_a_shell(self):
        process = self.start("run life --steps 1e12 --threads 1 --out", Path("my $run"))
        self.wait_until((self.folder / "my $run/metrics.csv").exists)
        process.terminate()
        self.assertIn("hyla run --resume 'my $run'\n", self.finish(process).stderr)

    def test_a_run_with_no_checkpoint_says_how_to_get_one(self):
        self.hyla("run life --steps 2 --out part")
        self.refused("run --resume part", "checkpoint_every")


if __name__ == "__main__":
    unittest.main()
