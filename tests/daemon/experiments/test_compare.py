"""hyla compare, as a user runs it."""
import json
import os
import re
import signal
import subprocess
import termios
import unittest

import numpy
from command import HYLA, SANITIZED
from lab import Lab
from scipy import stats

USUAL = ["sequential:fixed", "sequential:shuffled", "sequential:random", "parallel", "concurrent", "actor"]


class Strategies(Lab):
    def column(self, folder, strategy, name):
        return [row[name] for row in self.results(folder) if row["strategy"] == strategy]

    def test_the_dilemma_depends_on_the_strategy(self):
        said = self.hyla("compare dilemma --steps 30 --seeds 2 --out a").stdout
        figures = json.loads((self.folder / "a/compare.json").read_text())
        self.assertEqual(figures["verdicts"], {"cooperators": "differs"})
        self.assertEqual([arm["name"] for arm in figures["strategies"]], USUAL)
        self.assertEqual(self.column("a", "parallel", "cooperators"), ["7364"] * 2)
        self.assertEqual(self.column("a", "sequential:fixed", "cooperators"), ["5448"] * 2)
        self.assertRegex(said, r"parallel +7,364 ± 0 ")
        self.assertIn("cooperators differs.", said)

        report = self.report("a")
        files = [self.folder / "a/pictures" / f"{name.replace(':', '-')}.png" for name in USUAL]
        self.assertEqual(report.pictures, [file.read_bytes() for file in files])
        self.assertEqual((report.links, report.tags.count("polygon")), ([], 6))
        self.assertEqual(report.commands, ["hyla compare dilemma --steps 30 --seeds 2"])

    def test_wildfire_burns_the_same_cells_under_every_strategy(self):
        figures = self.figures("compare wildfire --set params.width=40 --seeds 4 --out a")
        self.assertEqual(figures["verdicts"]["burnt"], "agrees")
        self.assertGreater(len(set(self.column("a", "parallel", "burnt"))), 1)

    def test_replicates_share_their_starting_states(self):
        self.hyla("compare life --steps 0 --seeds 3 --out a")
        digests = self.column("a", "parallel", "digest")
        self.assertEqual(len(set(digests)), 3)
        for strategy in USUAL:
            self.assertEqual(self.column("a", strategy, "digest"), digests)

    def test_the_figures_match_scipy(self):
        metric = self.figures("compare life --strategies parallel,fixed,shuffled --steps 12 --seeds 9 "
                              "--tolerance alive=40 --tolerance 1% --out a")["metrics"]["alive"]
        self.assertEqual(metric["tolerance"], 40)
        samples = {name: numpy.array(self.column("a", name, "alive"), float) for name in metric["strategies"]}
        for name, found in metric["strategies"].items():
            expected = stats.t.interval(0.95, 8, samples[name].mean(), stats.sem(samples[name]))
            numpy.testing.assert_allclose((found["low"], found["high"]), expected, rtol=1e-8)
        corrected = 0
        for rank, pair in enumerate(sorted(metric["pairs"], key=lambda pair: pair["p"])):
            first, second = samples[pair["from"]], samples[pair["to"]]
            p = stats.ttest_rel(first, second).pvalue
            corrected = max(corrected, min(1, p * (3 - rank)))
            agreement = max(stats.ttest_1samp(second - first, -40, alternative="greater").pvalue,
                            stats.ttest_1samp(second - first, 40, alternative="less").pvalue)
            numpy.testing.assert_allclose((pair["p"], pair["p_corrected"], pair["p_agreement"]),
                                          (p, corrected, agreement), rtol=1e-8)

    @unittest.skipIf(SANITIZED, "it is slow, and the other tests run the same code")
    def test_a_strategy_seldom_differs_from_itself_on_fresh_seeds(self):
        line = ("compare life --strategies parallel,parallel --tolerance 0 --steps 1 --threads 1 --force "
                "--out a --set params.width=16 --set params.height=16 --set output.picture=false --seed")
        verdicts = [self.figures(f"{line} {1 + 20 * trial}")["verdicts"]["alive"] for trial in range(200)]
        self.assertEqual(len({row["digest"] for row in self.results("a")}), 20)
        print(f"{verdicts.count('differs')} of 200 differ")
        self.assertIn(verdicts.count("differs"), range(1, 17))  # two standard errors above 5%

    def test_an_inconclusive_verdict_says_how_many_seeds_would_settle_it(self):
        line = "compare dial.so --strategies parallel,parallel --tolerance drift=1"
        metrics = self.figures(f"{line} --seeds 6")["metrics"]
        self.assertEqual({name: metric["verdict"] for name, metric in metrics.items()},
                         {"value": "agrees", "drift": "inconclusive", "seed": "inconclusive"})
        seeds = 6 + metrics["drift"]["more_seeds"]
        self.assertIn(f"rough guess from 6 seeds, it may take {seeds} in all",
                      " ".join(self.hyla(f"{line} --seeds 6").stdout.split()))
        self.assertEqual(self.figures(f"{line} --seeds {2 * seeds}")["verdicts"]["drift"], "agrees")

    def test_the_advised_command_works_as_printed(self):
        line = "compare dial.so --strategies parallel,parallel --tolerance drift=0.3"
        for seeds, folder in (1, "--out a"), (3, "--set output.dir=b"), (3, ""):
            [advice] = re.findall(r"^  hyla (.*)", self.hyla(f"{line} --seeds {seeds} {folder}").stdout, re.M)
            self.assertEqual("--force" in advice, bool(folder))
            figures = self.figures(advice)
            self.assertEqual(figures["seeds"], 10 * seeds)
            self.assertTrue(figures["folder"].endswith(folder[-1:]))

    def test_a_wrapped_table_has_no_empty_row(self):
        ours, theirs = os.openpty()
        self.addCleanup(os.close, ours)
        self.addCleanup(os.close, theirs)
        termios.tcsetwinsize(theirs, (24, 40))
        subprocess.run([HYLA, *"compare life --steps 1 --seeds 2 --strategies parallel,shuffled".split()],
                       stdout=theirs, cwd=self.folder, env=self.environment, check=True)
        said = ""
        while "Report:" not in said:
            said += os.read(ours, 4096).decode(errors="replace")
        self.assertGreater(said.count("\n  strategy "), 1)
        self.assertRegex(said, r"\n  verdict +\w")
        self.assertNotRegex(said, r"\n  verdict\r?\n")

    def test_daemons_give_the_same_comparison(self):
        line = "compare life --strategies parallel,sequential:shuffled --steps 5 --seeds 2 --out"
        self.hyla(f"{line} here")
        self.hyla(f"{line} there --nodes 2")
        self.assertEqual(self.results("there"), self.results("here"))
        self.assertEqual(self.report("there").pictures, self.report("here").pictures)

    def test_a_models_text_stays_text_in_the_report(self):
        self.hyla("compare dial.so --seeds 2 --out a")
        self.assertIn("<script>alert(1)</script>", self.report("a").text)
        self.assertNotIn("script", self.report("a").tags)

    def test_failed_runs_give_their_reason(self):
        self.refused("compare dial.so --set params.trouble=fail", "the needle stuck", status=1)

    def test_earlier_results_are_replaced_only_if_asked(self):
        self.hyla("compare life --steps 1 --seeds 2 --out a")
        self.refused("compare dial.so --out a", "--force")
        self.hyla("compare life --steps 1 --seeds 2 --strategies parallel,actor --force --out a")
        self.assertEqual(sorted(file.name for file in (self.folder / "a/pictures").iterdir()),
                         ["actor.png", "parallel.png"])

    def test_mistakes_are_refused_before_anything_is_written(self):
        for flags, reason in [("dial.so --strategies parallel", "two or more"),
                              ("dial.so --strategies parallel,paralel", "not a strategy"),
                              ("dial.so --strategies actor,parallel:shuffled", "sequential"),
                              ("dial.so --strategy actor", "--strategies"),
                              ("dial.so --tolerance drfit=1", "did you mean drift"),
                              ("dial.so --tolerance -1", "--tolerance takes"),
                              ("dial.so --seeds 0", "--seeds"),
                              ("dial.so --set params.trouble=refuse", "says"),
                              ("dial.so --plans --tolerance 1", "takes no"),
                              ("phold", "--plans")]:
            self.refused(f"compare {flags} --out a", reason)
        self.assertFalse((self.folder / "a").exists())


class Resuming(Lab):
    """With params.trouble=linger, the gate holds the fifth run."""
    line = "compare dial.so --set params.trouble=linger --strategies parallel,fixed --seeds 4 --threads 1"

    def start_and_hold(self, line: str) -> subprocess.Popen:
        self.gate.touch()
        process = self.start(line)
        self.wait_until(lambda: any(path.read_text().count("\n") == 4
                                    for path in self.folder.glob("**/compare.part/journal/*")))
        return process

    def kill_midway(self, line: str) -> None:
        process = self.start_and_hold(line)
        process.kill()
        process.wait()
        self.gate.unlink()

    def assert_as_undisturbed(self, folder: str) -> None:
        whole = self.figures(f"{self.line} --out whole")
        resumed = json.loads(self.read(f"{folder}/compare.json"))
        self.assertEqual(self.results(folder), self.results("whole"))
        self.assertEqual(resumed["metrics"], whole["metrics"])
        self.assertEqual([arm["updates"] for arm in resumed["strategies"]], [2, 2])
        drawings = [re.findall(r"<(?:polyline|img)[^>]*>", self.read(f"{name}/report.html"))
                    for name in (folder, "whole")]
        self.assertEqual((drawings[0], len(drawings[0])), (drawings[1], 6))
        self.assertEqual(sorted(path.name for path in (self.folder / folder).iterdir()),
                         ["compare.json", "pictures", "report.html", "results.csv", "scenario.cfg"])

    def test_after_an_interrupt_the_same_command_finds_its_folder(self):
        process = self.start_and_hold(self.line)
        process.send_signal(signal.SIGINT)
        self.assertIn("4 of 8 runs are kept", self.finish(process, 1).stderr)
        self.gate.unlink()
        self.assertIn("\n4 runs in", self.hyla(self.line).stdout)
        [folder] = self.folder.glob("runs/*")
        self.assert_as_undisturbed(f"runs/{folder.name}")
        self.assertIn("\n8 runs in", self.hyla(self.line).stdout)

    def test_a_run_whose_curve_was_lost_is_made_again(self):
        self.kill_midway(f"{self.line} --out a")
        self.write("a/compare.part/1.curve", "")
        self.assertIn("3 of 8 runs are done", self.hyla(f"{self.line} --out a").stderr)
        self.assert_as_undisturbed("a")

    def test_a_folder_in_use_is_left_alone(self):
        self.start_and_hold(f"{self.line} --out a")
        for flags in "", "--force --seeds 2":
            self.refused(f"{self.line} --out a {flags}", "already running")

    def test_a_different_comparison_takes_none_of_the_runs(self):
        self.kill_midway(f"{self.line} --out a")
        for flags in "--seeds 5", "--set params.level=1", "--strategies fixed,parallel":
            self.refused(f"{self.line} --out a {flags}", "part of a different comparison")
        self.hyla(f"{self.line} --out a --set params.level=1 --force")
        self.assertEqual({row["value"] for row in self.results("a")}, {"1"})

    def test_plans_resume_on_the_same_threads_alone(self):
        line = "compare dial.so --set params.trouble=linger --plans --strategy sequential --seeds 3 --out a"
        self.kill_midway(f"{line} --threads 1")
        self.refused(f"{line} --threads 2", "part of a different comparison")
        self.assertIn("4 of 6 runs are done", self.hyla(f"{line} --threads 1").stderr)


class Plans(Lab):
    def test_every_plan_of_a_stepped_model_gives_the_same_result(self):
        figures = self.figures("compare treefrogs --plans --steps 30 --out a")
        plans = {plan["name"]: plan for plan in figures["plans"]}
        self.assertIs(figures["agree"], True)
        self.assertEqual(len({row["digest"] for row in self.results("a")}), 1)
        self.assertLessEqual({"sync=watches", "sync=requests", "split=random"}, set(plans))
        self.assertEqual(plans["one thread"]["traffic"]["bytes"], 0)
        self.assertGreater(plans["sync=requests"]["traffic"]["bytes"], 0)
        self.assertIn("bit for bit", self.report("a").text)

    def test_the_balancers_of_an_event_model_are_compared(self):
        figures = self.figures("compare phold --plans --steps 3 --set params.processes=200 --threads 2")
        self.assertIs(figures["agree"], True)
        names = [plan["name"] for plan in figures["plans"]]
        self.assertEqual((names[0], names[-1]), ("schedule=serial", "balance=medoids"))

    def test_a_model_that_depends_on_its_process_is_found_out(self):
        figures = self.figures("compare dial.so --plans --set params.trouble=leak", status=1)
        self.assertIs(figures["agree"], False)

    def test_plans_that_do_not_apply_are_named_with_the_reason(self):
        said = " ".join(self.hyla("compare life --plans --strategy sequential --steps 2").stdout.split())
        self.assertIn("Left out sync=watches; sync=requests; split=random: this strategy runs on one", said)

    def test_a_racing_strategy_is_not_said_to_agree(self):
        self.assertIsNone(self.figures("compare dial.so --plans --strategy concurrent")["agree"])


if __name__ == "__main__":
    unittest.main()
