"""The page's server: its guards and its routes."""
import http.client
import io
import json
import os
import pty
import signal
import socket
import unittest
import zlib
from urllib.parse import urlsplit

from PIL import Image
from watching import ENDLESS, PATIENCE, REEF, WatchTest


class Site:
    def __init__(self, url):
        parts = urlsplit(url)
        self.host, self.port, self.token = parts.hostname, parts.port, parts.query.removeprefix("token=")

    def open(self, path, method="GET", body=None, **headers):
        connection = http.client.HTTPConnection(self.host, self.port, timeout=PATIENCE)
        connection.request(method, path if path[0] == "/" else f"/{self.token}/{path}", body,
                           headers | {"Connection": "close"})
        return connection.getresponse()

    def status(self, *request, **headers):
        with self.open(*request, **headers) as response:
            return response.status

    def json(self, path):
        with self.open(path) as response:
            return json.load(response)

    def picture(self, query=""):
        with self.open(f"picture?{query}") as response:
            legend = json.loads(response.headers["Hyla-Legend"])
            return Image.open(io.BytesIO(response.read())).convert("RGB"), legend

    def control(self, request):
        assert self.status("control", "POST", request) == 202

    def until(self, **wanted):
        """Waits as the page does, asking for a picture after each event."""
        with self.open("events") as events:
            for line in events:
                status = json.loads(line[5:]) if line.startswith(b"data:") else {}
                if status.get("sequence") and wanted.items() <= status.items():
                    return status
                self.status("picture?width=1&height=1")
        raise AssertionError(f"the stream ended before {wanted}")


class Page(WatchTest):
    def paused(self, *words):
        self.run_process, url = self.start_page(*words, "--paused")
        site = Site(url)
        site.until(paused=True)
        return site

    def test_every_route_needs_the_token(self):
        site, other = self.paused("life"), Site(self.announced(self.start("run life --watch --paused"),
                                                               "watch at "))
        self.assertEqual((site.host, len(site.token)), ("127.0.0.1", 32))
        for token in (site.token, other.token, site.token[:-1], site.token + "0", ""):
            for path in ("/?token=T", "/T/app.js", "/T/schema", "/T/picture", "/T/agent?id=1", "/T/events"):
                self.assertEqual(site.status(path.replace("T", token)), 200 if token == site.token else 403,
                                 path)
        for path in ("/", "/schema", "/control", f"/{other.token}/control"):
            self.assertEqual(site.status(path, "POST", "resume"), 403)
        self.assertEqual(site.status("../../../etc/passwd"), 404)

    def test_other_hosts_and_origins_are_refused(self):
        site = self.paused("life")
        for host in ("example.org", f"example.org:{site.port}", "localhost.example.org",
                     "127.0.0.1.example.org",
                     "localhost:80@example.org", "192.0.2.1", ""):
            self.assertEqual(site.status("schema", Host=host), 403, host)
        for host in (f"localhost:{site.port}", "localhost:9000", "[::1]:9000"):
            self.assertEqual(site.status("schema", Host=host, Origin=f"http://{host}"), 200, host)
        for origin in ("http://example.org", "null", "http://127.0.0.1:1", f"http://127.0.0.1:{site.port}0"):
            self.assertEqual(site.status("control", "POST", "resume", Origin=origin), 403, origin)
        with site.open(f"/?token={site.token}") as response:
            self.assertIn("default-src 'self'", response.headers["Content-Security-Policy"])
        self.assertTrue(site.until(step=0)["paused"])

    def test_it_listens_on_one_loopback_address_alone(self):
        with socket.socket() as mine:
            mine.bind(("127.0.0.2", self.paused("life").port))

    def test_controls_go_by_post_alone(self):
        site = self.paused("life")
        for method in ("GET", "PUT", "OPTIONS"):
            self.assertEqual(site.status("control?resume", method, "resume"), 405)
        self.assertEqual(site.status("picture", "POST", "resume"), 405)
        for body, status in (("", 400), ("go", 400), ("pace -1", 400), ("pace inf", 400), ("x" * 64, 413)):
            self.assertEqual(site.status("control", "POST", body), status, body)
        for step in (1, 2):
            site.control("step")
            site.until(step=step, paused=True)
        site.control("pace 250")
        site.until(pace=250, step=2)
        site.control("resume")
        self.finish(self.run_process)

    def test_bad_queries_are_refused(self):
        site = self.paused(REEF)
        for query in ("width=0", "height=5000", "scale=0", "scale=nan", "x=1e999", "layer=1", "by=mood",
                      "dark=x"):
            self.assertEqual(site.status(f"picture?{query}"), 400, query)
        self.assertEqual(site.status("agent?id=-1"), 400)
        for query in ("scale=1e15", "scale=1e-15", "x=1e18&y=-1e18", "field=nothing",
                      "field=trail&element=9"):
            self.assertEqual(site.status(f"picture?{query}"), 200, query)
            self.assertEqual(site.status(f"agent?{query}&reach=1e18"), 200, query)
        self.assertEqual(site.json("agent?id=99999999999999999999999"), {"layers": []})

    def test_a_raw_picture_has_the_pixels_of_the_png(self):
        site = self.paused(REEF)
        expected, _ = site.picture("width=301&height=203")
        self.assertGreater(len(expected.getcolors()), 3)
        for small in (0, 1):
            with site.open(f"picture?width=301&height=203&raw=1&small={small}") as response:
                self.assertEqual(response.headers["Content-Encoding"], "deflate" if small else None)
                raw = zlib.decompress(response.read()) if small else response.read()
            picture = Image.frombytes("P", expected.size, raw[1024:])
            picture.putpalette(raw[:1024], "RGBA")
            self.assertEqual(len(raw), 1024 + 301 * 203)
            self.assertEqual(picture.convert("RGBA").tobytes(), expected.convert("RGBA").tobytes())

    def test_a_picture_holds_what_is_in_view_and_a_click_finds_it(self):
        self.hyla("run life --steps 0 --out start")
        alive = {(int(row["x"]), int(row["y"])): row["alive"] for row in self.rows("start/agents.csv")}
        site = self.paused("life")
        picture, legend = site.picture("x=20&y=30&scale=10&width=100&height=50&field=alive")
        self.assertEqual(picture.size, (100, 50))
        self.assertEqual([item["count"] for item in legend["items"]],
                         [list(alive.values()).count(it) for it in "01"])
        for x, y in ((x, y) for x in range(10) for y in range(5)):
            value = alive[20 + x, 30 + y]
            self.assertEqual("#%02x%02x%02x" % picture.getpixel((10 * x + 5, 10 * y + 5)),
                             legend["items"][int(value)]["colour"])
            agent = site.json(f"agent?x={20.5 + x}&y={30.5 + y}")["agent"]
            self.assertEqual((agent["id"], agent["fields"]), (str((30 + y) * 64 + 20 + x), [[value]]))

    def test_colours_by_node_count_each_nodes_agents(self):
        site = self.paused("flocking --nodes 3")
        counts = [item["count"] for item in site.picture("by=node")[1]["items"]]
        self.assertEqual(counts, [node["agents"] for node in site.until()["nodes"]])
        self.assertEqual((len(counts), sum(counts)), (3, 400))

    def test_a_replay_seeks_both_ways(self):
        self.summary(REEF, "--steps 120 --set output.record=true")
        viewer = self.start("watch out")
        site = Site(self.announced(viewer, "watch at "))
        status = site.until(step=0)
        self.assertEqual((status["replay"], len(status["rows"])), ([0, 120], 121))
        for step in (100, 7, 8, 120, 0):
            site.control(f"seek {step}")
            site.until(step=step)
            self.hyla("run", REEF, f"--steps {step} --force --out short")
            with Image.open(self.folder / "short/final.png") as expected:
                grown = sum(row["height"] not in ("", "0") for row in self.rows("short/agents.csv"))
                picture, legend = site.picture()
                self.assertEqual((picture.size, legend["items"][1]["count"]), (expected.size, grown))
        site.control("pace 0")
        site.control("resume")
        site.until(step=120, paused=True)
        viewer.send_signal(signal.SIGINT)
        self.finish(viewer)

    def test_hyla_watch_serves_the_page_for_a_feed_and_passes_controls_on(self):
        run, address = self.start_feed("life --paused", ENDLESS)
        site = Site(self.announced(self.start("watch", address), "watch at "))
        site.control("step")
        site.until(step=1, paused=True)
        run.kill()
        self.assertEqual(site.until(ended="lost")["step"], 1)

    def test_at_a_terminal_the_page_outlasts_the_run_until_enter(self):
        keyboard, terminal = pty.openpty()
        self.addCleanup(os.close, keyboard)
        self.addCleanup(os.close, terminal)
        run = self.start("run life --steps 5 --watch", stdin=terminal, stdout=terminal,
                         start_new_session=True,
                         preexec_fn=lambda: os.close(os.open(os.ttyname(terminal), os.O_RDWR)))
        site = Site(self.announced(run, "watch at "))
        self.announced(run, "until you press Enter")
        self.assertEqual(site.until(ended="steps")["step"], 5)
        os.write(keyboard, b"\n")
        self.finish(run)

    def test_a_port_that_cannot_be_had_is_refused_and_leaves_no_folder(self):
        with socket.create_server(("127.0.0.1", 0)) as mine:
            self.refused(f"run life --out out --watch={mine.getsockname()[1]}", "already in use")
        for port in ("99999", "80x", "-1", "localhost:"):
            self.refused(f"run life --out out --watch={port}", "a port from 0 to 65535")
        self.assertFalse((self.folder / "out").exists())


if __name__ == "__main__":
    unittest.main()
