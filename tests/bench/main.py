"""Runs Hyla and its baselines in turn. Fails if they did different work, not if a target is missed."""
import argparse
import importlib
import sys
from pathlib import Path

from harness import ROOT, Bench, BenchError


def main() -> int:
    modules = {path.stem.removeprefix("bench_"): importlib.import_module(path.stem)
               for path in sorted(Path(__file__).parent.glob("bench_*.py"))}
    listing = (f"  {name:<14}{(module.__doc__ or name).splitlines()[0]}" for name, module in modules.items())
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__,
                                     epilog="benchmarks:\n" + "\n".join(listing),
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help="the benchmarks to run; all by default")
    parser.add_argument("--rounds", type=int, default=5, help="runs of each contender (5)")
    parser.add_argument("--only", default="", metavar="TEXT", help="only the races with this in their title")
    parser.add_argument("--build", type=Path, default=ROOT / "build", help="the build folder (build)")
    options = parser.parse_args()
    for name in set(options.names) - set(modules):
        parser.error(f"there is no benchmark '{name}'; choose from {', '.join(modules)}")
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    bench = Bench(options.build.resolve(), options.rounds, options.only)
    status = 0
    for name in options.names or modules:
        try:
            modules[name].run(bench)
        except BenchError as error:
            print(f"{name}: {error}", file=sys.stderr)
            status = 1
    if bench.missed:
        print("\nTargets missed:", *bench.missed, sep="\n  ")
    return status


if __name__ == "__main__":
    sys.exit(main())
