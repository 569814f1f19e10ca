// The page in Chromium. Any console error, dialog or request to another origin fails a test.
import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { launch, startHyla } from "./visit.js";

const REEF = fileURLToPath(new URL("reef.c", import.meta.url));
const ENDLESS = "--steps 1000000000";
const PATIENCE = 90000;
const folder = mkdtempSync(join(tmpdir(), "hyla-"));
const env = { ...process.env, XDG_CACHE_HOME: folder, XDG_CONFIG_HOME: folder, XDG_STATE_HOME: folder };
const browser = await launch();
after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

const hyla = (words) => startHyla(words.split(" ").map((word) => (word === "reef" ? REEF : word)), { cwd: folder, env });

function scene(name, words, body, options = {}) {
  test(name, async () => {
    if (options.first) assert.equal((await hyla(options.first).done).status, 0);
    const run = hyla(words);
    const page = await browser.newPage({ viewport: { width: 1280, height: 720 }, ...options.page });
    try {
      const url = await run.url ?? assert.fail((await run.done).errors);
      const complaints = [];
      page.setDefaultTimeout(PATIENCE);
      page.on("console", (message) => message.type() === "error" && complaints.push(message.text()));
      page.on("pageerror", (error) => complaints.push(error.message));
      page.on("dialog", (dialog) => complaints.push(dialog.message()));
      page.on("request", (request) => request.url().startsWith(new URL("/", url).href) || complaints.push(request.url()));
      await page.goto(url);
      await page.waitForSelector("#legend li");
      await body(page, run);
      assert.deepEqual(complaints.filter((text) => !options.expect?.test(text)), []);
    } finally {
      await page.close();
      run.child.kill("SIGINT");
      await run.done;
    }
  });
}

const shows = (page, selector, text) => page.locator(selector).getByText(text, { exact: true }).first().waitFor();
const picture = (page) => page.locator("#map").evaluate((canvas) => canvas.toDataURL());

async function until(condition) {
  for (const deadline = Date.now() + PATIENCE; !await condition();) assert.ok(Date.now() < deadline, "it never happened");
}

async function changes(page, action) {
  const before = await picture(page);
  await action();
  await until(async () => await picture(page) !== before);
}

scene("the picture changes, and the run pauses, steps and goes on", `run flocking ${ENDLESS} --out live --watch`, async (page) => {
  await shows(page, "header", "Running");
  await changes(page, () => {});
  await page.getByRole("button", { name: "Pause" }).click();
  await shows(page, "header", "Paused");
  const rows = join(folder, "live", "metrics.csv");
  const lastRow = () => Number(readFileSync(rows, "utf8").trim().split("\n").at(-1).split(",")[0]);
  const shown = async () => Number((await page.textContent("#step")).replaceAll(",", ""));
  await until(async () => await shown() === lastRow());
  const step = await shown();
  await changes(page, () => page.getByRole("button", { name: "One step" }).click());
  await until(async () => await shown() === lastRow() && lastRow() > step);
  await page.getByRole("slider", { name: "Speed" }).fill("4");
  await shows(page, ".speed", "20/s");
  await page.getByRole("button", { name: "Play" }).click();
  await until(async () => await shown() > step + 3);
});

scene("a click shows an agent's fields, and steps follow it", "run dilemma --watch --paused", async (page) => {
  await page.locator("#map").click();
  await until(async () => await page.inputValue("#find") === "4900");
  assert.deepEqual((await page.locator("#agent dl > *").allTextContents()).slice(0, 2), ["defects", "true"]);
  await page.fill("#find", "4902");
  await page.press("#find", "Enter");
  await shows(page, "#agent", "false");
  for (const [step, cooperators] of [["1", "9,792"], ["2", "9,776"]]) {
    await page.getByRole("button", { name: "One step" }).click();
    await shows(page, ".timeline", step);
    await shows(page, "#metrics", cooperators);
  }
  await shows(page, "#agent", "true");
});

scene("it works by keyboard on a narrow, dark screen", "run life --watch --paused", async (page) => {
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
  assert.equal(await page.getAttribute("html", "data-theme"), "dark");
  await page.keyboard.press("Tab");
  await changes(page, () => page.keyboard.press("Enter"));
  await page.keyboard.press("Tab");
  for (const key of ["+", "ArrowRight", "."]) await changes(page, () => page.keyboard.press(key));
  await shows(page, ".timeline", "1");
  await page.keyboard.press("Enter");
  await shows(page, "#agent", "own step");
  await page.keyboard.press("Space");
  await shows(page, "header", "Finished");
}, { page: { viewport: { width: 360, height: 740 }, colorScheme: "dark" } });

scene("it zooms, pans, and shows who owns what", "run flocking --nodes 3 --watch --paused", async (page) => {
  await page.locator("#map").hover();
  await changes(page, () => page.mouse.wheel(0, -400));
  await page.mouse.down();
  await changes(page, () => page.mouse.move(500, 200));
  await page.mouse.up();
  await page.selectOption("#colour", "Owning node");
  await shows(page, "#legend", "node 2");
  assert.equal(await page.locator(".node").count(), 3);
  await page.selectOption("#colour", "vx");
  await page.waitForSelector("#legend .histogram");
});

scene("with no server, the last picture is stretched in its own colours", "run life --watch --paused", async (page, run) => {
  const colours = () => page.locator("#map").evaluate((canvas) => [...new Set(new Uint32Array(
    canvas.getContext("2d").getImageData(canvas.width / 2 - 40, canvas.height / 2 - 40, 80, 80).data.buffer))].sort());
  const before = await colours();
  assert.equal(before.length, 2);
  run.child.kill("SIGKILL");
  await shows(page, "header", "Connection lost");
  await changes(page, () => page.getByRole("button", { name: "Zoom in" }).click());
  assert.deepEqual(await colours(), before);
}, { expect: /net::ERR_/ });

scene("names and errors are text, not markup", "run reef --set params.fail_at=2 --watch --paused", async (page) => {
  await shows(page, "header", '<img src=x onerror="alert(1)"> & caf\u00e9');
  await shows(page, "#legend", "<b>grown</b>");
  await shows(page, "#metrics", '<u>shy</u>, "so"');
  await page.selectOption("#colour", "mood");
  await shows(page, "#legend", "<i>cross</i>");
  await page.getByRole("button", { name: "Play" }).click();
  await page.getByRole("alert").getByText("the tide went <out>").waitFor();
  assert.equal(await page.locator("b, i, u, out, .title img").count(), 0);
});

scene("the last state stays when the run has ended", "run dilemma --steps 30 --json --watch --paused", async (page, run) => {
  await page.getByRole("button", { name: "Play" }).click();
  const { status, output } = await run.done;
  assert.equal(status, 0);
  await shows(page, "header", "Finished");
  await shows(page, "header", JSON.parse(output).digest);
  await shows(page, "#legend", "7,364");
  await changes(page, () => page.getByRole("button", { name: "Zoom in" }).click());
  assert.ok(await page.isHidden("#banner"));
});

scene("a lost connection is reported", "run life --watch --paused", async (page, run) => {
  const last = await picture(page);
  run.child.kill("SIGKILL");
  await shows(page, "header", "Connection lost");
  assert.ok(await page.isDisabled("#play"));
  assert.equal(await picture(page), last);
}, { expect: /net::ERR_/ });

scene("a replay follows its time slider", "watch recorded", async (page) => {
  for (const [step, cooperators] of [["45", "6,616"], ["3", "9,760"]]) {
    await page.getByRole("slider", { name: "Step shown" }).fill(step);
    await shows(page, "#legend", cooperators);
    await shows(page, "#metrics", cooperators);
  }
}, { first: "run dilemma --steps 50 --set output.record=true --out recorded" });
