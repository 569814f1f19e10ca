"""Runs what the documentation shows, by the rules at the end of docs/installing.md."""
import contextlib
import os
import re
import shutil
import signal
import subprocess
import tempfile
import textwrap
import unittest

from installation import ROOT, InstalledTest

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("examples/**/*.md")])
FENCE = re.compile(r"^ *```(.*)\n((?:.*\n)*?) *```$", re.MULTILINE)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
USE = re.compile(r"(?:^|[ /])hyla ([a-z]+)\b([^|;&\n]*)", re.MULTILINE)


def blocks(page):
    return [(label, textwrap.dedent(body)) for label, body in FENCE.findall(page.read_text())]


def first_missing(shown, output):
    lines = (" ".join(line.split()) for line in output.splitlines())
    for line in shown.splitlines():
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in line.split("..."))
        if line.strip(" .") and not any(re.fullmatch(pattern, actual) for actual in lines):
            return line
    return None


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def end_group(process):
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


class Documentation(InstalledTest):
    def run_shown(self, command, shown, folder):
        with tempfile.TemporaryFile("a+", errors="replace") as log:
            process = subprocess.Popen(["bash", "-c", command], cwd=folder, env=self.environment, stdout=log,
                                       stderr=log, stdin=subprocess.DEVNULL, start_new_session=True)
            self.addCleanup(end_group, process)
            status = process.wait(timeout=180)
            log.seek(0)
            output = log.read()
        expected = re.search(r"# exits (\d+)", command)
        self.assertEqual(status, int(expected[1]) if expected else 0, f"$ {command}\n{output}")
        self.assertIsNone(first_missing(shown, output), f"\n$ {command}\n{output}")

    def run_page(self, page):
        folder = self.new_folder()
        for part in ("examples", "tests/cases"):
            shutil.copytree(ROOT / part, folder / part)
        (folder / "build").symlink_to(self.program.parent)
        for label, body in blocks(page):
            if name := re.search(r"file=(\S+)", label):
                (folder / name[1]).parent.mkdir(parents=True, exist_ok=True)
                (folder / name[1]).write_text(body)
            elif label == "console":
                for command, shown in COMMAND.findall(body):
                    self.run_shown(command, shown, folder)

    def test_commands_that_cannot_run_here_use_real_flags(self):
        for page in PAGES:
            scripts = "".join(body for label, body in blocks(page) if label == "sh").replace("\\\n", " ")
            for command, rest in USE.findall(re.sub("#.*", "", scripts)):
                with self.subTest(page=page.name, command=command + rest):
                    known = set(re.findall(r"--[a-z-]+", self.output("hyla", command, "--help")))
                    self.assertEqual(set(re.findall(r"(?<= )--[a-z-]+", rest)) - known, set())

    def test_links_lead_somewhere(self):
        installed = list(self.prefix.glob("share/**/*.md"))
        self.assertGreater(len(installed), 10)
        for page in PAGES + installed:
            for path, anchor in re.findall(r"\]\(([^:)#]*)(?:#([^)]*))?\)", FENCE.sub("", page.read_text())):
                with self.subTest(page=page.name, link=f"{path}#{anchor}"):
                    target = page.parent / path if path else page
                    self.assertTrue(target.exists() and (not anchor or anchor in anchors(target)))

    def test_wrong_output_and_wrong_status_are_noticed(self):
        self.run_shown("echo a  1; echo b 2; exit 3  # exits 3", "a ...\n...\nb 2\n", self.scratch)
        for command, shown in (("false", ""), ("echo 12", "1\n"), ("echo a; echo b", "b\na\n")):
            with self.assertRaises(AssertionError):
                self.run_shown(command, shown, self.scratch)


for each in PAGES:
    if any(label == "console" for label, _ in blocks(each)):
        title = re.sub(r"\W", "_", str(each.relative_to(ROOT)))
        setattr(Documentation, f"test_{title}", lambda self, page=each: self.run_page(page))

if __name__ == "__main__":
    unittest.main()
