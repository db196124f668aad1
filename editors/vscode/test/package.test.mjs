// The built file holds all that its manifest names.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { posix, resolve } from "node:path";
import test from "node:test";

const { main, contributes } = createRequire(import.meta.url)("../package.json");

test("rc3502.vsix is whole", () => {
  // A zip file has the names of its members in plain text.
  const archive = readFileSync(resolve(import.meta.dirname, "../rc3502.vsix"));
  const named = [
    main,
    ...contributes.languages.map((it) => it.configuration),
    ...contributes.grammars.map((it) => it.path),
    ...contributes.jsonValidation.map((it) => it.url),
  ];
  assert.deepEqual(named.filter((path) => !archive.includes(posix.join("extension", path))), []);
});
