"""What the tests of experiments share: the model in dial.c, and readers of results and reports."""
import base64
import html.parser
import json
import os
import subprocess
from pathlib import Path

from command import HYLA, CommandTest

DIAL = os.path.abspath(os.environ["DIAL"])
HERE = Path(__file__).resolve().parent


class Report(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.pictures, self.commands, self.text = [], [], [], [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        for name, value in attributes:
            if tag == "img" and name == "src" and value.startswith("data:image/png;base64,"):
                self.pictures.append(base64.b64decode(value.split(",")[1], validate=True))
            elif name in ("src", "href"):
                self.links.append(value)

    def handle_data(self, data):
        self.text += data + "\n"
        if data.startswith("hyla ") and self.tags[-1] == "pre":
            self.commands.append(data)


class Lab(CommandTest):
    """Here hyla is on PATH, and the model is dial.so."""

    def setUp(self):
        super().setUp()
        (self.folder / "dial.so").symlink_to(DIAL)
        self.gate = self.folder / "gate"
        self.environment = {name: value for name, value in self.environment.items() if "SLURM_" not in name}
        self.environment |= {"DIAL_GATE": str(self.gate),
                             "PATH": os.path.dirname(HYLA) + os.pathsep + os.environ["PATH"]}

    def shell(self, line):
        process = subprocess.Popen(["sh", "-c", f"exec {line}"], cwd=self.folder, env=self.environment,
                                   stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                                   text=True)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def figures(self, line, status=0):
        return json.loads(self.hyla(line, "--json", status=status).stdout)

    def results(self, folder):
        """results.csv, times aside."""
        return [{name: row[name] for name in row if name != "seconds"}
                for row in self.rows(f"{folder}/results.csv")]

    def report(self, folder):
        return Report(self.folder / folder / "report.html")

    def wait_for_rows(self, folder, count):
        path = self.folder / folder / "results.csv"
        self.wait_until(lambda: path.exists() and path.read_text().count("\n") > count)
