#!/usr/bin/python3
"""Checks that includes between the top folders point one way, and that only two of them see sockets."""
import re
import sys
from collections.abc import Iterator
from pathlib import Path

MAY_INCLUDE: dict[str, set[str]] = {
    "include": set(),
    "examples": set(),
    "runtime": set(),
    "transports": {"runtime"},
    "agents": {"runtime"},
    "coordinator": {"runtime", "agents"},
    "observer": {"runtime", "agents"},
    "daemon": {"runtime", "transports", "agents", "coordinator", "observer", "examples"},
}
PRIVATE = {"runtime/runtime.h"}
SOCKETS = {"zmq.h", "czmq.h", "sys/socket.h"}
WITHOUT_SOCKETS = {"include", "examples", "runtime", "agents", "coordinator"}


def objection(folder: str, header: str) -> str | None:
    target = header.split("/")[0]
    if ".." in header.split("/"):
        return "write includes from the top of the project"
    if header in SOCKETS and folder in WITHOUT_SOCKETS:
        return f"{folder}/ must not see sockets"
    if target == folder or target not in {*MAY_INCLUDE, "tests"}:
        return None
    if target not in MAY_INCLUDE[folder]:
        return f"{folder}/ must not include {target}/"
    return f"that header is private to {target}/" if header in PRIVATE else None


def faults(root: Path) -> Iterator[str]:
    for folder in MAY_INCLUDE:
        for path in sorted((root / folder).rglob("*.[ch]")):
            for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
                match = re.match(r'\s*#\s*include\s*["<]([^">]+)', line)
                if match and (reason := objection(folder, match[1])):
                    yield f"{path.relative_to(root)}:{number}: {match[1]}: {reason}"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1] if sys.argv[1:] else Path(__file__).parents[1]))) or None)
