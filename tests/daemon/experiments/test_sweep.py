"""hyla sweep, as a user runs it."""
import os
import shutil
import signal
import unittest
from pathlib import Path

from command import SANITIZED
from lab import DIAL, HERE, Lab

GATED = "sweep dial.so --vary params.level=0:39 --seeds 2 --out"  # the gate holds it after 40 of its 80 runs
IMPATIENT = "" if SANITIZED else "--set plan.node_timeout=4"


def children(process):
    return list(map(int, Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()))


def alive(process_id):
    try:
        return Path(f"/proc/{process_id}/stat").read_text().rsplit(")")[-1].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


class Designs(Lab):
    def test_rows_come_in_a_fixed_order_with_a_column_for_each_path(self):
        self.hyla("sweep dial.so --vary params.level=0.1:0.3:0.1 --vary params.gain=2,-1 "
                  "--seeds 2 --seed 7 --out a")
        rows = self.results("a")
        self.assertEqual(list(rows[0]), ["params.level", "params.gain", "seed", "status", "steps", "digest",
                                         "value", "drift", "metrics.seed", "reason"])
        self.assertEqual([(row["params.level"], row["params.gain"], row["seed"]) for row in rows],
                         [(level, gain, seed) for level in ("0.1", "0.2", "0.3") for gain in ("2", "-1")
                          for seed in ("7", "8")])
        for row in rows:
            self.assertEqual(row["metrics.seed"], "")
            self.assertEqual(float(row["value"]), float(row["params.level"]) * float(row["params.gain"]))

    def test_a_range_with_its_step_in_the_middle_gets_a_warning(self):
        for typed, meant in ("0:0.05:0.2", "0:0.2:0.05"), ("1:1:10", "1:10:1"):
            done = self.hyla(f"sweep dial.so --vary params.level={typed}")
            self.assertIn(f"did you mean {meant}?", done.stderr)
            self.assertIn("1 run in", done.stdout)
        self.assertRegex(self.hyla("sweep dial.so --vary params.level=5:6:2").stderr, "one value.*STEP\n")
        self.assertNotIn("warning", self.hyla("sweep dial.so --vary params.level=0.2:0.3:0.1,3:3").stderr)

    def test_any_row_can_be_repeated_alone(self):
        self.hyla("sweep life --vary strategy=parallel,sequential --vary params.density=0.2:0.5 --samples 2 "
                  "--steps 9 --seeds 2 --out a")
        for row in self.results("a"):
            alone = self.figures(f"run a/scenario.cfg --seed {row['seed']} --strategy {row['strategy']} "
                                 f"--set params.density={row['params.density']}")
            self.assertEqual((alone["digest"], alone["steps"], alone["metrics"]["alive"]),
                             (row["digest"], int(row["steps"]), float(row["alive"])))

    def test_strategies_have_the_names_and_the_runs_of_a_comparison(self):
        self.write("port.cfg", 'model = "life"; steps = 3; strategy = "sequential"; messages = "immediate";')
        names = "parallel,sequential,sequential:random,fixed:queued"
        self.hyla(f"sweep port.cfg --set order=shuffled --vary strategy={names} --out a")
        self.hyla(f"compare port.cfg --set order=shuffled --strategies {names} --seeds 1 --out b")
        digests = [row["digest"] for row in self.results("a")]
        self.assertEqual((digests, len(set(digests))), ([row["digest"] for row in self.results("b")], 4))
        for row in self.results("a"):
            for flag in "--strategy ", "--set strategy=":
                alone = self.summary(f"a/scenario.cfg {flag}{row['strategy']}")
                self.assertEqual(alone["digest"], row["digest"])

    def test_only_the_strategy_that_runs_drops_an_order_and_never_a_varied_one(self):
        self.write("port.cfg", 'model = "life"; steps = 3; strategy = "sequential"; order = "shuffled";')
        self.hyla("sweep port.cfg --strategy parallel --vary strategy=sequential --out a")
        self.assertEqual(self.results("a")[0]["digest"], self.summary("port.cfg")["digest"])
        self.hyla("sweep a/scenario.cfg --strategy parallel --out again")
        self.assertEqual(self.results("again")[0]["digest"], self.results("a")[0]["digest"])
        line = "sweep port.cfg --vary order=fixed,random --vary strategy="
        self.hyla(f"{line}parallel,sequential --out b", status=1)
        self.assertEqual([row["status"] for row in self.results("b")], ["ok", "ok", "failed", "ok"])
        self.refused(f"{line}sequential:shuffled", "one place")

    def test_a_latin_hypercube_has_one_sample_in_each_stratum(self):
        self.hyla("sweep dial.so --vary params.level=0:10 --vary params.gain=-1:1 --vary params.agents=1:5 "
                  "--samples 50 --out a")
        rows = self.results("a")
        levels = [int(float(row["params.level"]) * 5) for row in rows]
        gains = [int((float(row["params.gain"]) + 1) * 25) for row in rows]
        self.assertEqual((sorted(levels), sorted(gains)), (list(range(50)),) * 2)
        self.assertNotEqual(levels, gains)
        self.assertEqual(sorted(int(row["params.agents"]) for row in rows), sorted([1, 2, 3, 4, 5] * 10))

    def test_a_scenario_can_hold_the_sweep_and_name_files_beside_it(self):
        study = self.folder / "study"
        study.mkdir()
        (study / "=one.csv").write_text("value\n1\n")
        (study / "two.csv").write_text("value\n2\n4\n")
        (study / "s.cfg").write_text('model = "../dial.so";\nsweep = { seeds = 2; vary = {\n'
                                     'input.agents = ["=one.csv", "two.csv"]; steps = "1:3:2"; }; };\n')
        self.hyla("sweep study/s.cfg --out a")
        self.assertEqual([(row["input.agents"], row["scenario.steps"], row["steps"], row["value"])
                          for row in self.results("a")[::2]],
                         [("'=one.csv", "1", "1", "1"), ("'=one.csv", "3", "3", "1"),
                          ("two.csv", "1", "1", "3"), ("two.csv", "3", "3", "3")])
        (study / "two.csv").write_text("value\n5\n")
        self.refused("sweep study/s.cfg --out a", "a different sweep")

    def test_the_saved_scenario_repeats_a_sweep_over_files_from_anywhere(self):
        self.write("in, out/one.csv", "value\n1\n")
        self.write("in, out/two, three.csv", "value\n2\n3\n")
        self.hyla("sweep ../dial.so --out ../a --vary", Path('input.agents="one.csv", "two, three.csv"'),
                  cwd=self.folder / "in, out")
        self.hyla("sweep a/scenario.cfg --out b")
        for folder in "a", "b":
            self.assertEqual([row["value"] for row in self.results(folder)], ["1", "2.5"])
        self.assertEqual(self.read("a/sweep.json"), self.read("b/sweep.json"))

    def test_each_warning_about_the_input_is_given_once(self):
        self.write("one.csv", "value,drfit\n1,1\n")
        self.write("two.csv", "value,note\n1,1\n")
        said = self.hyla("sweep dial.so --vary input.agents=one.csv,two.csv --seeds 3").stderr
        self.assertEqual((said.count('"drfit" is not used'), said.count('"note" is not used')), (1, 1))

    def test_a_pipe_is_refused_where_many_runs_would_read_it(self):
        os.mkfifo(self.folder / "pipe")
        for words in "sweep --seeds 2 --set", "sweep --vary", "compare --set", "verify --set":
            self.refused(f"{words} input.agents=pipe dial.so", "save it to a file")

    def test_fires_cross_the_forest_above_the_percolation_threshold(self):
        said = self.hyla("sweep wildfire --set params.width=150 --set params.height=150 --set params.fuel=1 "
                         "--vary params.density=0.5:0.7:0.02 --seeds 8 --out a").stdout
        burnt = {}
        for row in self.results("a"):
            density = float(row["params.density"])
            burnt[density] = burnt.get(density, 0) + int(row["burnt"]) / (8 * 150 * 150 * density)
        self.assertLess(burnt[0.56], 0.25)
        self.assertGreater(burnt[0.62], 0.6)
        self.assertRegex(" ".join(said.split()), r"burnt: .* half way near 0\.(59|60)")

    def test_mistakes_are_refused_before_anything_is_written(self):
        for flags, reason in [("", "nothing to sweep"),
                              ("--vary params.levle=1,2", "did you mean level"),
                              ("--vary level=1,2", "params.level"),
                              ("--vary params.level", "has no values"),
                              ("--vary params.level=0,5,0,6", "decimals take a point"),
                              ("--vary params.level=1,,2", "empty"),
                              ("--vary params.level=2:1:1", "do not lead"),
                              ("--vary params.level=0:1:0", "do not lead"),
                              ("--vary params.level=0.1:0.9", "--samples"),
                              ("--vary params.level=0:1:1e-9", "more than"),
                              ("--vary params.level=1:99999 --vary params.gain=1:99999", "at most"),
                              ("--vary params.level=1,2 --vary params.level=3", "twice"),
                              ("--vary params.level=1,two", "two"),
                              ("--vary params.agents=0:3", "agents"),
                              ("--vary params.level=1,2 --samples 5", "range without a step"),
                              ("--vary strategy=parallel,paralel", "paralel"),
                              ("--vary output.every=1,2", "whole sweep"),
                              ("--vary seed=1:3 --seeds 2", "not both"),
                              ("--seeds 2 --set params.trouble=refuse", "says"),
                              ("--seeds 0", "from 1"),
                              ("--seeds 2 --share 3/2", "K/N"),
                              ("--seeds 2 --timeout soon", "seconds")]:
            self.refused(f"sweep dial.so --out a {flags}", reason)
        self.assertFalse((self.folder / "a").exists())


class Failures(Lab):
    def test_a_failed_run_has_its_reason_and_the_rest_go_on(self):
        figures = self.figures("sweep dial.so --vary params.trouble=fail,crash,quit,refuse,chatter,none "
                               "--out a", status=1)
        self.assertEqual((figures["done"], figures["failed"]), (6, 4))
        rows = self.results("a")
        self.assertEqual([row["status"] for row in rows], ["failed"] * 4 + ["ok"] * 2)
        for row, reason in zip(rows, ["the needle stuck", "needle", "status 3", '=1+1, "it" says <b>no</b>']):
            self.assertIn(reason, row["reason"])
            self.assertNotEqual(row["reason"][0], "=")
            self.assertEqual((row["digest"], row["value"]), ("", ""))
        self.assertIn("<b>no</b>", self.report("a").text)

    def test_a_run_that_takes_too_long_fails_and_can_be_retried(self):
        self.gate.touch()
        self.hyla("sweep dial.so --vary params.level=20 --timeout 0.1 --out a", status=1)
        self.assertIn("longer than 0.1 s", self.results("a")[0]["reason"])
        self.gate.unlink()
        self.hyla("sweep dial.so --vary params.level=20 --out a", status=1)
        self.hyla("sweep dial.so --vary params.level=20 --out a --retry")
        self.assertEqual([row["status"] for row in self.results("a")], ["ok"])


class Sameness(Lab):
    def setUp(self):
        super().setUp()
        self.hyla(f"{GATED} plain --threads 1")
        self.expected = self.results("plain")
        self.assertEqual(len({row["digest"] for row in self.expected}), 80)

    def start_and_hold(self, flags=""):
        self.gate.touch()
        sweep = self.start(f"{GATED} a {flags}")
        self.wait_for_rows("a", 40)
        return sweep

    def resume(self, made, flags=""):
        self.gate.unlink(missing_ok=True)
        self.assertRegex(self.hyla(f"{GATED} a {flags}").stdout, rf"\n{made} runs in")
        self.assertEqual(self.results("a"), self.expected)

    def test_on_more_threads(self):
        self.hyla(f"{GATED} a --threads 5")
        self.assertEqual(self.results("a"), self.expected)

    def test_after_a_kill_that_tore_the_files(self):
        sweep = self.start_and_hold("--threads 3")
        self.refused(f"{GATED} a", "already running")
        workers = children(sweep)
        sweep.kill()
        self.wait_until(lambda: not any(map(alive, workers)))
        for name in ("a/journal/1-of-1.tsv", "a/results.csv"):
            os.truncate(self.folder / name, (self.folder / name).stat().st_size - 20)
        self.resume(41)

    def test_after_an_interrupt(self):
        sweep = self.start_and_hold()
        for process_id in children(sweep) + [sweep.pid]:
            os.kill(process_id, signal.SIGINT)
        self.assertIn("40 of 80 runs are kept", self.finish(sweep, 1).stderr)
        self.assertEqual(self.results("a"), self.expected[:40])
        self.resume(40, "--threads 1")

    def test_with_a_worker_killed(self):
        sweep = self.start_and_hold("--threads 2")
        os.kill(children(sweep)[0], signal.SIGKILL)
        self.gate.unlink()
        self.finish(sweep)
        self.assertEqual(self.results("a"), self.expected)

    def test_in_shares_side_by_side(self):
        for share in [self.start(f"{GATED} a --share {number}/3") for number in (1, 2, 3)]:
            self.finish(share)
        self.assertEqual(self.results("a"), self.expected)

    def test_with_a_share_that_never_ran(self):
        self.assertIn("40 of 80", self.hyla(f"{GATED} a --share 2/2").stdout)
        self.resume(40)

    def start_daemons(self, count, flags=""):
        daemons = [self.start("node --listen tcp://127.0.0.1:* --state", f"state{number}", "--models",
                              Path(DIAL).parent, flags) for number in range(count)]
        return daemons, ",".join(daemon.stdout.readline().split()[-1] for daemon in daemons)

    def test_on_three_daemons_with_one_killed_midway(self):
        daemons, addresses = self.start_daemons(3)
        sweep = self.start_and_hold(f"--threads 1 --nodes {addresses} {IMPATIENT}")
        daemons[1].kill()
        self.gate.unlink()
        self.assertIn("will be made again", self.finish(sweep).stderr)
        self.assertEqual(self.results("a"), self.expected)

    def test_on_a_daemon_that_takes_one_run_at_a_time_and_one_that_lacks_the_model(self):
        address = self.start_daemons(1, "--runs 1")[1]
        bare = self.start("node --listen tcp://127.0.0.1:* --state bare").stdout.readline().split()[-1]
        self.hyla(f"{GATED} a --threads 3 --nodes {address},{bare}")
        self.assertEqual(self.results("a"), self.expected)

    def test_after_the_last_daemon_was_killed(self):
        daemons, addresses = self.start_daemons(1)
        sweep = self.start_and_hold(f"--nodes {addresses} {IMPATIENT}")
        daemons[0].kill()
        self.assertIn("no node is left", self.finish(sweep, 1).stderr)
        self.resume(40, "--nodes 2")

    def test_a_different_sweep_is_refused_and_changes_nothing(self):
        for flags, reason in [("--seeds 3", "seeds"), ("--seed 2", "seed"), ("--steps 3", "steps"),
                              ("--set params.gain=2", "params.gain"),
                              ("--vary params.gain=1", "what is varied")]:
            self.refused(f"{GATED} plain {flags}", f"differs in {reason}")
        self.refused("compare dial.so --force --out plain", "holds a run or a sweep")
        self.assertEqual(self.results("plain"), self.expected)


class Folders(Lab):
    def test_without_out_the_same_command_finds_its_folder(self):
        first, again, other = (self.figures(f"sweep dial.so --seeds {n}")["folder"] for n in (2, 2, 3))
        self.assertEqual(first, again)
        self.assertNotEqual(first, other)
        self.assertEqual(self.figures("sweep life --steps 1 --seeds 2")["folder"], "runs/life-sweep-3448cf37")

    def test_an_edited_header_makes_a_different_sweep(self):
        self.write("model/level.h", "#define LEVEL 1\n")
        self.write("model/dial.c",
                   '#include "level.h"\n' + (HERE / "dial.c").read_text().replace("p->gain,", "LEVEL,"))
        self.hyla("sweep model/dial.c --seeds 2 --out a")
        (self.folder / "model").rename(self.folder / "moved")
        self.assertIn("2 of 2 runs are done", self.hyla("sweep moved/dial.c --seeds 2 --out a").stderr)
        self.write("moved/level.h", "#define LEVEL 2\n")
        self.refused("sweep moved/dial.c --seeds 2 --out a", "differs in the model's headers")

    def test_other_results_are_not_overwritten(self):
        self.hyla("run dial.so --out a")
        self.refused("sweep dial.so --seeds 2 --out a", "no sweep")

    def test_a_sweep_begun_in_format_1_is_resumed(self):
        line = "sweep life --steps 5 --vary params.density=0.2,0.4 --seeds 2 --out"
        shutil.copytree(HERE / "format-1", self.folder / "old")
        self.assertIn("2 of 4 runs are done", self.hyla(f"{line} old").stderr)
        self.hyla(f"{line} new")
        self.assertEqual(self.results("old"), self.results("new"))


class Reports(Lab):
    def test_the_report_stands_alone_and_its_command_repeats_the_sweep(self):
        self.hyla("sweep life --steps 3 --seeds 2 --out a --vary", Path("params.density=0.1, 0.2, 0.3"))
        report = self.report("a")
        self.assertEqual((report.links, len(report.pictures), report.tags.count("polygon")), ([], 3, 1))
        self.finish(self.shell(report.commands[0] + " --out b"))
        self.assertEqual(self.results("b"), self.results("a"))

    def test_two_ranges_give_a_heat_map_of_the_means(self):
        self.hyla("sweep dial.so --vary params.level=1:8 --vary params.gain=1:7 --out a")
        cells = set(self.report("a").text.splitlines())
        self.assertLessEqual({f"{x}, {y}: {x * y}" for x in range(1, 9) for y in range(1, 8)}, cells)


if __name__ == "__main__":
    unittest.main()
