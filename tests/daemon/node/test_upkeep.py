"""A daemon over many runs, of which HYLA_RUNS sets the number."""
import os
import time
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from lab import Lab, addresses, settings, until

TINY = ["life", "--steps", 2, *settings(params__width=8, params__height=8, output__picture="false")]
# Meson sets this. It makes malloc fill whole buffers, so that resident memory swings by a megabyte.
os.environ.pop("MALLOC_PERTURB_", None)


def kilobytes(node):
    return int(Path(f"/proc/{node.process.pid}/status").read_text().split("RssAnon:")[1].split()[0])


def seconds_worked(node):
    tasks = Path(f"/proc/{node.process.pid}/task").iterdir()
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


class Upkeep(Lab):
    def serve(self, nodes, count):
        """Two at a time; every tenth is detached."""

        def one(number):
            words = ["run", *TINY, "--nodes", addresses(nodes), "--out", folder / str(number)]
            if number % 10:
                self.hyla(*words)
            else:
                self.hyla("fetch", self.hyla(*words, "--detach").stdout.strip(), "--wait", "--remove")

        folder = self.new_path("runs")
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(one, range(count)))

    def test_memory_files_and_disk_stay_flat_and_it_idles(self):
        runs, nodes = int(os.environ.get("HYLA_RUNS", 40)), self.nodes(2)
        node, files = nodes[0], nodes[0].open_files()
        self.serve(nodes, 20)
        before = kilobytes(node)
        self.serve(nodes, runs)
        until(lambda: node.open_files() == files and not node.children(), "files to be closed")
        self.assertCountEqual([path.name for path in node.state.rglob("*")], ["lock", "points", "runs"])
        worked = seconds_worked(node)
        time.sleep(0.5)
        idle = (seconds_worked(node) - worked) / 0.5
        print(
            f"{runs} runs: {before} KB, then {kilobytes(node)} KB; {files} files; idle {idle:.2%} of a core"
        )
        self.assertLess(kilobytes(node) - before, 512)
        self.assertLess(idle, 0.01)


if __name__ == "__main__":
    unittest.main()
