"""Plain actors against Erlang and the C++ Actor Framework."""
from harness import Bench, Contender, program


def contenders(bench: Bench, workload: str, threads: int) -> dict[str, Contender]:
    caf = bench.baseline("actors_caf", "actors_caf.cpp",
                         "g++ -std=c++17 -O2 -DNDEBUG IN -o OUT -lcaf_core -pthread")
    beam = bench.baseline("actors.beam", "actors.erl", "erlc -o FOLDER IN")
    commands: dict[str, list[object]] = {
        "Hyla": [bench.target("tests/bench/actors"), workload, threads],
        "Erlang": ["erl", "-noshell", "+S", f"{threads}:{threads}", "+P", 2000000, "-pa", beam.parent,
                   "-run", "actors", "main", workload],
        "CAF": [caf, workload, threads],
    }
    return {name: program(*command, figures=("bytes_per_actor",)) for name, command in commands.items()}


def run(bench: Bench) -> None:
    for workload in ("pingpong", "ring", "fanin", "spawn", "gossip"):
        for threads in (1, 2):
            if times := bench.race(f"{workload}, {threads} thread(s)", contenders(bench, workload, threads)):
                best = min(times["Erlang"].seconds, times["CAF"].seconds)
                bench.report("times faster than the better", best / times["Hyla"].seconds, at_least=4)
    for name, result in bench.race("a million idle actors", contenders(bench, "idle", 2)).items():
        bench.report(f"bytes an actor, {name}", result.figure("bytes_per_actor"),
                     at_most=128 if name == "Hyla" else None)
    delays = {"wake": "from a send until another worker takes it", "timer": "by which a timer is late",
              "lifetime": "to make and free a runtime"}
    latency = program(bench.target("tests/bench/latency"), figures=tuple(delays))
    for result in bench.race("latency, 2 threads", {"Hyla": latency}).values():
        for name, meaning in delays.items():
            bench.report(f"microseconds {meaning}", result.figure(name))
