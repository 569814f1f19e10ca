"""Runs browser.js, once the packages that it needs are there."""
import os
import shutil
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SKIPPED = 77

if not (shutil.which("node") and shutil.which(os.environ.get("CHROMIUM", "/usr/bin/chromium"))
        and (ROOT / "node_modules/playwright-core").exists()):
    print("Skipped: the browser tests need node, Chromium and `npm ci`; scripts/test installs them")
    sys.exit(SKIPPED)
os.execvp("node", ["node", "--test-reporter=tap", str(ROOT / "tests/observer/browser.js")])
