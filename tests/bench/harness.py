"""Runs contenders in turn, checks that they did the same work, and prints medians, spread and ratios.

A benchmark is a file bench_NAME.py with a docstring and a function `run(bench: Bench) -> None`.
"""
import csv
import json
import math
import os
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
BASELINES = ROOT / "tests/bench/baselines"


class BenchError(Exception):
    """A contender failed, or did different work from the others."""


@dataclass
class Sample:
    seconds: float
    work: dict[str, Any]  # what must agree among contenders, where more than one reports it
    figures: dict[str, float] = field(default_factory=dict)  # anything else to take medians of
    summary: dict[str, Any] = field(default_factory=dict)  # summary.json, for a run of hyla


Contender = Callable[[], Sample]


@dataclass
class Result:
    samples: list[Sample]

    @property
    def seconds(self) -> float:
        return statistics.median(sample.seconds for sample in self.samples)

    def figure(self, name: str) -> float:
        return statistics.median(sample.figures[name] for sample in self.samples)


def execute(*command: object) -> tuple[str, float]:
    """Gives a program's output, and its peak resident memory in bytes."""
    words = [str(word) for word in command]
    with tempfile.TemporaryDirectory() as folder:
        # A child of this process would start with Python's own peak.
        measured = ["/usr/bin/time", "-f", "%M", "-o", f"{folder}/peak", *words]
        done = subprocess.run(measured, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        if done.returncode:
            raise BenchError(f"{' '.join(words)} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
        return done.stdout, 1024.0 * int(Path(folder, "peak").read_text())


def program(*command: object, figures: tuple[str, ...] = ()) -> Contender:
    """A program that prints NAME=NUMBER pairs: `seconds`, any of `figures`, and for the rest its work."""
    def sample() -> Sample:
        pairs = (word.split("=") for word in execute(*command)[0].split() if "=" in word)
        work = {name: json.loads(number) for name, number in pairs}
        measured = {name: work.pop(name) for name in figures if name in work}
        return Sample(work.pop("seconds"), work, measured)
    return sample


def check_same_work(results: Mapping[str, Result], tolerance: float) -> list[str]:
    """Gives the names of what was compared. Only floats may differ, by the share `tolerance`."""
    first: dict[str, tuple[str, Any]] = {}
    shared = set()
    for name, result in results.items():
        for key, value in (item for sample in result.samples for item in sample.work.items()):
            other, expected = first.setdefault(key, (name, value))
            inexact = isinstance(value, float) or isinstance(expected, float)
            if not (math.isclose(value, expected, rel_tol=tolerance) if inexact else value == expected):
                raise BenchError(f"different work: {key} is {expected} for {other}, but {value} for {name}")
            if other != name:
                shared.add(key)
    return sorted(shared)


@dataclass
class Bench:
    build: Path
    rounds: int
    only: str = ""
    missed: list[str] = field(default_factory=list)
    title: str = ""

    def wants(self, title: str) -> bool:
        return self.only.lower() in title.lower()

    def target(self, path: str) -> Path:
        """Builds a meson target, such as tests/bench/actors."""
        execute("ninja", "-C", self.build, path)
        return self.build / path

    def baseline(self, name: str, source: str, command: str) -> Path:
        """Compiles a file of baselines/ if it has changed. In `command`, IN and OUT stand for the paths."""
        made = self.build / "baselines" / name
        made.parent.mkdir(exist_ok=True)
        if not made.exists() or made.stat().st_mtime < (BASELINES / source).stat().st_mtime:
            paths = {"IN": BASELINES / source, "OUT": made, "FOLDER": made.parent}
            execute(*(paths.get(word, word) for word in command.split()))
        return made

    def hyla(self, arguments: str, same: tuple[str, ...] = ("updates", "digest"),
             **metrics: str) -> Contender:
        """`hyla run ARGUMENTS`. Its work is the summary's entries `same` and, for each NAME="METRIC", that
        metric's last value under that name, or with "mean METRIC" its mean over the steps.
        Its figures are `memory` (peak bytes), `updates`, `agents` and `steps`."""
        def sample() -> Sample:
            with tempfile.TemporaryDirectory() as folder:
                output, memory = execute(self.build / "hyla", "run", *arguments.split(), "--json",
                                         "--out", os.path.join(folder, "run"))
                with open(os.path.join(folder, "run", "metrics.csv"), newline="") as file:
                    rows = list(csv.DictReader(file))[1:]
            summary = json.loads(output)
            work = {key: summary[key] for key in same}
            for name, metric in metrics.items():
                column = [float(row[metric.removeprefix("mean ")]) for row in rows]
                work[name] = statistics.fmean(column) if metric.startswith("mean ") else column[-1]
            figures = {key: summary[key] for key in ("updates", "agents", "steps")}
            return Sample(summary["seconds"], work, figures | {"memory": memory}, summary)
        return sample

    def race(self, title: str, contenders: Mapping[str, Contender],
             tolerance: float = 0) -> dict[str, Result]:
        """Runs each contender once a round. Gives nothing if the user has not asked for this title."""
        if not self.wants(title):
            return {}
        self.title = title
        print(f"\n{title}", flush=True)
        results = {name: Result([]) for name in contenders}
        for _ in range(self.rounds):
            for name, contender in contenders.items():
                results[name].samples.append(contender())
        reference = next(iter(results.values())).seconds
        for name, result in results.items():
            times = [sample.seconds for sample in result.samples]
            print(f"  {name:<28}{result.seconds:9.4f} s  ({min(times):.4f} to {max(times):.4f})"
                  f"{result.seconds / reference:9.2f} x")
        shared = check_same_work(results, tolerance)
        if shared:
            print(f"  same work: {', '.join(shared)}")
        return results

    def report(self, what: str, value: float, at_most: float | None = None,
               at_least: float | None = None) -> None:
        """Prints a figure of the last race, beside its target if it has one."""
        verdict = ""
        for words, limit, sign in (("at most", at_most, 1), ("at least", at_least, -1)):
            if limit is not None:
                met = sign * value <= sign * limit
                verdict += f"  (target: {words} {limit:g}; {'met' if met else 'MISSED'})"
                self.missed += [] if met else [f"{self.title}: {what}"]
        print(f"  {what}: {value:.{0 if value >= 100 else 2}f}{verdict}", flush=True)
