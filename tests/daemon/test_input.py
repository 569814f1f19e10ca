"""Agents, links and layers, as people save them."""
import resource
import subprocess
import unittest
from pathlib import Path

from command import ROOT, SANITIZED, CommandTest

SAMPLER = ROOT / "tests/daemon/models/sampler.c"


class Reader(CommandTest):
    setting = ""

    def read_in(self, contents, flags=""):
        """Gives the agents after a step, and the warnings."""
        self.write("data", contents)
        done = self.hyla("run", SAMPLER, f"--set {self.setting}=data --force --out out", flags)
        return self.rows("out/agents.csv"), done.stderr

    def assert_refusals(self, cases, model=SAMPLER):
        for contents, (line, cause) in cases.items():
            with self.subTest(contents[:60]):
                self.write("data", contents)
                errors = self.hyla("run", model, f"--set {self.setting}=data", status=2).stderr
                self.assertIn(f"data:{line}: " if line else "data: ", errors)
                self.assertIn(cause, errors)
        self.assertFalse((self.folder / "runs").exists())


def saved_ways(text):
    yield from map(text.encode, ("utf-8-sig", "utf-16", "utf-16-be", "utf-32-le", "utf-32-be", "cp1252"))
    yield from (text.replace("\n", "\r\n"), text.replace("\n", "\r"), text.rstrip())


def columns(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


class Agents(Reader):
    setting = "input.agents"
    clean = "id,x,mass,happy\n3,0.5,1234.5,1\n8,2,-0.25,0\n"

    def test_every_way_of_saving_gives_the_same_agents(self):
        for contents in (
            *saved_ways("Fourmis d'\u00e9t\u00e9\n" + self.clean),
            "id;x;mass;happy\n3;0,5;1.234,5;TRUE\n8;2;-0,25;FALSE\n",
            "ID\tX\tMass\tHappy\n3\t0,5\t1234,5\tyes\n8\t2\t-0,25\tno\n",
            'sep=,\nAnts, by id\n\n,,,\nid,x,mass,happy\n\n'
            '"3","0.5","1,234.5","1"\n,,,\n8, 2 ,\u22120.25,0\n\n',
            ",id,x,mass,happy\n0,3.0,0.5,1.2345e3,True\n1,8.0,2.0,-0.25,False\n",
            '"","id","x","mass","happy"\n"1",3,0.5,1234.5,TRUE\n"2",8,2,-0.25,FALSE\n',
            '"id" "x" "mass" "happy"\n"1" 3 0.5 1234.5 T\n"2" 8 2 -0.25 F\n',
            "# id x mass happy\n3 .5 1234.5 1\n#NOTE a remark\n8 2 -.25 0\n",
            "happy,mass,x,id,\n0,-0.25,2,8,\n1,1234.5,0.5,3,\n",
        ):
            with self.subTest(contents):
                rows, warnings = self.read_in(contents)
                self.assertEqual(columns(rows, "id", "x", "mass"),
                                 [("3", "0.5", "1234.5"), ("8", "2", "-0.25")])
                self.assertEqual([row["happy"] in ("1", "true") for row in rows], [True, False])
                self.assertRegex(warnings, r'^[^\n]*no column "type"[^\n]* ant\n$')

    def test_what_is_left_out_takes_its_default(self):
        rows, _ = self.read_in("x,mass\n1,\n2,NA\n0,3\n")
        self.assertEqual(columns(rows, "id", "mass", "partner"),
                         [("0", "7", "-1"), ("1", "7", "-1"), ("2", "3", "-1")])

    def test_every_kind_of_field_reads_exactly(self):
        given = {"id": "9007199254740993", "type": "ant", "x": "0.30000000000000004", "mass": "1e-300",
                 "ratio": "0.1", "small": "-128", "bits": "18446744073709551615", "mood": "cross",
                 "partner": "9007199254740993", "genes[1]": "6"}
        rows, _ = self.read_in(",".join(given) + "\n" + ",".join(given.values()))
        self.assertEqual({name: rows[0][name] for name in given}, given | {"mood": "1"})

    def test_an_unused_column_gets_a_warning(self):
        rows, warnings = self.read_in('x,masss,note\n1,2,"two\nlines, ""quoted"""\n')
        self.assertEqual(len(rows), 1)
        self.assertRegex(warnings, r'data:1: the column "masss" is not used; did you mean mass\?\n.*"note"')

    def test_agents_with_no_place_get_a_warning(self):
        self.assertEqual(self.read_in("type,mass\nant,1\nqueen,2\nant,3\n")[1].count("no columns x and y"), 1)
        self.assertEqual(self.read_in("type,mass\nqueen,2\n")[1], "")

    def test_the_agents_of_a_run_may_name_the_dead(self):
        self.read_in("id,x,partner\n0,1,2\n1,1,2\n2,1,0\n")
        rows, warnings = self.read_in("".join(self.read("out/agents.csv").splitlines(True)[:-1]))
        self.assertEqual(columns(rows, "id", "partner"), [("0", "2"), ("1", "2")])
        self.assertRegex(warnings, r"^[^\n]*data:2: partner is 2[^\n]*the dead\n$")

    def test_a_pipe_can_be_read(self):
        process = self.start("run", SAMPLER, "--set input.agents=/dev/stdin --out out", stdin=subprocess.PIPE)
        process.stdin.write(self.clean)
        self.finish(process)
        self.assertEqual(columns(self.rows("out/agents.csv"), "id"), [("3",), ("8",)])

    def test_what_is_wrong_or_ambiguous_is_refused(self):
        self.assert_refusals({
            "id,x\n1,0\n2,0\n1,0\n": (4, "the id 1 is repeated"), "id,x\n-1,0\n": (2, "whole number from 0"),
            "x,y\n1,1\n1,2.5\n": (3, "outside the world"), "x\nnan\n": (2, "outside the world"),
            "x,mass\n1,12kg\n": (2, 'mass takes a number, not "12kg"'), "mass\n#DIV/0!\n": (2, "#DIV/0!"),
            "x,small\n1,128\n": (2, "-128 to 127"), "x,small\n1,1.5\n": (2, "whole number"),
            "id,partner\n0,5\n": (2, "no agent has that id"), "x,mood\n1,clam\n": (2, "did you mean calm?"),
            "type,x\nwasp,1\n": (2, "ant, queen"), "x,X\n1,1\n": (1, "two columns"),
            "x,mass\n0,5,2\n": (2, "semicolons"), "x,mass\n1\n": (2, "1 cell"),
            "x\tmass\n1\t1,234\n": (2, "decimals or for thousands"), 'x,mass\n1,"2\n1,3\n': (2, "quote"),
            "": (0, "empty"), "x,y\n": (0, "no rows"), "1,2\n3,4\n": (0, "header"),
            b"PK\3\4....": (0, "save it as CSV"), b"\x1f\x8b....": (0, "gunzip"),
            "x\n\x1b[2J\n": (2, '"?[2J"'), "x,y\n" + "1," * 20000: (2, "at most 10000"),
        })

    def test_cells_and_rooms_hold_one_agent(self):
        self.assert_refusals({"x,y,alive\n1,1,1\n1,1,0\n": (3, "repeated"), "x,y\n64,0\n": (2, "0 to 63")},
                             "life")
        self.assert_refusals({"x,y\n1,1\n1,1\n": (3, "a cell holds one agent")}, "schelling")

    def test_the_published_flock_ends_where_it_should(self):
        self.summary("flocking --set params.width=50 --set params.radius=7 --steps 5 --threads 2 --set",
                     Path(f"input.agents={ROOT}/tests/cases/flocking.csv"))
        bird = self.rows("out/agents.csv")[149]
        self.assertAlmostEqual(float(bird["x"]), 41.093115215, 8)
        self.assertAlmostEqual(float(bird["y"]), 20.950193830, 8)


class Links(Reader):
    setting = "input.links"

    def test_every_way_of_saving_gives_the_same_network(self):
        for contents in (
            *saved_ways("# r\u00e9seau\n1 2 0.5\n2 10 2\n"),
            "# Directed graph\n# FromNodeId\tToNodeId\n1\t2\t0.5\n2\t1\t0.5\n\n10\t2\t9\n2\t10\t2\n",
            "1 2 {'weight': 0.5}\n2 10 {'colour': 'red', 'weight': np.float64(2.0)}\n",
            '1,2,{"weight": 0.5}\n2,10,{"weight": 2}\n',
            "Source,Target,Weight\n1,2,0.5\n2,10,2\n", "weight;to;from\n0,5;2;1\n2;10;2\n",
            ",source,target,weight\n0,1,2,0.5\n1,2,10,2.0\n", '"","a","b","c"\n"1",1,2,0.5\n"2",2,10,2\n',
            "%%MatrixMarket matrix coordinate real general\n10 10 2\n1 2 0.5\n2 10 2\n",
        ):
            with self.subTest(contents):
                rows, warnings = self.read_in(contents)
                self.assertEqual(columns(rows, "id", "degree", "ties"),
                                 [("1", "1", "0.5"), ("2", "2", "2.5"), ("10", "1", "2")])
                self.assertEqual(warnings, "")

    def test_a_symmetric_matrix_gives_directed_links_both_ways(self):
        self.write("directed.c", SAMPLER.read_text().replace("HY_WEIGHTED", "HY_WEIGHTED | HY_DIRECTED"))
        for kind, degrees in ("general", ["0", "1"]), ("symmetric", ["1", "1"]):
            self.write("data", f"%%MatrixMarket matrix coordinate real {kind}\n2 2 1\n2 1 0.5\n")
            self.summary("directed.c --set input.links=data")
            self.assertEqual([row["degree"] for row in self.rows("out/agents.csv")], degrees)

    def test_what_is_left_out_gets_a_warning(self):
        rows, warnings = self.read_in("from,to,year\n1,2,1999\n3,3,2001\n")
        self.assertEqual(columns(rows, "id", "ties"), [("1", "1"), ("2", "1"), ("3", "0")])
        self.assertRegex(warnings, r'(?s)"year" is not used.*to itself')

    def test_what_is_wrong_is_refused(self):
        self.assert_refusals({
            "1 2\n3\n": (2, "two ids"), "1 2\n3 bob\n": (2, '"bob"'),
            "ann bob\nbob cy\n": (1, "whole numbers"),
            "1 x\n2 3\n": (1, "not a link"), "1 2 heavy\n": (1, "a weight is a number"),
            "1,2,#DIV/0!\n": (1, "#DIV/0!"), "1 2\n#REF! 3\n": (2, "#REF!"), "1 2 50%\n": (1, "50%"),
            "1 2\n1 2 3 4\n": (2, "one link"), "1 -2\n": (1, "from 0"), "# nothing\n": (0, "no links"),
        })

    def test_a_link_to_nobody_is_refused(self):
        self.write("agents.csv", "id\n1\n2\n")
        self.write("data", "1 2\n2 3\n")
        self.refused("run rumor --set input.agents=agents.csv --set input.links=data",
                     "data:2: a link to nobody")

    def test_a_model_without_links_refuses_them(self):
        self.write("data", "1 2\n")
        self.refused("run life --set input.links=data", "links")


class Layers(Reader):
    setting = "input.layers.soil"
    head = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n"

    def test_every_way_of_saving_gives_the_same_cells(self):
        self.write("spots.csv", "x,y\n" + "".join(f"{x}.5,{y}.5\n" for y in range(2) for x in range(3)))
        for contents in (
            *saved_ways(self.head + "NODATA_value -9999\n1 2.5 -9999\n4 5 6\n"),
            self.head.upper().replace("CORNER", "CENTER") + "1 2.5\n0\n4 5 6\n",
            self.head + "nodata_value nan\n 1\t2,5\tnan 4 5 6",
            self.head + "NODATA_value -3.4028234663852886e+38\n1 2.5 -3.402823e+38\n\n4 5 6\n",
        ):
            with self.subTest(contents):
                rows, _ = self.read_in(contents, "--set input.agents=spots.csv")
                self.assertEqual([row["soil"] for row in rows], ["1", "2.5", "0", "4", "5", "6"])

    def test_what_is_wrong_is_refused(self):
        self.assert_refusals({
            self.head + "1 2 3\n4 5\n": (7, "after 5 values"),
            self.head + "1 2 3\n4 5 6\n7\n": (8, "more values"),
            self.head + "1 2 3\n4 x 6\n": (7, '"x" is not a number'), "1 2 3\n": (1, "ncols and nrows"),
            "ncols 0\n": (1, "from 1"), "ncols\nnrows 2\n": (1, "no value"),
        })


@unittest.skipIf(SANITIZED, "sanitizers need a vast address space")
class Limits(CommandTest):
    def refused_in_200_mb(self, words, phrase):
        self.refused(words, phrase,
                     preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (200 << 20,) * 2))

    def test_a_vast_file_is_refused_without_being_read(self):
        with self.write("data", b"1" * (20 << 20)).open("r+b") as file:
            file.truncate(50 << 30)
        for words in ("./data", "life --set input.agents=data", "rumor --set input.links=data",
                      "wildfire --set input.layers.fuel=data"):
            with self.subTest(words):
                self.refused_in_200_mb(f"run {words}", "data:1: the line is longer than the limit")

    def test_a_grid_that_claims_too_much_is_refused_from_its_header(self):
        self.write("data", "ncols 1000000\nnrows 1000000\n1\n")
        self.refused_in_200_mb("run wildfire --set input.layers.fuel=data", "GB of memory")


if __name__ == "__main__":
    unittest.main()
