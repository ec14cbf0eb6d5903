/**
 * Run `tsc --checkJs`, and report its errors except those inside exempt files.
 *
 * tsc checks every file that is imported, even an excluded one. So it reads them all, which gives
 * new code the types that it infers from the old, and its report is filtered here.
 */

import { spawnSync } from "node:child_process";

import { EXEMPT } from "./exempt.js";

const PROJECTS = ["tsconfig.json", ".ci/tsconfig.json", "examples/tsconfig.json"];

/**
 * A syntax error (TS1000 to TS1999) is never exempt, because tsc checks no types after one.
 * @param {string} error
 */
function isExempt(error) {
  return EXEMPT.some((file) => error.startsWith(`${file}(`)) && !/: error TS1\d{3}:/.test(error);
}

/**
 * Return the errors of one project, each with the indented lines that explain it.
 * @param {string} project The path of a tsconfig.json.
 */
function typeErrors(project) {
  const tsc = spawnSync(`tsc --checkJs --pretty false --project ${project}`, {
    encoding: "utf8",
    shell: true,
    maxBuffer: Infinity,
  });
  if (tsc.status !== 0 && (tsc.stderr || !tsc.stdout)) {
    throw new Error(`tsc could not run. Use "make lint-js", which installs it.\n${tsc.stderr}`);
  }
  return tsc.stdout.split(/\r?\n(?!\s)/).filter(Boolean);
}

const errors = PROJECTS.flatMap(typeErrors).filter((error) => !isExempt(error));
console.log(errors.join("\n") || "No type errors in the JavaScript.");
process.exitCode = errors.length ? 1 : 0;
