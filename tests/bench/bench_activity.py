"""A step costs what the active agents cost, however large the world around them."""
from harness import Bench

NO_FILES = "--set output.agents=false"


def compare(bench: Bench, title: str, small: str, large: str) -> None:
    if runs := bench.race(title, {
        name: bench.hyla(f"{words} {NO_FILES}", same=("steps",))
        for name, words in (("small", small), ("large", large))
    }):
        costs = [run.seconds / run.figure("updates") for run in runs.values()]
        bench.report("times the time an update", costs[1] / costs[0], at_most=2)


def run(bench: Bench) -> None:
    # The front is as long in both forests, and reaches the end of neither.
    fire = "wildfire --steps 300 --set params.height=2000 --set params.density=0.8 --set params.width="
    compare(bench, "wildfire, the same front in ten times the forest", fire + "400", fire + "4000")
    # About 200,000 have yet to hear in both. The rest sleep.
    rumor = "rumor --steps 20 --set params.agents={} --set params.informed={}"
    compare(bench, "rumor, as many awake among ten times the people",
            rumor.format(400_000, 0.5), rumor.format(4_000_000, 0.95))
