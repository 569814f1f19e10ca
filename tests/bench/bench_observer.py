"""What it costs to watch a run in Chromium, and to record it."""
import json
import tempfile

from harness import ROOT, Bench, Sample, execute

FLOCK = "flocking --set params.birds=100000 --set params.width=2370 --threads 1 --steps 150"


def watched(bench: Bench, arguments: str) -> Sample:
    with tempfile.TemporaryDirectory() as folder:
        output, _ = execute("env", f"HYLA={bench.build / 'hyla'}", "node",
                            ROOT / "tests/observer/spectator.js",
                            "run", *arguments.split(), "--out", f"{folder}/run")
    summary = json.loads(output)
    return Sample(summary["seconds"], {"digest": summary["digest"]},
                  {"rate": summary["frames"] / summary["seconds"]})


def run(bench: Bench) -> None:
    if runs := bench.race("flocking, 100,000 birds on one thread", {
        "unobserved": bench.hyla(FLOCK),
        "page open": lambda: watched(bench, FLOCK),
    }):
        bench.report("frames a second", runs["page open"].figure("rate"), at_least=10)
