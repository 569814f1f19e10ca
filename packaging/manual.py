#!/usr/bin/env python3
"""Prints the manual page: hyla.1.in, filled in with the help of the given program."""
import re
import subprocess
import sys
from pathlib import Path


def roff(text: str) -> str:
    """Keeps text from being read as requests or escapes, and flags fit to copy."""
    for plain, escaped in (("\\", r"\e"), ("-", r"\-"), ("'", r"\(aq"), ("`", r"\(ga"), ('"', r"\(dq")):
        text = text.replace(plain, escaped)
    return r"\&" + text


def entry(term: str, meaning: str) -> str:
    return f".TP\n.B {roff(term)}\n{roff(meaning)}"


def command_section(help_text: str) -> str:
    prose, _, flags = help_text.partition("\nFlags:\n")
    usage, *paragraphs = prose.strip("\n").split("\n\n")
    lines = [f".SS {roff(usage.removeprefix('Usage: '))}"]
    for paragraph in paragraphs:
        lines.append(".PP")
        lines += [f".nf\n{roff(line)}\n.fi" if line.startswith(" ") else roff(line)
                  for line in paragraph.splitlines()]
    lines += [entry(*row) for row in re.findall(r"^  (--\S+(?: \S+)?)  +(.*)", flags, re.MULTILINE)]
    return "\n".join(lines)


def manual(program: str) -> str:
    def ask(*words: str) -> str:
        return subprocess.run([program, *words], check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout

    commands = re.findall(r"^  (\w+) ", ask("--help"), re.MULTILINE)
    settings = re.findall(r"^(\S.*)\n +(.*)", ask("help", "settings"), re.MULTILINE)
    parts = {
        "VERSION": ask("--version").strip(),
        "COMMANDS": "\n".join(command_section(ask(name, "--help")) for name in commands),
        "SETTINGS": "\n".join(entry(*row) for row in settings),
        "MODELS": "\n".join(entry(*line.split(maxsplit=1)) for line in ask("models").splitlines()),
    }
    template = Path(__file__).with_name("hyla.1.in").read_text(encoding="utf-8")
    return re.sub(r"@(\w+)@", lambda name: parts[name[1]], template)


if __name__ == "__main__":
    sys.stdout.buffer.write(manual(str(Path(sys.argv[1]).absolute())).encode())
