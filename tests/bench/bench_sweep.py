"""What a sweep adds to each run, in time and memory."""
import tempfile
import time

from harness import Bench, Contender, Sample, execute

TINY = "sweep life --steps 1 --set params.width=4 --set params.height=4 --threads 1"


def sweep(bench: Bench, runs: int) -> Contender:
    def sample() -> Sample:
        with tempfile.TemporaryDirectory() as folder:
            started = time.monotonic()
            _, memory = execute(bench.build / "hyla", *TINY.split(), "--seeds", runs, "--out", folder)
            return Sample(time.monotonic() - started, {}, {"memory": memory})
    return sample


def run(bench: Bench) -> None:
    results = bench.race("Sweeps of tiny runs, on one thread",
                         {"1,000 runs": sweep(bench, 1000), "10,000 runs": sweep(bench, 10000)})
    if results:
        few, many = results.values()
        bench.report("milliseconds a run, all told", many.seconds / 10, at_most=2)
        bench.report("peak megabytes", many.figure("memory") / 1e6)
        bench.report("memory, 10,000 over 1,000", many.figure("memory") / few.figure("memory"), at_most=1.1)
