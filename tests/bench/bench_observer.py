"""What it costs to watch a run in Chromium, and to record it."""
import json
import tempfile
import time

from harness import ROOT, Bench, Sample, execute

FLOCK = ("flocking --set params.birds=100000 --set params.width=2370 --threads 1 --steps 150 "
         "--set output.agents=false --set output.picture=false")
SPECTATOR = ROOT / "tests/observer/spectator.js"


def watched(bench: Bench) -> Sample:
    with tempfile.TemporaryDirectory() as folder:
        output, _ = execute("env", f"HYLA={bench.build / 'hyla'}", "node", SPECTATOR, "run", *FLOCK.split(),
                            "--out", f"{folder}/run")
    run = json.loads(output)
    return Sample(run["seconds"], {"digest": run["digest"]}, {"rate": run["frames"] / run["seconds"]})


def whole_process(bench: Bench, arguments: str) -> Sample:
    start = time.perf_counter()
    work = bench.hyla(arguments)().work
    return Sample(time.perf_counter() - start, work)


def run(bench: Bench) -> None:
    if runs := bench.race("the page: flocking, 100,000 birds on one thread",
                          {"unobserved": bench.hyla(FLOCK), "page open": lambda: watched(bench)}):
        bench.report("times the time", runs["page open"].seconds / runs["unobserved"].seconds, at_most=1.1)
        bench.report("frames a second", runs["page open"].figure("rate"), at_least=10)

    bench.race("recording the same run", {
        "unobserved": lambda: whole_process(bench, FLOCK),
        "recorded": lambda: whole_process(bench, f"{FLOCK} --set output.record=true"),
    })
