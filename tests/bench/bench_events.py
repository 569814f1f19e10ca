"""The event strategy: PHOLD, and the load-sharing paper's experiment at full size (1.7 GB a run)."""
from harness import Bench

SERIAL = "--set plan.schedule=serial"
POLICIES = ("workload", "groups", "medoids")
# Millions of events a second that ROOT-Sim 3.0 commits on a machine like that of docs/performance.md.
# Debian does not package it, so these are recorded figures, and mean nothing on other hardware.
ROOT_SIM = {"serial": 2.7, "2 threads": 1.6}


def phold(bench: Bench) -> None:
    plans = {"serial": SERIAL, "2 threads": "--threads 2", "default": ""}
    runs = bench.race("phold, to time 1000",
                      {name: bench.hyla(f"phold --steps 1000 {plan}") for name, plan in plans.items()})
    for name, result in runs.items():
        bench.report(f"million events a second, {name}", result.figure("updates") / result.seconds / 1e6,
                     at_least=2 * ROOT_SIM[name] if name in ROOT_SIM else None)


def regions(bench: Bench, in_place: float, skew: float) -> None:
    plans = {"serial": SERIAL} | {name: f"--threads 2 --set plan.balance={name}"
                                  for name in ("round_robin", *POLICIES, "auto")}
    scenario = f"regions --steps 20 --set params.in_place={in_place} --set params.skew={skew}"
    runs = bench.race(f"regions, {'skewed' if skew else 'uniform'}, in_place {in_place}",
                      {name: bench.hyla(f"{scenario} {plan}") for name, plan in plans.items()})
    if not runs:
        return
    best = min(runs[name].seconds for name in POLICIES)
    bench.report("auto, times faster than serial", runs["serial"].seconds / runs["auto"].seconds,
                 at_least=1.5)
    bench.report("the best policy, times faster than round robin", runs["round_robin"].seconds / best,
                 at_least=1.3 if skew else None)
    summary = runs["auto"].samples[-1].summary
    bench.report("auto, per cent rolled back", 100 * summary["rolled_back"] / summary["committed"])
    bench.report("most gigabytes", max(result.figure("memory") for result in runs.values()) / 1e9, at_most=6)


def run(bench: Bench) -> None:
    phold(bench)
    for skew in (0, 0.9):
        for in_place in (0.25, 0.5, 0.75):
            regions(bench, in_place, skew)
