"""Reading agents, links and layers: ten times the rows should take ten times as long."""
import random
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from harness import Bench, BenchError, Contender, Sample, execute


def agents(count: int) -> Iterator[str]:
    yield "id,x,y,friend,enemy,hero\n"
    for row in range(count):
        yield f"{row},{random.random():.9f},{random.random():.9f},{(row + 1) % count},{(row + 2) % count},1\n"


def links(count: int) -> Iterator[str]:
    for row in range(count):
        yield f"{row // 5} {int(random.random() * count / 5)}\n"


def cells(count: int) -> Iterator[str]:
    yield f"ncols 1000\nnrows {count // 1000}\n"
    for _ in range(count // 1000):
        yield " ".join(random.choices(["0", "1", "2.5"], k=1000)) + "\n"


# The last line of each file is wrong, so the time is that of reading it all, and of no run.
READERS: dict[str, tuple[str, Callable[[int], Iterator[str]], str]] = {
    "agents": ("heroes --set input.agents", agents, "999999999,wrong,0,0,1,1\n"),
    "links": ("rumor --set input.links", links, "1 2 wrong\n"),
    "cells": ("wildfire --set input.layers.fuel", cells, "wrong\n"),
}


def reading(bench: Bench, words: str, path: Path) -> Contender:
    def sample() -> Sample:
        start = time.perf_counter()
        said, memory = execute("sh", "-c", '"$@" 2>&1; [ $? = 2 ]', "sh", bench.build / "hyla", "run",
                               *f"{words}={path}".split())
        seconds = time.perf_counter() - start
        if '"wrong"' not in said and "more values" not in said:
            raise BenchError(f"the last line was not reached: {said}")
        return Sample(seconds, {}, {"memory": memory})
    return sample


def run(bench: Bench) -> None:
    random.seed(1)
    for name, (words, lines, wrong) in READERS.items():
        title = f"reading {name}"
        if not bench.wants(title):
            continue
        with tempfile.TemporaryDirectory() as folder:
            paths = {count: Path(folder, str(count)) for count in (1_000_000, 10_000_000)}
            for count, path in paths.items():
                with path.open("w") as file:
                    file.writelines(lines(count))
                    file.write(wrong)
            small, large = bench.race(title, {f"{count:,}": reading(bench, words, path)
                                              for count, path in paths.items()}).values()
        bench.report("times the time", large.seconds / small.seconds, at_most=13)
        bench.report("MB of memory for ten million", large.figure("memory") / 1e6)
