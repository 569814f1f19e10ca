"""Daemons, runs and hosts for the tests of nodes. Whatever a test starts is ended when the test is."""
import json
import os
import re
import select
import shutil
import signal
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

from command import HYLA, PATIENCE

HERE = Path(__file__).resolve().parent
ENDLESS = 10**9


def settings(**values):
    """plan__sync="requests" gives --set plan.sync=requests."""
    return [
        word for path, value in values.items() for word in ("--set", f"{path.replace('__', '.')}={value}")
    ]


def until(condition, what):
    began = time.monotonic()
    while not (result := condition()):
        if (waited := time.monotonic() - began) > PATIENCE:
            raise AssertionError(f"gave up waiting for {what}")
        time.sleep(min(0.1, 0.002 + waited / 5))
    return result


def children(process):
    return [int(word) for word in Path(f"/proc/{process}/task/{process}/children").read_text().split()]


def running(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rsplit(")", 1)[1].split()[0] != "Z"
    except OSError:
        return False


def send(process, number):
    try:
        os.kill(process, number)
    except ProcessLookupError:
        pass


class Node:
    def __init__(self, lab, flags, host, env):
        self.lab, self.flags, self.host, self.env = lab, flags, host, env
        self.state = lab.new_path("state")
        self.log = lab.new_path("log")
        self.address = f"tcp://{host.address if host else '127.0.0.1'}:*"
        self.start()

    def start(self):
        """After the first time, on the same port."""
        words = [HYLA, "node", "--listen", self.address, "--state", self.state, "--threads", 1, *self.flags]
        with open(self.log, "a") as log:
            self.process = self.lab.spawn(words, self.host, self.env, stdout=subprocess.PIPE, stderr=log)
        self.address = None

    def ready(self):
        select.select([self.process.stdout], [], [], PATIENCE)
        line = self.process.stdout.readline()
        assert line.startswith("listening on "), self.log.read_text()
        self.address = line.split()[-1]
        return self

    def restart(self):
        self.process.wait(PATIENCE)
        self.start()
        self.ready()

    def children(self, kind=""):
        """The processes of its runs; `kind` is "worker" or "coordinator"."""

        def fits(process):
            try:
                return f"node-{kind}" in Path(f"/proc/{process}/cmdline").read_text()
            except OSError:
                return False

        return [process for process in children(self.process.pid) if fits(process)]

    def open_files(self) -> int:
        return len(os.listdir(f"/proc/{self.process.pid}/fd"))

    def signal_all(self, number):
        for process in [*self.children(), self.process.pid]:
            send(process, number)

    def kill(self):
        self.process.kill()
        self.process.wait()


def addresses(nodes):
    return ",".join(node.address for node in nodes)


class Run:
    """A run that is under way, attended by its command or detached."""

    def __init__(self, lab, words, nodes, detached):
        self.lab, self.folder = lab, lab.new_path("run")
        words = ["run", *words, "--nodes", addresses(nodes), "--out", self.folder]
        if detached:
            self.process, self.id = None, lab.hyla(*words, "--detach").stdout.strip()
            return
        self.log = lab.new_path("log")
        with open(self.log, "w") as log:
            self.process = lab.spawn([HYLA, *words], stdout=subprocess.DEVNULL, stderr=log)
        self.id = until(lambda: re.search(r"^run (\w+) on", self.said(), re.MULTILINE), "the run's id")[1]
        self.asked = addresses(nodes)
        until(
            lambda: self.order("status", check=False).get("state") == "running" or self.said() is None,
            "the run to start",
        )

    def said(self):
        text = self.log.read_text()
        assert not self.process.poll(), text
        return text

    def order(self, verb, *words, check=True):
        where = ["--nodes", self.asked] if self.process else []
        done = self.lab.hyla(verb, self.id, *words, *where, "--json", status=0 if check else None)
        return json.loads(done.stdout or "{}")

    def until(self, condition, what):
        def look():
            status = self.order("status", check=False)
            assert status.get("state") != "failed" and (not self.process or self.said()), status
            return status if status and condition(status) else None

        return until(look, what)

    def advance(self, condition=lambda status: True):
        """Waits until `condition` holds, and the run has gone on since."""
        step = self.until(lambda now: now["state"] == "running" and condition(now), "the run to settle")[
            "step"
        ]
        return self.until(lambda now: now["state"] == "running" and now["step"] > step, "more steps")

    def stop(self):
        self.order("stop")
        if self.process:
            assert self.process.wait(PATIENCE) == 0, self.log.read_text()
        else:
            self.lab.hyla("fetch", self.id, "--remove")
        return json.loads((self.folder / "summary.json").read_text())


class Host:
    """A network namespace, which lasts as long as the process that holds it."""

    def __init__(self, lab, address):
        self.address = address
        holder = lab.spawn(
            ["unshare", "--net", "sh", "-c", "echo && exec cat"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        assert holder.stdout.readline() == "\n"
        self.holder = holder.pid
        self.enter = ["nsenter", f"--net=/proc/{holder.pid}/ns/net"]
        self.ip("link set lo up")

    def ip(self, *commands):
        subprocess.run([*self.enter, "ip", "-batch", "-"], input="\n".join(commands), text=True, check=True)

    def nft(self, rules):
        subprocess.run(
            [*self.enter, "nft", "-f", "-"], input="flush ruleset\n" + rules, text=True, check=True
        )

    def block(self, verdict="drop", peer=None):
        """Turns away TCP from `peer`, or from all other hosts."""
        source = f"ip saddr {peer.address}" if peer else "iif != lo"
        self.nft(
            "table ip cut { chain in { type filter hook input priority 0; "
            f"{source} tcp flags & rst == 0 {verdict}; }}; }}"
        )

    def unblock(self):
        self.nft("")

    def connections(self, nodes):
        """Those that are open from this host to the nodes."""
        ports = {int(node.address.rsplit(":", 1)[1]) for node in nodes}
        rows = [line.split() for line in Path(f"/proc/{self.holder}/net/tcp").read_text().splitlines()]
        return {(row[1], row[2]) for row in rows if row[3] == "01" and int(row[2][-4:], 16) in ports}


def can_make_hosts():
    return (
        all(map(shutil.which, ["ip", "nft", "nsenter", "unshare"]))
        and subprocess.run(
            [
                "unshare",
                "--net",
                "sh",
                "-c",
                "ip link add one type veth peer name two && nft add table ip cut",
            ],
            capture_output=True,
        ).returncode
        == 0
    )


class Lab(unittest.TestCase):
    """Each test has a user of its own."""

    def setUp(self):
        self.folder = Path(tempfile.mkdtemp(prefix="hyla-test-"))
        self.addCleanup(shutil.rmtree, self.folder)
        self.paths, self.hub = 0, None
        self.env = self.new_user()

    def new_path(self, stem):
        self.paths += 1
        return self.folder / f"{stem}-{self.paths}"

    def new_user(self):
        home = self.new_path("home")
        (home / "tmp").mkdir(parents=True)
        places = {f"XDG_{name.upper()}_HOME": str(home / name) for name in ("config", "state", "cache")}
        return os.environ | places | {"TMPDIR": str(home / "tmp")}

    def spawn(self, words, host=None, env=None, **streams):
        host = host or self.hub
        process = subprocess.Popen(
            [*(host.enter if host else []), *map(str, words)],
            env=env or self.env,
            cwd=self.folder,
            text=True,
            **streams,
        )
        self.addCleanup(self.end, process)
        return process

    @staticmethod
    def end(process):
        with process:
            process.send_signal(signal.SIGKILL)

    def hyla(self, *words, status=0, env=None):
        done = subprocess.run(
            [*(self.hub.enter if self.hub else []), HYLA, *map(str, words)],
            cwd=self.folder,
            env=env or self.env,
            text=True,
            capture_output=True,
            timeout=PATIENCE,
        )
        if status is not None:
            self.assertEqual(done.returncode, status, f"{words}: {done.stderr}")
        return done

    def summary(self, *words, folder=None, env=None):
        return json.loads(
            self.hyla("run", *words, "--json", "--out", folder or self.new_path("run"), env=env).stdout
        )

    def failure(self, *words, status=1, env=None):
        return self.hyla("run", *words, "--out", self.new_path("run"), status=status, env=env).stderr

    def nodes(self, count, *flags, hosts=None, env=None):
        started = [Node(self, flags, hosts[i] if hosts else None, env) for i in range(count)]
        return [node.ready() for node in started]

    def node(self, *flags, env=None):
        return self.nodes(1, *flags, env=env)[0]

    def hosts(self, count):
        """Hosts on a bridge in one more namespace, where commands then run."""
        hosts = [Host(self, f"10.77.0.{i + 2}") for i in range(count)]
        hub = Host(self, "10.77.0.1")
        hub.ip("link add hub type bridge", "link set hub up", "address add 10.77.0.1/24 dev hub")
        for i, host in enumerate(hosts):
            hub.ip(
                f"link add host{i} type veth peer name eth0 netns {host.holder}",
                f"link set host{i} master hub up",
            )
            host.ip(f"address add {host.address}/24 dev eth0", "link set eth0 up")
        self.hub = hub
        return hosts

    def start(self, words, nodes, *more, detached=False):
        """The delay keeps the run from taking every core, and short enough to repeat on one machine."""
        slowly = settings(plan__link_delay=0.001)
        return Run(self, [*words, "--steps", ENDLESS, *slowly, *more], nodes, detached)

    def assert_as_alone(self, words, folder):
        """The folder holds what one machine gives in as many steps."""
        summary, alone = json.loads((folder / "summary.json").read_text()), self.new_path("run")
        expected = self.summary(*words, "--steps", summary["steps"], "--threads", 1, folder=alone)
        for key in ("digest", "steps", "agents", "updates", "metrics"):
            self.assertEqual(summary[key], expected[key], key)
        for name in ("metrics.csv", "agents.csv"):
            self.assertTrue((folder / name).read_bytes() == (alone / name).read_bytes(), f"{name} differs")


BIRDS = ["flocking", *settings(params__birds=1500, params__width=300)]
