// Opening the page in Chromium, for the browser tests and the benchmark.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chromium } from "playwright-core";

export const CHROMIUM = process.env.CHROMIUM ?? "/usr/bin/chromium";

export const launch = () => chromium.launch({ executablePath: CHROMIUM });

/** Starts hyla. `url` gives its page, and `done` its exit status and output. */
export function startHyla(words, options) {
  const child = spawn(process.env.HYLA, words, { ...options, stdio: ["ignore", "pipe", "pipe"] });
  let output = "";
  let errors = "";
  child.stdout.on("data", (text) => { output += text; });
  const done = once(child, "close").then(([status]) => ({ status, output, errors }));
  const url = new Promise((resolve) => {
    child.stderr.on("data", (text) => {
      errors += text;
      const found = /watch at (\S+)\n/.exec(errors);
      if (found) resolve(found[1]);
    });
    done.then(() => resolve(undefined));
  });
  return { child, url, done };
}
