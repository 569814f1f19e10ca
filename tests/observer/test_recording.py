"""Recordings, their replay, and the pictures in a run folder."""
import json
import shutil
import struct
import unittest

import msgpack
import zstandard
from PIL import Image
from watching import ENDLESS, REEF, ROOT, Copy, WatchTest, as_line, hyla_feed

RECORD = "--set output.record=true"
FIXTURE = ROOT / "tests/observer/format-1"


def records(data):
    """Gives each record's kind, step, end and messages, by docs/formats.md alone."""
    assert data[:16] == b"HYLA-RECORD\n" + struct.pack("<I", 1)
    at = 16
    while at < len(data):
        kind, _, step, stored, size = struct.unpack_from("<IIqQQ", data, at)
        at += 32 + stored
        yield kind, step, at, msgpack.unpackb(zstandard.decompress(data[at - stored:at], size))


class Recording(WatchTest):
    def replay(self, folder="out"):
        copy = Copy()
        return copy, copy.take_lines(self.hyla("watch --json", folder).stdout)

    def recorded(self):
        return (self.folder / "out/recording.hyla").read_bytes()

    def assert_whole_story(self, steps, *words):
        """The recording in `out` has each step once, and says what an unbroken one says."""
        self.hyla("run", *words, RECORD, f"--steps {steps} --force --out unbroken")
        (copy, messages), (_, expected) = self.replay(), self.replay("unbroken")
        self.assertEqual(copy.steps, list(range(steps + 1)))
        for message in messages + expected:
            message.pop("nodes", None)
            for key in ("agents", "births", "deaths"):
                message.get(key, []).sort(key=json.dumps)
        self.assertEqual(len(messages), len(expected))
        for found, wanted in zip(messages[1:], expected[1:]):
            self.assertEqual(found, wanted)
        self.assertEqual(self.read("out/metrics.csv"), self.read("unbroken/metrics.csv"))

    def test_a_replay_rebuilds_agents_csv(self):
        for words in ((REEF,), (REEF, "--nodes 3"), ("wolfsheep --nodes 3",),
                      ("wolfsheep --strategy sequential",)):
            with self.subTest(words):
                summary = self.summary(*words, RECORD, "--steps 15")
                copy, messages = self.replay()
                self.assertEqual(copy.steps, list(range(16)))
                self.assertGreater(min(copy.births, copy.deaths), 0)
                self.assertEqual(messages[-1]["digest"], summary["digest"])
                self.assert_rebuilds(copy)

    def test_nothing_is_lost_while_nodes_stop_comparing_frames_and_start_again(self):
        # Nearly all agents change in each step, so nodes send whole frames for thirty steps.
        self.summary(REEF, RECORD, "--nodes 2 --steps 33 --set params.size=4 --set params.fish=150")
        copy, _ = self.replay()
        self.assertEqual((copy.steps, copy.births), (list(range(34)), copy.deaths))
        self.assert_rebuilds(copy)

    def test_every_step_is_recorded_under_every_strategy_and_schedule(self):
        for words in ("sirs --strategy concurrent", "sirs --strategy actor", "phold",
                      "treefrogs --nodes 2 --set plan.schedule=horizon"):
            with self.subTest(words):
                self.summary(words, RECORD, "--steps 12")
                copy, _ = self.replay()
                # Where agents run ahead of each other, a step that takes over 100 ms may be shown again.
                self.assertEqual(copy.steps, sorted(copy.steps))
                self.assertEqual(set(copy.steps), set(range(13)))
                self.assert_rebuilds(copy)

    def test_a_step_in_the_middle_is_what_a_shorter_run_ends_with(self):
        self.summary(REEF, RECORD, "--steps 120")
        self.hyla("run", REEF, "--steps 77 --out short")
        copy, kinds = Copy(), []
        for kind, step, _, (message,) in records(self.recorded()):
            kinds.append(kind)
            if kind == 1:
                schema = message
            elif kind in (3, 4) and step <= 77:
                copy.take(as_line(hyla_feed.decode(message, schema), schema))
        self.assert_rebuilds(copy, "short")
        self.assertEqual((kinds[:3], kinds[-1]), ([1, 2, 3], 5))
        self.assertTrue(1 < kinds.count(3) < 20, "whole frames should come now and then")

    def test_a_still_world_costs_little(self):
        self.summary("life --set params.width=300 --set params.height=300 --set params.density=0 --steps 50",
                     RECORD)
        ends = [end for _, _, end, _ in records(self.recorded())]
        self.assertLess(ends[-1] - ends[2], 50 * 400)

    def test_a_recording_cut_short_opens_up_to_its_last_whole_frame(self):
        self.summary(REEF, RECORD, "--steps 6")
        data = self.recorded()
        frames = [end for kind, _, end, _ in records(data) if kind in (3, 4)]
        for step, end in enumerate(frames[:-1]):
            for cut in (data[:end], data[:end + 7], data[:frames[step + 1] - 1], data[:end] + bytes(4096)):
                self.write("cut/recording.hyla", cut)
                copy, messages = self.replay("cut")
                self.assertEqual((copy.steps, messages[-1]["ended"]), (list(range(step + 1)), "cut short"))
        self.write("cut/recording.hyla", data[:frames[0] - 1])
        self.refused("watch --json cut", "ends before its first whole frame")

    def test_damage_and_other_files_are_named(self):
        self.summary(REEF, RECORD, "--steps 6")
        data = bytearray(self.recorded())
        data[[end for kind, _, end, _ in records(data) if kind == 4][2] - 5] ^= 1
        self.write("bent.hyla", bytes(data))
        self.assertIn('"step":2',
                      self.refused("watch --json bent.hyla", "bent.hyla", "damaged at byte").stdout)
        data[12] = 2
        self.write("newer.hyla", bytes(data))
        self.refused("watch newer.hyla", "version 2")
        self.refused("watch out/agents.csv", "not a recording")
        self.summary("life --steps 1")
        self.refused("watch out", "output.record=true")

    def test_a_resumed_run_goes_on_with_no_gap_or_repeat(self):
        self.summary(REEF, RECORD, "--steps 10 --set output.checkpoint_every=5")
        self.hyla("run --resume out --steps 25")
        self.assert_whole_story(25, REEF)

    def test_a_killed_run_records_again_from_its_checkpoint(self):
        run, address = self.start_feed(REEF, RECORD, ENDLESS, "--set output.checkpoint_every=50 --paused")
        feed = self.dealer(address)
        for _ in range(70):
            feed.send(b"step")
        self.wait_until(lambda: self.last_step() == 70)
        run.kill()
        run.wait()
        with open(self.folder / "out/recording.hyla", "ab") as file:
            file.write(b"\x04\0\0\0half a head")
        self.assertGreater(self.replay()[0].steps[-1], 50)
        self.assertIn("step 50", self.hyla("run --resume out --steps 90").stderr)
        self.assert_whole_story(90, REEF)

    def test_format_1_still_opens(self):
        shutil.copytree(FIXTURE, self.folder / "out")
        copy, messages = self.replay()
        self.assertEqual((copy.steps, messages[0]["model"], messages[-1]["ended"]),
                         (list(range(7)), "reef", "steps"))
        self.assert_rebuilds(copy)


class Pictures(WatchTest):
    def test_frames_come_at_each_multiple_and_show_that_step(self):
        self.summary("life --steps 10 --set output.frames_every=4 --nodes 2")
        self.assertEqual(sorted(path.name for path in (self.folder / "out/frames").iterdir()),
                         ["00000000.png", "00000004.png", "00000008.png"])
        self.hyla("run life --steps 8 --out eight")
        self.assertEqual((self.folder / "out/frames/00000008.png").read_bytes(),
                         (self.folder / "eight/final.png").read_bytes())

    def test_each_cell_of_final_png_has_its_agents_colour(self):
        self.summary("life --steps 3 --set params.width=40 --set params.height=25")
        with Image.open(self.folder / "out/final.png") as file:
            picture = file.convert("RGB")
        self.assertEqual(picture.size, (800, 500))
        seen = {(row["alive"], picture.getpixel((20 * int(row["x"]) + 9, 20 * int(row["y"]) + 9)))
                for row in self.rows("out/agents.csv")}
        self.assertEqual((len(seen), len({colour for _, colour in seen})), (2, 2))

    def test_a_file_that_cannot_be_written_fails_the_run_and_is_named(self):
        run, address = self.start_feed("life --set output.frames_every=1 --paused", ENDLESS)
        self.wait_until((self.folder / "out/frames/00000000.png").exists)
        shutil.rmtree(self.folder / "out/frames")
        self.dealer(address).send(b"resume")
        self.assertIn("frames/00000001.png: No such file", self.finish(run, 1).stderr)
        self.assertFalse((self.folder / "out/summary.json").exists())


if __name__ == "__main__":
    unittest.main()
