"""The ways in which Hyla is handed out. Each builds it anew, so `.ci/run packages` runs them, not meson."""
import json
import os
import shutil
import subprocess
import tarfile
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PARENT = """project('parent', 'c')
executable('parent', 'parent.c', dependencies: dependency('hyla'))
"""
PROGRAM = """#include <hyla/run.h>
#include <stdio.h>
int main(void) {
    hy_run *run = hy_run_new(NULL);
    hy_run_set(run, "model", "life");
    hy_run_set(run, "steps", "7");
    printf("%d", hy_run_finish(run) ? (int)hy_run_steps(run) : -1);
    hy_run_free(run);
}
"""


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=1800, **options)
    if done.returncode:
        raise AssertionError(f"{command}:\n{done.stdout[-4000:]}{done.stderr[-4000:]}")
    return done.stdout


class Packages(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        """Commits the working tree to a repository of its own."""
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.scratch = Path(scratch.name)
        cls.repository = cls.scratch / "repository"
        for name in output("git", "ls-files", "--cached", "--others", "--exclude-standard",
                           cwd=ROOT).splitlines():
            if (ROOT / name).exists():
                (cls.repository / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / name, cls.repository / name)
        for words in ("init", "add .", "-c user.name=test -c user.email=test@localhost commit -m test"):
            output("git", "-c", "commit.gpgsign=false", *words.split(), cwd=cls.repository)

    def test_another_meson_project_builds_it_from_a_git_url(self):
        parent = self.scratch / "parent"
        (parent / "subprojects").mkdir(parents=True)
        (parent / "subprojects/hyla.wrap").write_text(
            f"[wrap-git]\nurl = {self.repository.as_uri()}\nrevision = HEAD\n")
        (parent / "meson.build").write_text(PARENT)
        (parent / "parent.c").write_text(PROGRAM)
        output("meson", "setup", "build", "--wrap-mode=forcefallback", "--buildtype=plain", cwd=parent)
        output("ninja", "-C", "build", "parent", cwd=parent)
        self.assertEqual(output(parent / "build/parent"), "7")

    def test_the_release_archive_builds_a_package_that_works_without_it(self):
        output("meson", "setup", "build", cwd=self.repository)
        output("meson", "dist", "-C", "build", "--no-tests", "--formats=gztar", cwd=self.repository)
        with tarfile.open(next(self.repository.glob("build/meson-dist/*.tar.gz"))) as archive:
            archive.extractall(self.scratch)
        source = next(self.scratch.glob("hyla-*"))
        package = output(source / "scripts/deb", self.scratch).splitlines()[-1]
        shutil.rmtree(source)

        root = self.scratch / "root"
        output("dpkg-deb", "--extract", package, root)
        for pattern in ("usr/lib/*/libhyla.so.1", "usr/lib/*/pkgconfig/hyla.pc", "usr/include/hyla/model.h",
                        "usr/share/man/man1/hyla.1.gz", "usr/share/bash-completion/completions/hyla",
                        "usr/share/doc/hyla/copyright", "lib/systemd/system/hyla*.service"):
            self.assertTrue(list(root.glob(pattern)), pattern)
        self.assertIn("libzmq5", output("dpkg-deb", "--field", package, "Depends"))

        def digest(*words):
            environment = os.environ | {"XDG_CACHE_HOME": str(self.scratch / "cache")}
            return json.loads(output(root / "usr/bin/hyla", "run", *words, "--steps", "5", "--json",
                                     cwd=tempfile.mkdtemp(dir=self.scratch), env=environment))["digest"]
        self.assertEqual(digest(root / "usr/share/hyla/examples/life/life.c"), digest("life", "--nodes", "3"))


if __name__ == "__main__":
    unittest.main(verbosity=2)
