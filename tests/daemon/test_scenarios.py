"""Scenario files mean what they say, including all that libconfig alone would misread."""
import re
import unittest

from command import ROOT, CommandTest

MODEL = f'model = "{ROOT}/tests/daemon/models/sampler.c";\n'


class Scenarios(CommandTest):
    def in_force(self, contents, flags=""):
        self.write("s.cfg", contents)
        self.summary("s.cfg", flags)
        return dict(re.findall(r"(\w+) = (.*);", self.read("out/scenario.cfg")))

    def test_values_mean_what_they_say(self):
        for text, expected in {
            "seed = 3000000000;": "3000000000L", "seed = 3000000000L;": "3000000000L",
            "seed = 1e6;": "1000000",
            "seed = 010;": "10", "seed = 1_000;": "1000", "seed = 0xFFFFFFFF;": "4294967295L",
            "params.rate = 2;": "2", "params = { rate = .25 }": "0.25", "params: { RATE = '5e-1'; };": "0.5",
            "params.big = 9007199254740993;": '"9007199254740993"', "params.big = \u22124;": "-4",
            "params.flag = yes;": "true", "params.mood = \u201cCross\u201d;": '"cross"',
            "params = { rate = 3; }; params = { big = 1; };": "3",
            "params.mix = [0, 5, 1.5,];": '"0,5,1.5"', "seed\u00a0=\u00a07 # no newline follows": "7",
        }.items():
            with self.subTest(text):
                name = re.search(r"(\w+)\s*= *[^{ ]", text)[1].lower()
                self.assertEqual(self.in_force(MODEL + text)[name], expected)

    def test_mistakes_name_the_file_the_line_and_the_cause(self):
        for text, cause in {
            "params.rate = 1e999;": "takes a number", "params.rate = nan;": "takes a number",
            "params.rate = 11;": "from 0 to 10", "params.rate = 0,5;": "comma",
            "params.rate = [0,5];": "takes a number", "params.mix = [1, 2];": "list of 3",
            "seed = [0,5];": "not a list", "seed = -1;": "from 0", "steps = 2.5;": "whole number",
            "/* seed = 2;\nsteps = 3;": "not closed", 'order = "fixed;\nsteps = 3;': "not closed",
            "params = { rate = 1;\n": "not closed", '@include "/"': "cannot @include",
            "seed = 1; seed = 2;": "seed is set twice", "plan = { threads = 1; }; plan.threads = 2;": "twice",
            "params. = { rate = 2; };": "a letter first", "sweep.vary.2x = 1;": "a letter first",
            "seed =": "no value", "seed 5;": "= should follow", "stepz = 3;": "did you mean steps?",
            "params = { rat = 1; };": "did you mean rate?", "a = " + "{ a = " * 100: "at most 16 deep",
            "".join(f"params.p{i} = 1;" for i in range(20000)): "at most 2000", "#" * 2**21: "at most 1 MB",
        }.items():
            with self.subTest(text[:40]):
                self.write("s.cfg", MODEL + text)
                self.refused("run s.cfg", "s.cfg:2: ", cause)

    def test_any_usual_encoding_and_line_ending_will_do(self):
        text = f"# caf\u00e9\n{MODEL}seed = 5;\n// last"
        for encoding in "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252":
            for ending in "\r\n", "\r":
                with self.subTest(encoding=encoding, ending=ending):
                    self.assertEqual(self.in_force(text.replace("\n", ending).encode(encoding))["seed"], "5")

    def test_paths_start_from_the_file_or_from_the_current_folder(self):
        self.write("study/s.cfg", MODEL + r'input = { agents = "a\new.csv"; }; output.dir = "results";')
        self.write("study/a\\new.csv", "x\n1\n")
        self.write("two.csv", "x\n1\n2\n")
        self.hyla("run study/s.cfg")
        self.assertEqual(len(self.rows("study/results/agents.csv")), 1)
        self.assertEqual(self.summary("study/s.cfg --set input.agents=two.csv")["agents"], 2)
        self.assertEqual(self.summary("study/s.cfg --set input.agents=")["agents"], 4)

    def test_the_last_word_wins(self):
        self.assertEqual(self.in_force(MODEL + "seed = 2;", "--seed 3 --set seed=4")["seed"], "4")

    def test_the_manual_lists_every_setting(self):
        manual = (ROOT / "docs/scenarios.md").read_text().split("## Settings")[1].split("\n## ")[0]
        settings = re.findall(r"^(\S+): ", self.hyla("help settings").stdout, re.MULTILINE)
        listed = re.findall(r"^\| `([\w.]+)` \|", manual, re.MULTILINE)
        self.assertEqual(sorted(listed), sorted(settings))


if __name__ == "__main__":
    unittest.main()
