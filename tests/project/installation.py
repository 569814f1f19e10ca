"""Hyla as `meson install` lays it out, in a temporary folder."""
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ["HYLA"]).parent


class InstalledTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.scratch = Path(scratch.name)
        cls.stage = cls.scratch / "stage"
        subprocess.run(["meson", "install", "-C", BUILD, "--no-rebuild", "--quiet", "--destdir", cls.stage],
                       check=True)
        cls.program = next(cls.stage.rglob("bin/hyla"))
        cls.prefix = cls.program.parents[1]
        cls.library = next(cls.stage.rglob("libhyla.so"))
        description = next(cls.stage.rglob("hyla.pc"))
        description.write_text(description.read_text().replace("prefix=/", f"prefix={cls.stage}/", 1))
        cls.environment = os.environ | {
            "PATH": f"{cls.program.parent}:{os.environ['PATH']}",
            "PKG_CONFIG_PATH": str(description.parent),
            "LD_LIBRARY_PATH": str(cls.library.parent),
            **{f"XDG_{kind}_HOME": str(cls.scratch / kind.lower()) for kind in ("CONFIG", "CACHE", "STATE")},
        }

    def new_folder(self):
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def output(self, *command, **options):
        done = subprocess.run(command, env=self.environment, capture_output=True, text=True, timeout=300,
                              **options)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout
