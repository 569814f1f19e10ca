"""What it costs to watch a run in Chromium, and to record it."""
import json
import subprocess
import tempfile
import time

from browser import open_tab
from harness import Bench, BenchError, Sample

FLOCK = ("flocking --set params.birds=100000 --set params.width=2370 --threads 1 --steps 150 "
         "--set output.agents=false --set output.picture=false")
# A browser is busy with its own start for the first seconds.
SETTLE = """new Promise((ready, fail) => {
  setInterval(() => document.querySelector("#legend li") && setTimeout(ready, 3000), 100);
  setTimeout(() => fail(new Error("the page drew nothing")), 60000);
})"""
PLAY = """const map = document.getElementById("map"), shown = new Set();
new MutationObserver(() => shown.add(map.dataset.step)).observe(map, { attributeFilter: ["data-step"] });
document.getElementById("play").click();"""


def watched(bench: Bench) -> Sample:
    """Timed from play to the end, since the summary's own `seconds` leaves out the time spent on frames."""
    with tempfile.TemporaryDirectory() as folder, subprocess.Popen(
            [bench.build / "hyla", "run", *FLOCK.split(), "--json", "--watch", "--paused", "--out",
             f"{folder}/run"], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as hyla:
        assert hyla.stdout and hyla.stderr
        try:
            said = hyla.stderr.readline()
            if "watch at" not in said:
                raise BenchError(said)
            with open_tab(said.split()[-1], 1440, 900) as tab:
                tab.evaluate(SETTLE)
                start = time.perf_counter()
                tab.evaluate(PLAY)
                summary = hyla.stdout.readline()
                seconds = time.perf_counter() - start
                frames = tab.evaluate("shown.size")
            digest = json.loads(summary + hyla.stdout.read())["digest"]
        finally:
            hyla.kill()
    return Sample(seconds, {"digest": digest}, {"rate": frames / seconds})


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
