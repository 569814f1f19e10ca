"""Runs across local nodes: requests against watches, speed-up, recovery, and traffic as nodes are added."""
import json
import os
import re
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from harness import Bench, BenchError, Sample

NO_FILES = "--threads 1 --set output.agents=false --set output.picture=false"
# Borders stay still, so that the traffic is the same in every run.
PLAIN = f"{NO_FILES} --set plan.recover=false --set plan.balance=round_robin"
# Sixteen nodes may share two cores.
PATIENT = "--set plan.node_timeout=120"

Watcher = Callable[[int, Path], None]


def flock(birds: int = 1_000_000) -> str:
    return f"flocking --set params.birds={birds} --set params.width={round(7.5 * birds**0.5)}"


def children(process: int) -> list[int]:
    try:
        return [int(word) for word in Path(f"/proc/{process}/task/{process}/children").read_text().split()]
    except OSError:
        return []


def peak_memory(process: int) -> dict[int, int]:
    """Bytes, for a process and each of its descendants."""
    try:
        found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
    except OSError:
        return {}
    peaks = {process: 1024 * int(found[1])} if found else {}
    for child in children(process):
        peaks |= peak_memory(child)
    return peaks


def watched(bench: Bench, arguments: str, watch: Watcher) -> tuple[Sample, str]:
    """Runs hyla, calling `watch` with its process and folder meanwhile. Also gives its standard error."""
    with tempfile.TemporaryDirectory() as folder:
        command = [str(bench.build / "hyla"), "run", *arguments.split(), "--json", "--out", f"{folder}/run"]
        with subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"TMPDIR": folder},
        ) as process:
            while process.poll() is None:
                watch(process.pid, Path(folder))
                time.sleep(0.05)
            output, said = process.communicate()
    if process.returncode:
        raise BenchError(f"hyla run {arguments} failed:\n{said}")
    summary = json.loads(output)
    return Sample(summary["seconds"], {"digest": summary["digest"]}, summary=summary), said


def last_row(folder: Path) -> int:
    rows = folder / "run/metrics.csv"
    steps = re.findall(r"^(\d+),", rows.read_text(), re.MULTILINE) if rows.exists() else []
    return int(steps[-1]) if steps else -1


def checkpoints(folder: Path) -> set[str]:
    return {name for _, _, names in os.walk(folder) for name in names if name.startswith("checkpoint")}


def synchronisation(bench: Bench) -> None:
    for cross in (0, 0.1, 0.3, 0.5, 0.7, 0.9):
        rumor = f"rumor --set params.agents=4000000 --set params.cross={cross} --nodes 4 {PLAIN}"
        if runs := bench.race(
            f"rumor, 4 million agents on 4 nodes, cross {cross:.1f}",
            {sync: bench.hyla(f"{rumor} --set plan.sync={sync}") for sync in ("watches", "requests")},
        ):
            sent = {sync: run.samples[0].summary["traffic"]["bytes"] for sync, run in runs.items()}
            for sync, size in sent.items():
                bench.report(f"MB sent by {sync}", size / 1e6)
            bench.report(
                "watches' share of the bytes",
                sent["watches"] / sent["requests"],
                at_most=1 / 3 if cross == 0.5 else None,
            )
            bench.report(
                "times faster",
                runs["requests"].seconds / runs["watches"].seconds,
                at_least=1.5 if cross == 0.5 else None,
            )


def large_rumor(bench: Bench) -> Sample:
    peaks: dict[int, int] = {}
    sample, _ = watched(
        bench,
        f"rumor --set params.agents=80000000 --nodes 4 {NO_FILES}",
        lambda process, _: peaks.update(peak_memory(process)),
    )
    sample.figures["memory"] = sum(peaks.values())
    return sample


def points(bench: Bench) -> Sample:
    """Runs to its second recovery point. Its `seconds` leave checkpoints out, so the rest of the time since
    its first row is their cost. Two runs, with points and without, would differ by more than that."""
    times: list[float] = []
    kept: set[str] = set()

    def watch(process: int, folder: Path) -> None:
        kept.update(checkpoints(folder))
        if not times and last_row(folder) >= 0:
            times.append(time.perf_counter())
        elif len(times) == 1 and len(kept) >= 2:
            times.append(time.perf_counter())
            os.kill(process, signal.SIGINT)

    sample, _ = watched(bench, f"{flock()} --steps 100000 --nodes 2 {NO_FILES}", watch)
    return Sample(sample.seconds, {}, {"cost": 100 * ((times[1] - times[0]) / sample.seconds - 1)})


def killed(bench: Bench) -> Sample:
    """Kills a daemon after the first recovery point, and times the wait for the next new row."""
    marks: list[tuple[float, int]] = []
    latest = [0.0, -1]

    def watch(process: int, folder: Path) -> None:
        now, step = time.perf_counter(), last_row(folder)
        if not marks and checkpoints(folder):
            os.kill(children(process)[-1], signal.SIGKILL)
            marks.append((now, step))
        elif len(marks) == 1 and step != latest[1] and now - latest[0] > 5:
            marks.append((now, step))
            os.kill(process, signal.SIGINT)
        if step != latest[1]:
            latest[:] = now, step

    _, said = watched(bench, f"{flock()} --steps 100000 --nodes 3 {NO_FILES}", watch)
    if not re.search(r"going on from step [1-9]", said):
        raise BenchError(f"the run did not recover from a point:\n{said}")
    return Sample(marks[1][0] - marks[0][0], {})


def growth(bench: Bench, title: str, model: Callable[[int], str]) -> None:
    steps = 20
    if runs := bench.race(
        f"traffic of {title}",
        {
            f"{nodes} nodes": bench.hyla(
                f"{model(nodes)} --steps {steps} --nodes {nodes} {PLAIN} {PATIENT}", same=("steps",)
            )
            for nodes in (2, 4, 8, 16)
        },
    ):
        for name, run in runs.items():
            traffic, share = run.samples[0].summary["traffic"], steps * int(name.split()[0])
            bench.report(f"{name}: rounds a step", traffic["rounds"] / steps)
            bench.report(f"{name}: messages a node and step", traffic["messages"] / share)
            bench.report(f"{name}: KB a node and step", traffic["bytes"] / share / 1e3)


def run(bench: Bench) -> None:
    synchronisation(bench)

    if runs := bench.race("rumor, 80 million agents on 4 nodes", {"Hyla": lambda: large_rumor(bench)}):
        bench.report("GB, the sum of all processes' peaks", runs["Hyla"].figure("memory") / 1e9, at_most=12)

    if runs := bench.race(
        "speed-up of a million birds",
        {
            f"{nodes} of one thread": bench.hyla(f"{flock()} --steps 20 --nodes {nodes} {NO_FILES}")
            for nodes in (1, 2)
        },
    ):
        one, two = runs.values()
        bench.report("times faster on two nodes", one.seconds / two.seconds, at_least=1.5)

    if runs := bench.race("recovery points of a million birds on 2 nodes", {"Hyla": lambda: points(bench)}):
        bench.report("per cent of the time", runs["Hyla"].figure("cost"), at_most=5)

    if runs := bench.race("a killed node of 3, with a million birds", {"Hyla": lambda: killed(bench)}):
        bench.report("seconds until the run steps again", runs["Hyla"].seconds, at_most=20)

    growth(bench, "flocking, 50,000 birds a node", lambda nodes: flock(50000 * nodes))
    growth(bench, "rumor, 100,000 agents a node", lambda nodes: f"rumor --set params.agents={100000 * nodes}")
    growth(bench, "wealth, 50,000 agents a node", lambda nodes: f"wealth --set params.agents={50000 * nodes}")
