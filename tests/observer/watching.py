"""What the observer's tests share: starting watched runs, and rebuilding agents.csv from frames."""
import json
import math
import re
import sys

import numpy as np
import zmq
from command import PATIENCE, ROOT, SANITIZED, CommandTest

sys.path.append(str(ROOT / "observer/feed"))
import hyla_feed  # noqa: E402

__all__ = ["ENDLESS", "PATIENCE", "REEF", "ROOT", "SANITIZED", "Copy", "WatchTest", "hyla_feed", "as_line"]

REEF = ROOT / "tests/observer/reef.c"
ENDLESS = "--steps 1000000000"
SINGLE = {"trail[0]", "trail[1]", "trail[2]"}


def as_line(message, schema):
    """A frame from the Python client, in the shape that `hyla watch --json` prints."""
    agents = []
    for kind in schema["types"]:
        table = message["agents"][kind["name"]]
        for row, number in enumerate(table["id"].tolist()):
            fields = {name: column[row].tolist() for name, column in table["fields"].items()}
            if kind["cells"]:
                fields["y"], fields["x"] = divmod(number, schema["space"]["columns"])
            step = int(table["step"][row]) if message["partial"] else message["step"]
            agents.append({"id": number, "type": kind["name"], "fields": fields, "step": step,
                           "node": int(table["node"][row])})
    layers = {name: {"cell": table.get("cell", range(len(table["value"]))), "value": table["value"]}
              for name, table in message["layers"].items()}
    return message | {"agents": agents, "layers": layers}


def exact(name, value):
    if isinstance(value, str):
        value = int(value) if re.fullmatch(r"-?\d+", value) else float(value)
    if value is None or math.isnan(value):
        return None
    return float(np.float32(value)) if name in SINGLE else value


class Copy:
    """The state that a series of frames builds. It checks that each follows from the last."""

    def __init__(self):
        self.agents, self.layers, self.frames = {}, {}, []
        self.births = self.deaths = 0

    def take(self, frame):
        ids = [agent["id"] for agent in frame["agents"]]
        assert len(ids) == len(set(ids)), "an agent came twice in one frame"
        if frame["whole"]:
            self.agents.clear()
        else:
            assert frame["since"] == self.frames[-1]["sequence"] < frame["sequence"]
            for number in frame["deaths"]:
                del self.agents[number]
            assert set(frame["births"]) == set(ids) - set(self.agents)
        self.births += len(frame["births"])
        self.deaths += len(frame["deaths"])
        self.agents.update(zip(ids, frame["agents"]))
        for name, changed in frame["layers"].items():
            self.layers.setdefault(name, {}).update(zip(changed["cell"], changed["value"]))
        self.frames.append({key: frame[key] for key in ("sequence", "since", "step", "whole", "partial")})

    def take_lines(self, text):
        messages = [json.loads(line) for line in text.splitlines()]
        for message in messages:
            if message["kind"] == "frame":
                self.take(message)
        return messages

    @property
    def steps(self):
        return [frame["step"] for frame in self.frames]

    def table(self):
        def cells(fields):
            for name, value in fields.items():
                if isinstance(value, list):
                    yield from ((f"{name}[{index}]", item) for index, item in enumerate(value))
                else:
                    yield name, value
        return {number: {"type": one["type"]} | {name: exact(name, it) for name, it in cells(one["fields"])}
                for number, one in self.agents.items()}


class WatchTest(CommandTest):
    def announced(self, process, prefix):
        """Reads standard error up to the line with this prefix, and gives the rest of it."""
        seen = ""
        for line in process.stderr:
            if prefix in line:
                return line.split(prefix)[1].strip()
            seen += line
        self.fail(f"hyla ended without saying '{prefix}':\n{seen}")

    def start_feed(self, *words, address="tcp://127.0.0.1:*"):
        process = self.start("run", *words, "--json --force --out out --feed", address)
        return process, self.announced(process, "feed at ")

    def start_page(self, *words):
        process = self.start("run", *words, "--json --force --out out --watch")
        return process, self.announced(process, "watch at ")

    def dealer(self, address, **options):
        feed = zmq.Context.instance().socket(zmq.DEALER)
        self.addCleanup(feed.close)
        for name, value in ({"linger": 0, "rcvtimeo": 1000 * PATIENCE} | options).items():
            setattr(feed, name, value)
        feed.connect(address)
        return feed

    def last_step(self, folder="out"):
        path = self.folder / folder / "metrics.csv"
        lines = path.read_text().split("\n")[1:-1] if path.exists() else []
        return int(lines[-1].split(",")[0]) if lines else -1

    def assert_rebuilds(self, copy, folder="out"):
        expected = {int(row.pop("id")): {"type": row.pop("type")} | {
            name: exact(name, text) for name, text in row.items() if text and name != "step"
        } for row in self.rows(f"{folder}/agents.csv")}
        table = copy.table()
        self.assertTrue(expected)
        self.assertEqual(table.keys(), expected.keys())
        for number, row in expected.items():
            self.assertEqual(table[number], row, f"agent {number}")
