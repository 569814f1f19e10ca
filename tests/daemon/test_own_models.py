"""hyla new, compiling, the cache, crashes and hyla verify."""
import json
import os
import resource
import signal
import subprocess
import unittest

from command import ROOT, CommandTest

FAULTY = ROOT / "tests/daemon/models/faulty.c"
STRATEGIES = "sequential", "parallel", "concurrent", "actor"
MOOD = """#include <hyla/model.h>
enum class mood : KIND {};
struct person { mood now; };
const hy_model hy_this_model = {HY_MODEL("mood"), .steps = 1,
    .setup = [](hy_world *world, const void *) { hy_populate(world, 0, 1); },
    .types = {{HY_TYPE(person), .fields = {{HY_FIELD(person, now)}},
               .init = [](hy_agent *self) { static_cast<person *>(hy_state(self))->now = mood(200); }}}};
"""


class OwnModels(CommandTest):
    def setUp(self):
        super().setUp()
        self.hyla("new news")
        self.source = self.read("news/news.c")

    def test_a_new_model_runs_under_every_strategy_without_a_warning(self):
        for strategy in STRATEGIES:
            done = self.hyla("run news/news.cfg --json --strategy", strategy)
            self.assertGreater(json.loads(done.stdout)["metrics"]["informed"], 10)
            self.assertEqual(done.stderr, "")

    def test_a_scenario_tells_its_model_and_a_folder_its_scenario(self):
        self.assertIn("walkers = 1000", self.hyla("models news/news.cfg").stdout)
        self.summary("news/news.cfg")
        self.refused("run news", "did you mean news/news.cfg?")
        self.refused("run out", "did you mean out/scenario.cfg?")

    def test_cpp_source_is_refused_with_the_command_that_builds_it(self):
        self.write("news.cpp", self.source)
        self.refused("run news.cpp", "c++ -std=c++20", "-shared")

    def test_an_enum_in_cpp_has_its_own_sign_and_resumes_from_a_signed_checkpoint(self):
        self.write("mood.cpp", MOOD)
        for name, kind in ("signed", "signed char"), ("unsigned", "unsigned char"), ("wide", "unsigned"):
            subprocess.run(["c++", "-std=c++20", f"-DKIND={kind}", "-shared", "-fPIC", "-I", ROOT / "include",
                            "mood.cpp", "-o", f"{name}.so"], cwd=self.folder, check=True)
        self.summary("signed.so --set output.checkpoint_every=1")
        self.assertEqual(self.rows("out/agents.csv")[0]["now"], "-56")
        self.refused("run --resume out --steps 2 --set model=wide.so", "layout has changed")
        self.hyla("run --resume out --steps 2 --set model=unsigned.so")
        self.assertEqual(self.rows("out/agents.csv")[0]["now"], "200")

    def test_force_replaces_frames_and_no_other_picture(self):
        self.summary("news/news.cfg --steps 1 --set output.frames_every=1")
        self.write("out/frames/figure1.png", "mine")
        self.summary("news/news.cfg --steps 1")
        self.assertEqual(os.listdir(self.folder / "out/frames"), ["figure1.png"])

    def test_a_crash_in_setup_is_not_silent(self):
        self.write("news/news.c", self.source.replace("hy_grid(", "__builtin_abort(), hy_grid("))
        self.refused("run news/news.cfg", "look at setup", status=-signal.SIGABRT,
                     preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CORE, (0, 0)))

    def test_new_overwrites_nothing_and_takes_only_plain_names(self):
        self.write("news/news.c", "mine")
        self.refused("new news", "exists")
        self.assertEqual(self.read("news/news.c"), "mine")
        self.refused('new a"b', "letters")

    def test_a_model_is_compiled_again_only_when_it_or_a_header_changes(self):
        self.write("cc", '#!/bin/sh\necho >>compiled\nexec cc "$@"\n').chmod(0o755)
        header = self.write("news/a b.h", "#define COUNT 5\n")
        self.write("news/news.c", '#include "a b.h"\n' + self.source.replace("p->walkers", "COUNT"))

        def agents_and_compilations():
            summary = self.summary("news/news.cfg", env=self.environment | {"CC": "./cc"})
            return summary["agents"], len(self.read("compiled"))

        self.assertEqual([agents_and_compilations() for _ in range(2)], [(5, 1), (5, 1)])
        times = header.stat()
        header.write_text("#define COUNT 6\n")
        os.utime(header, ns=(times.st_atime_ns, times.st_mtime_ns))
        self.assertEqual(agents_and_compilations(), (6, 2))
        self.write("news/news.c", self.source)
        self.assertEqual(agents_and_compilations(), (1000, 3))

    def test_runs_that_start_together_share_the_cache(self):
        processes = [self.start("run news/news.cfg --json") for _ in range(4)]
        self.assertEqual(len({json.loads(self.finish(each).stdout)["digest"] for each in processes}), 1)

    def test_the_compiler_is_quoted_and_old_code_is_never_run(self):
        self.summary("news/news.cfg")
        self.write("news/news.c", "int broken = ;\n" + self.source)
        for _ in range(2):
            self.refused("run news/news.cfg", "news.c:1:14: error: expected expression", "does not compile")
        self.refused("run news/news.c", "install gcc", env=self.environment | {"CC": "no-such-compiler"})

    def warnings(self, *changes, flags="", **options):
        source = self.source
        for old, new in changes:
            self.assertIn(old, source)
            source = source.replace(old, new)
        self.write("news/news.c", source)
        return self.hyla("run news/news.cfg --steps 1", flags, **options).stderr

    def test_a_write_to_a_neighbour_gets_a_warning_on_every_run(self):
        changes = ("(const walker, other", "(walker, other"), ("me->informed = true", "other->informed = 0")
        for _ in range(2):
            self.assertRegex(self.warnings(*changes), r"(?s)news\.c:\d+.*may only read other agents")
        self.assertEqual(self.warnings(), "")

    def test_a_member_that_is_not_declared_is_named_even_in_padding(self):
        for old, new, phrase in (
            ("bool informed;", "bool informed, loud;", "type 'walker' has a member 'loud'"),
            ("bool informed;", "bool informed; unsigned bit : 1;", "type 'walker' has a member 'bit'"),
            ("double chance;", "double chance, rate[2];", "has a member 'rate' that is not in .params"),
        ):
            with self.subTest(new):
                self.assertRegex(self.warnings((old, new)), f"^[^\n]*{phrase}[^\n]*\n$")
        nested = (("bool informed;", "bool informed; struct { bool a, b; } pair;"),
                  ("{HY_FIELD(walker, x)},", "{HY_FIELD(walker, x)}, {HY_FIELD(walker, pair.a)},"))
        self.assertRegex(self.warnings(*nested), "^[^\n]*has a member 'b'[^\n]*\n$")

    def test_without_debugging_information_a_gap_between_fields_gets_a_warning(self):
        stripped = self.environment | {"CC": "cc -s"}
        self.assertEqual(self.warnings(env=stripped), "")
        self.assertIn("type 'walker' seems to have a member after byte 8",
                      self.warnings(("int x, y;", "int x, y, age;"), env=stripped))

    def test_the_bundled_models_compile_without_a_warning(self):
        sources = list(ROOT.glob("examples/*/*.c"))
        self.assertGreater(len(sources), 12)
        for source in sources:
            with self.subTest(source.name):
                self.assertEqual(self.hyla("models", source).stderr, "")

    def test_a_sorted_order_with_no_key_gets_a_warning(self):
        flags = "--strategy sequential --set order=sorted"
        self.assertIn("no type of news has a .sort_key", self.warnings(flags=flags))
        keyed = (("const hy_model hy", "static double key(const void *s, const void *p) { return 1; }\n"
                  "const hy_model hy"), (".init = start,", ".init = start, .sort_key = key,"))
        self.assertEqual(self.warnings(*keyed, flags=flags), "")

    def test_an_unknown_parameter_is_answered_with_those_that_there_are(self):
        self.refused("run news/news.cfg --set params.beta=1", "it has size, walkers, chance")
        self.refused("sweep news/news.cfg --vary params.beta=1,2", "it has size, walkers, chance")

    def test_resuming_tells_when_the_model_or_a_header_has_been_edited(self):
        self.write("news/news.c", '#include "more.h"\n' + self.source)
        self.write("news/more.h", "")
        self.summary("news/news.cfg --steps 1 --set output.checkpoint_every=1")
        self.refused("run news/news.cfg --out out", "--resume", "--force")
        for steps, edited in enumerate((None, "news.c", None, "more.h"), 2):
            if edited:
                self.write(f"news/{edited}", self.read(f"news/{edited}") + "enum { EDIT%d };\n" % steps)
            said = self.hyla("run --resume out --steps", steps).stderr
            self.assertEqual("news.c has changed" in said, bool(edited), said)

    def test_a_shared_object_runs_unless_it_is_of_another_release(self):
        def build(text):
            subprocess.run(["cc", "-shared", "-fPIC", f"-I{ROOT}/include", "-o", self.folder / "news.so",
                            self.write("other.c", text)], check=True)

        build(self.source)
        self.assertEqual(self.summary("news.so")["digest"], self.summary("news/news.c")["digest"])
        build(self.source.replace('HY_MODEL("news")', '.abi = 999, .name = "news"'))
        self.refused("run news.so", "news.so", "compile it again")
        build("int hy_later(void); int call(void) { return hy_later(); }")
        self.refused("run news.so", "hy_later", "compile it again")
        build("int nothing;")
        self.refused("run news.so", "hy_this_model")


class Crashes(CommandTest):
    def test_a_crash_names_the_type_the_agent_and_the_step(self):
        for strategy in STRATEGIES:
            for fault, name in {"pointer": "SIGSEGV", "recursion": "SIGSEGV", "abort": "SIGABRT"}.items():
                with self.subTest(strategy=strategy, fault=fault):
                    done = self.hyla("run", FAULTY, f"--strategy {strategy} --set params.fault={fault}",
                                     status=1)
                    self.assertRegex(done.stderr, rf"crashed in .*counter.* 7\b.*step 13.*{name}")


class Verify(CommandTest):
    def findings(self, *words, status):
        scratch = self.folder / "scratch"
        scratch.mkdir(exist_ok=True)
        done = self.hyla("verify", *words, "--json", status=status,
                         env=self.environment | {"TMPDIR": str(scratch)})
        self.assertEqual((os.listdir(self.folder), os.listdir(scratch)), (["scratch"], []))
        found = json.loads(done.stdout)
        self.assertEqual(found["same"], status == 0)
        return {row["plan"]: row for row in found["plans"]}

    def test_sound_models_pass(self):
        for scenario, least in {"life --steps 5 --set plan.threads=3": 8, "phold --steps 3": 5,
                                "wolfsheep --steps 5 --strategy sequential": 4,
                                "treefrogs --set params.goal=3 --steps 2000": 7}.items():
            with self.subTest(scenario):
                results = [row["result"] for row in self.findings(scenario, status=0).values()]
                self.assertGreaterEqual(results.count("same"), least - 1)

    def test_a_global_variable_is_caught_at_its_first_step_and_agent(self):
        found = self.findings(FAULTY, "--set params.fault=global", status=1)["resumed halfway"]
        self.assertEqual((found["result"], found["step"], found["agent"]), ("differs", 13, 7))
        self.assertEqual(found["detail"], "agent 7 has count = 3, not 13")

    def test_a_difference_in_a_layer_names_the_cell(self):
        done = self.hyla("verify", FAULTY, "--strategy sequential --set params.fault=global_in_layer",
                         status=1)
        self.assertIn("differs at step 13: the cell (7, 0) has marks = 3, not 13", done.stdout)
        self.assertIn("global or static variable", done.stderr)

    def test_a_racing_strategy_is_refused(self):
        self.refused("verify life --strategy actor", "--strategy parallel")


if __name__ == "__main__":
    unittest.main()
