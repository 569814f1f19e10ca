"""The sample batch scripts, on a real Slurm of two hosts that lives on loopback in namespaces of its own."""
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from command import PATIENCE, ROOT
from lab import Lab

SAMPLES = ROOT / "scripts/slurm"
# Every process in the namespaces ends with the first.
ISOLATE = ["unshare", "--net", "--uts", "--mount", "--pid", "--kill-child", "--mount-proc"]
SETTINGS = """ClusterName=test
SlurmctldHost=localhost
SlurmUser=root
AuthType=auth/none
CredType=cred/none
MpiDefault=none
ProctrackType=proctrack/pgid
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
StateSaveLocation={0}/state
SlurmdSpoolDir={0}/%n
SlurmctldPidFile={0}/controller.pid
SlurmdPidFile={0}/%n.pid
NodeName=alpha Port=7001 CPUs=2
NodeName=beta Port=7002 CPUs=2
PartitionName=all Nodes=ALL Default=YES
"""


def why_not():
    missing = [name for name in ("slurmctld", "slurmd", "sbatch", "ip", "unshare") if not shutil.which(name)]
    if missing:
        return f"needs {', '.join(missing)}"
    return "needs root, to make namespaces" if subprocess.run([*ISOLATE, "true"]).returncode else None


@unittest.skipUnless("inside" in sys.argv, "inside" in sys.argv or why_not())
class Cluster(Lab):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        home = Path(folder.name)
        (home / "slurm.conf").write_text(SETTINGS.format(home))
        (home / "hosts").write_text("127.0.0.1 localhost\n127.0.0.2 alpha\n127.0.0.3 beta\n")
        cls.settings = os.environ["SLURM_CONF"] = str(home / "slurm.conf")
        # With no address but 127.0.0.1, the resolver would give Slurm none.
        for line in ["hostname localhost", "ip link set lo up", "ip address add 127.0.0.2/8 dev lo",
                     f"mount --bind {home}/hosts /etc/hosts"]:
            subprocess.run(line.split(), check=True)
        hosts = [f"hostname {name} && exec slurmd -D -N {name}" for name in ("alpha", "beta")]
        for line in ["exec slurmctld -D", *hosts]:
            daemon = subprocess.Popen(["unshare", "--uts", "sh", "-c", f"{line} >>{home}/log 2>&1"])
            cls.addClassCleanup(daemon.wait)
            cls.addClassCleanup(daemon.kill)

    def setUp(self):
        super().setUp()
        self.environment["SLURM_CONF"] = self.settings
        self.wait_until(lambda: self.ask("sinfo --noheader --format=%T,%D") == "idle,2")

    def ask(self, line):
        return subprocess.run(line.split(), capture_output=True, text=True, timeout=PATIENCE).stdout.strip()

    def submit(self, options, sample, line):
        job = self.shell(f"sbatch --parsable {options} {shlex.quote(str(SAMPLES / sample))} {line}")
        return self.finish(job).stdout.strip()

    def output_of(self, job):
        self.wait_until(lambda: not self.ask("squeue --noheader"))
        said = "".join(file.read_text() for file in self.folder.glob(f"slurm-{job}*.out"))
        codes = set(re.findall(r"\bExitCode=\S+", self.ask(f"scontrol show job {job}")))
        self.assertEqual(codes, {"ExitCode=0:0"}, said)
        return said

    def hyla_processes(self):
        return [line for line in self.ask("ps -e -o stat=,comm=").splitlines()
                if line.split()[1] == "hyla" and line[0] != "Z"]

    def test_the_shares_of_a_job_array_merge_into_the_same_results(self):
        line = "wildfire --set params.width=40 --vary params.density=0.5:0.7:0.02 --seeds 3"
        said = self.output_of(self.submit("--array=1-7:2 -c1", "sweep.sbatch", f"{line} --out a"))
        self.assertEqual([len((self.folder / f"a/journal/{share}-of-4.tsv").read_text().splitlines())
                          for share in (1, 2, 3, 4)], [9, 8, 8, 8], said)
        self.hyla(f"sweep {line} --threads 1 --out plain")
        self.assertEqual(self.results("a"), self.results("plain"))
        self.assertEqual(self.report("a").pictures, self.report("plain").pictures)

    def test_a_run_spans_the_hosts_of_an_allocation(self):
        self.output_of(self.submit("--nodes=2 --ntasks-per-node=2 --cpus-per-task=1", "run.sbatch",
                                   "life --steps 20 --out a"))
        summary = json.loads((self.folder / "a/summary.json").read_text())
        self.assertEqual(summary["digest"], self.figures("run life --steps 20")["digest"])
        self.assertGreater(summary["traffic"]["bytes"], 0)
        self.assertEqual(self.hyla_processes(), [])

    def test_a_sweep_of_a_users_model_uses_the_tasks_of_an_allocation(self):
        line = "sweep dial.so --vary params.level=0:29 --out"
        self.gate.touch()
        sweep = self.shell(f"salloc --nodes=2 --ntasks=2 hyla {line} a --nodes slurm")
        self.wait_for_rows("a", 20)
        self.assertRegex(self.ask("squeue --steps --noheader --format=%j,%N"), "hyla,alpha,beta")
        self.gate.unlink()
        self.finish(sweep)
        self.hyla(f"{line} plain")
        self.assertEqual(self.results("a"), self.results("plain"))


class WithoutACluster(Lab):
    def test_nodes_from_slurm_need_an_allocation(self):
        self.refused("run life --nodes slurm", "salloc")

    def test_an_uneven_array_is_refused(self):
        self.environment |= {f"SLURM_ARRAY_TASK_{name}": value for name, value in
                             {"ID": "2", "MIN": "1", "MAX": "9", "COUNT": "3", "STEP": "1"}.items()}
        self.refused("sweep dial.so --seeds 9", "--share K/N")


if __name__ == "__main__":
    if "inside" not in sys.argv and not why_not():
        os.execvp("unshare", [*ISOLATE, sys.executable, __file__, "inside", *sys.argv[1:]])
    unittest.main(argv=[word for word in sys.argv if word != "inside"])
