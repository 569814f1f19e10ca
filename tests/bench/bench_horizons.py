"""Event horizons: the treefrog papers' experiments, and what horizons cost where they cannot pay."""
import csv
import itertools
import json
import statistics
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness import ROOT, Bench, Contender, Sample, execute

FROGS = ROOT / "examples/treefrogs"
POLICIES = ("cycle", "youngest", "remote_event", "blocks_youngest", "blocks_remote_event", "goal", "auto")
SPLITS = 10


def run_once(bench: Bench, arguments: str) -> tuple[dict[str, Any], float, list[dict[str, str]]]:
    """Gives the summary, the seconds of the whole process, and the rows of agents.csv."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        output, _ = execute(bench.build / "hyla", "run", *arguments.split(), "--json", "--out", folder)
        seconds = time.perf_counter() - start
        agents = list(csv.DictReader(Path(folder, "agents.csv").read_text().splitlines()))
    return json.loads(output), seconds, agents


def over_splits(bench: Bench, arguments: str) -> Contender:
    seeds = itertools.count(1)
    return lambda: bench.hyla(f"{FROGS}/distributed.cfg {arguments} --seed {next(seeds)}")()


def policies(bench: Bench, nodes: int) -> None:
    splits = replace(bench, rounds=SPLITS)
    if runs := splits.race(f"policies on {nodes} nodes, {SPLITS} random splits, 2 ms a link", {
        policy: over_splits(bench, f"--nodes {nodes} --set plan.policy={policy}") for policy in POLICIES
    }):
        best = min(runs[policy].seconds for policy in POLICIES) / runs["cycle"].seconds
        splits.report("the best, as a share of cycle", best, at_most=0.25 if nodes == 8 else None)


def mated_males(bench: Bench, arguments: str) -> list[int]:
    agents = run_once(bench, arguments)[2]
    return [int(row["id"]) for row in agents if row["type"] == "male" and row["mate"] != "-1"]


def second_to_mate(bench: Bench, swamp: str) -> int:
    def step(male: int) -> int:
        return int(run_once(bench, f"{swamp} --set params.goal={male}")[0]["steps"])
    return sorted(mated_males(bench, swamp), key=step)[1]


def savings(bench: Bench) -> None:
    title = "updates saved in 20 swamps, with the second male to mate as goal"
    if not bench.wants(title):
        return
    bench.title = title
    print(f"\n{title}")
    swamps = [f"treefrogs --seed {seed}" for seed in range(1, 21)]
    goals = [f"{swamp} --set params.goal={second_to_mate(bench, swamp)}" for swamp in swamps]
    for resolver, least in (("closure", 80), ("incremental", 85), ("local", 85)):
        plan = f"--set plan.schedule=horizon --set plan.policy=goal --set plan.resolve={resolver}"
        runs = [run_once(bench, f"{goal} {plan}")[0] for goal in goals]
        saved = statistics.median(1 - run["updates"] / run["lockstep_updates"] for run in runs)
        bench.report(f"{resolver}, median percent", 100 * saved, at_least=least)


def large_swamp(bench: Bench, goal: int, least: float | None) -> None:
    def whole_process(schedule: str) -> Sample:
        summary, seconds, agents = run_once(
            bench, f"{FROGS}/large.cfg --set params.goal={goal} --set plan.schedule={schedule}")
        return Sample(seconds, {"steps": summary["steps"], "mate": agents[goal]["mate"]},
                      {"stepping": summary["seconds"], "steps": summary["steps"]})
    if runs := bench.race(f"100,000 frogs, goal {goal}, the whole process", {
        "horizon": lambda: whole_process("horizon"), "lockstep": lambda: whole_process("lockstep")
    }):
        ours, theirs = runs.values()
        bench.report("steps", ours.figure("steps"))
        bench.report("times faster", theirs.seconds / ours.seconds, at_least=least)
        bench.report("times faster in stepping", theirs.figure("stepping") / ours.figure("stepping"))


def run(bench: Bench) -> None:
    savings(bench)
    for goal, least in ((59, None), (107, 10), (1654, 10), (277, None)):
        large_swamp(bench, goal, least)
    for nodes in (2, 4, 8):
        policies(bench, nodes)
    for model in ("life --set params.width=200 --set params.height=200 --steps 50",
                  "flocking --set params.birds=10000 --set params.width=750 --steps 30",
                  "wolfsheep", "wildfire", "treefrogs"):
        bench.race(f"the cost with no goal, on one thread: {model.split()[0]}", {
            schedule: bench.hyla(f"{model} --threads 1 --set plan.schedule={schedule}")
            for schedule in ("lockstep", "horizon")})
