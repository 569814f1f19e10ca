"""Life against Golly's bgolly, cell for cell, on patterns from the golly package."""
import csv
import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

PATTERNS = Path("/usr/share/golly/Patterns/Life")
MARGIN = 12


def read_rle(path):
    lines = [line for line in path.read_text().splitlines() if not line.startswith(("#", "x"))]
    cells, x, y = set(), 0, 0
    for count, tag in re.findall(r"(\d*)([bo$])", "".join(lines).split("!")[0]):
        count = int(count or 1)
        if tag == "o":
            cells.update((x + i, y) for i in range(count))
        x, y = (0, y + count) if tag == "$" else (x + count, y)
    return cells


def at_corner(cells):
    left, top = min(x for x, _ in cells), min(y for _, y in cells)
    return {(x - left, y - top) for x, y in cells}


@unittest.skipUnless(shutil.which("bgolly") and PATTERNS.is_dir(), "needs Debian's golly")
class LifeAgreesWithGolly(unittest.TestCase):
    def setUp(self):
        self.folder = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.folder)

    def golly(self, cells, width, height, torus, steps):
        rows = ("".join("o" if (x, y) in cells else "b" for x in range(width)) for y in range(height))
        rule = f"B3/S23:{'T' if torus else 'P'}{width},{height}"
        start, end = self.folder / "start.rle", self.folder / "end.rle"
        start.write_text(f"#CXRLE Pos={-(width // 2)},{-(height // 2)}\n"
                         f"x = {width}, y = {height}, rule = {rule}\n" + "$\n".join(rows) + "!\n")
        subprocess.run(["bgolly", "-q", "-q", "-m", str(steps), "-i", "1", "-o", end, start],
                       check=True, capture_output=True, timeout=60)
        return read_rle(end)

    def hyla(self, cells, width, height, torus, steps):
        start, out = self.folder / "start.csv", self.folder / "run"
        start.write_text("x,y,alive\n" + "".join(f"{x},{y},1\n" for x, y in cells))
        settings = [f"params.width={width}", f"params.height={height}", f"params.torus={str(torus).lower()}",
                    f"input.agents={start}"]
        subprocess.run([os.environ["HYLA"], "run", "life", "--steps", str(steps), "--out", out,
                        *(word for setting in settings for word in ("--set", setting))],
                       check=True, capture_output=True, timeout=120)
        with open(out / "agents.csv", newline="") as file:
            return {(int(row["x"]), int(row["y"])) for row in csv.DictReader(file)
                    if row["alive"] in ("1", "true")}

    def agree(self, name, torus, steps):
        cells = {(x + MARGIN, y + MARGIN) for x, y in at_corner(read_rle(PATTERNS / name))}
        width, height = (max(cell[axis] for cell in cells) + MARGIN for axis in (0, 1))
        case = cells, width, height, torus, steps
        self.assertEqual(at_corner(self.hyla(*case)), at_corner(self.golly(*case)))

    def test_a_methuselah_that_fills_its_torus(self):
        self.agree("Methuselahs/iwona.rle", True, 400)

    def test_a_methuselah_between_walls(self):
        self.agree("Methuselahs/justyna.rle", False, 300)

    def test_a_gun_that_shoots_itself_round_the_torus(self):
        self.agree("Guns/pseudo-p34-gun.rle", True, 400)

    def test_a_puffer_that_meets_its_own_smoke(self):
        self.agree("Puffers/puffer-train.rle", True, 250)

    def test_oscillators(self):
        self.agree("Oscillators/low-period.rle", False, 37)


if __name__ == "__main__":
    unittest.main()
