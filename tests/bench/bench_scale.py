"""Time and memory as models grow, a million agents as actors, and the time to start."""
import tempfile
import time
from collections.abc import Callable

from harness import Bench, Sample, execute


def side(cells: float) -> int:
    return int(round(cells ** 0.5))


# The steps to run, and parameters that give about n agents at the model's default density.
MODELS: dict[str, tuple[int, Callable[[int], dict[str, int]]]] = {
    "dilemma": (10, lambda n: {"size": side(n)}),
    "life": (50, lambda n: {"width": side(n), "height": side(n)}),
    "heroes": (30, lambda n: {"agents": n}),
    "flocking": (10, lambda n: {"birds": n, "width": side(n * 56.25)}),
    "wealth": (30, lambda n: {"agents": n}),
    "schelling": (20, lambda n: {"agents": n, "size": side(n / 0.8)}),
    "wolfsheep": (10, lambda n: {"sheep": n * 2 // 3, "wolves": n // 3, "size": side(n / 0.15)}),
    "sirs": (30, lambda n: {"size": side(n)}),
    "wildfire": (20, lambda n: {"width": 20, "height": n}),
    "rumor": (20, lambda n: {"agents": n}),
    "treefrogs": (20, lambda n: {"males": n * 27 // 37, "females": n * 10 // 37,
                                 "width": side(n / 37 * 100), "height": side(n / 37 * 625)}),
}


def growth(bench: Bench, model: str) -> None:
    steps, parameters = MODELS[model]
    settings = {n: " ".join(f"--set params.{key}={value}" for key, value in parameters(n).items())
                for n in (100_000, 1_000_000)}
    if runs := bench.race(f"{model}, ten times the agents", {
        f"{n:,}": bench.hyla(f"{model} --steps {steps} {words}", same=("steps",))
        for n, words in settings.items()
    }):
        small, large = runs.values()
        bench.report("times the time", large.seconds / small.seconds, at_most=13)
        bench.report("times the memory", large.figure("memory") / small.figure("memory"), at_most=11)


def whole_process(bench: Bench) -> Sample:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        execute(bench.build / "hyla", "run", "life", "--steps", 1, "--out", f"{folder}/run")
        return Sample(time.perf_counter() - start, {})


def run(bench: Bench) -> None:
    for model in MODELS:
        growth(bench, model)

    heroes = "heroes --set params.agents=1000000 --steps 20 --strategy"
    if runs := bench.race("heroes, a million agents as actors", {
        strategy: bench.hyla(f"{heroes} {strategy}", same=("updates",)) for strategy in ("parallel", "actor")
    }):
        bench.report("times parallel", runs["actor"].seconds / runs["parallel"].seconds, at_most=4)

    grid = bench.hyla("dilemma --set params.size=4000 --steps 2 --set output.agents=false")
    if runs := bench.race("dilemma, 4000 x 4000", {"Hyla": grid}):
        figure = runs["Hyla"].figure
        bench.report("bytes an agent", figure("memory") / figure("agents"), at_most=16)

    if runs := bench.race("start-up: hyla run life --steps 1", {"Hyla": lambda: whole_process(bench)}):
        bench.report("milliseconds", 1000 * runs["Hyla"].seconds, at_most=30)
