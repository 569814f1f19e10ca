"""Flocking and Schelling against hand-written loops, the rate of wolfsheep, and a crowded start."""
import random
import tempfile

from harness import Bench, program

SHUFFLED = "--strategy sequential --set order=shuffled"


def crowded(bench: Bench) -> None:
    chance = random.Random(1)
    with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
        print("x,y,vx,vy", file=file)
        for _ in range(100_000):
            place = (chance.uniform(0, 2370), chance.uniform(0, 2370))
            print(*place, chance.uniform(-1, 1), chance.uniform(-1, 1), sep=",", file=file)
        file.flush()
        birds = f"flocking --set input.agents={file.name} --set params.width=4740 --steps 50"
        if times := bench.race("flocking, all in one quarter of the world", {
            f"{threads} thread(s)": bench.hyla(f"{birds} --threads {threads}") for threads in (1, 2)
        }):
            one, two = times.values()
            bench.report("speed-up on 2 threads", one.seconds / two.seconds, at_least=1.6)


def run(bench: Bench) -> None:
    loops = bench.baseline("loops", "loops.c", "cc -O3 -march=native IN -o OUT -lm")

    # The loops draw other random numbers, so the flocks agree only in their statistics.
    birds = "flocking --set params.birds=100000 --set params.width=2370 --steps 50"
    if times := bench.race("flocking, 100,000 birds", {
        "loops.c": program(loops, "flocking", 100000, 2370, 15, 50),
        "Hyla, 1 thread": bench.hyla(f"{birds} --threads 1", check="mean neighbours"),
        "Hyla, 2 threads": bench.hyla(f"{birds} --threads 2", check="mean neighbours"),
    }, tolerance=0.05):
        loop, one, two = (result.seconds for result in times.values())
        bench.report("1 thread, times the loop", one / loop, at_most=1.25)
        bench.report("speed-up on 2 threads", one / two, at_least=1.8)

    # One small flock's density depends on its start, so here only the updates are compared.
    if times := bench.race("flocking, 400 birds", {
        "loops.c": program(loops, "flocking", 400, 150, 15, 2000),
        "Hyla": bench.hyla("flocking --steps 2000"),
    }):
        bench.report("times the loop", times["Hyla"].seconds / times["loops.c"].seconds, at_most=1.5)

    town = f"schelling --set params.agents=800000 --set params.size=1000 --steps 20 {SHUFFLED}"
    if times := bench.race("schelling, 800,000 agents", {
        "loops.c": program(loops, "schelling", 800000, 1000, 2, 8, 20),
        "Hyla": bench.hyla(town, check="moves"),
    }, tolerance=0.05):
        bench.report("times the loop", times["Hyla"].seconds / times["loops.c"].seconds, at_most=2.5)

    if times := bench.race("wolfsheep", {"Hyla": bench.hyla(f"wolfsheep --steps 100 {SHUFFLED}")}):
        rate = times["Hyla"].figure("updates") / times["Hyla"].seconds
        bench.report("million updates a second", rate / 1e6, at_least=20)

    crowded(bench)
