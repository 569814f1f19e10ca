#!/usr/bin/python3
"""Adds up the cases of the last `meson test` in each build folder given, and names those that were skipped.

Meson counts programs; this reads the closing lines of cmocka, unittest and TAP inside them.
"""
import json
import re
import sys
from collections import Counter
from pathlib import Path
from typing import Any


def total(pattern: str, text: str) -> int:
    return sum(int(number) for number in re.findall(pattern, text, re.MULTILINE))


def count_cases(text: str) -> Counter[str]:
    run = total(r"^\[=+\] (?:\S+: )?(\d+) test\(s\) run", text) + total(r"^Ran (\d+) tests? in ", text)
    run += total(r"^# tests (\d+)$", text)
    failed = total(r"^ (\d+) FAILED TEST", text) + total(r"^# fail (\d+)$", text)
    failed += total(r"^FAILED \(failures=(\d+)", text) + total(r"^FAILED \(.*errors=(\d+)", text)
    skipped = total(r"^ (\d+) SKIPPED TEST", text) + total(r"^(?:OK|FAILED) \(.*skipped=(\d+)", text)
    return Counter(passed=max(run - failed - skipped, 0), failed=failed, skipped=skipped)


def count_program(record: dict[str, Any]) -> Counter[str]:
    text = record.get("stdout", "") + "\n" + record.get("stderr", "")
    cases = count_cases(text)
    outcome = {"OK": "passed", "SKIP": "skipped"}.get(record["result"], "failed")
    # A program that crashes, or that a sanitizer fails at its exit, may have reported no failure.
    if not cases.total() or (outcome == "failed" and not cases["failed"]):
        cases[outcome] += 1
    if cases["skipped"]:
        names = re.findall(r"^\[  SKIPPED \] (\w+)$|^(.* \.\.\. skipped .*)$", text, re.MULTILINE)
        for name in sorted({"".join(groups) for groups in names}) or [f"{cases['skipped']} case(s)"]:
            print(f"Skipped in {record['name']}: {name}")
    return cases


def main(folders: list[str]) -> int:
    cases: Counter[str] = Counter()
    for folder in folders:
        log = Path(folder, "meson-logs", "testlog.json")
        if not log.exists():
            print(f"No tests were run in {folder}")
            cases["failed"] += 1
            continue
        for line in filter(None, log.read_text(encoding="utf-8", errors="replace").split("\n")):
            cases += count_program(json.loads(line))
    skipped = f", {cases['skipped']} skipped" if cases["skipped"] else ""
    print(f"{cases['passed']} passed, {cases['failed']} failed{skipped}")
    return 0 if cases["passed"] and not cases["failed"] else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
