// The grammars, through the tokeniser that VS Code uses.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import test from "node:test";

import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";

const require = createRequire(import.meta.url);
const { grammars } = require("../package.json").contributes;

await oniguruma.loadWASM(readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
const registry = new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async (scope) => require(`../${grammars.find((it) => it.scopeName === scope).path}`),
});

/** Each coloured piece of a text, as "piece kind", and whether a comment or string is still open at its end. */
async function colours(language, text) {
  const grammar = await registry.loadGrammar(grammars.find((it) => it.language === language).scopeName);
  const pieces = [];
  let stack = textmate.INITIAL;
  for (const line of text.split("\n")) {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, stack);
    let last;
    for (const { startIndex, endIndex, scopes } of tokens) {
      const kind = scopes[1]?.split(".").slice(0, scopes[1].includes("directive") ? 3 : 1).pop();
      const piece = line.slice(startIndex, endIndex);
      if (kind && kind === last) {
        pieces.at(-1)[0] += piece;
      } else if (kind) {
        pieces.push([piece, kind]);
      }
      last = kind;
    }
    stack = ruleStack;
  }
  assert.equal(stack.depth, 1, "everything is closed");
  return pieces.map((it) => it.join(" "));
}

test("Real-Time Pascal", async () => {
  const text = `$SET a\nProgram p; <* end\n*> ends := #HFF; c := '''; s := "a""-- b" -- IF\n(* " *) mailbox`;
  assert.deepEqual(await colours("rtp", text), [
    "$SET directive", "Program storage", "p entity", "<* end comment", "*> comment", "#HFF constant", "''' string",
    '"a""-- b" string', "-- IF comment", '(* " *) comment', "mailbox support",
  ]);
});

test("PASCAL80", async () => {
  assert.deepEqual(await colours("pascal80", `PROCESS p; c := """; x := 1.5e3`), [
    "PROCESS storage", "p entity", '""" string', "1.5e3 constant",
  ]);
});

test("Microsoft Pascal", async () => {
  const text = `{$debug+} { *) ' } (* } *) if 16#FF then s := 'it''s {' ! end\nLString`;
  assert.deepEqual(await colours("ms-pascal", text), [
    "{$debug+} directive", "{ *) ' } comment", "(* } *) comment", "if keyword", "16#FF constant", "then keyword",
    "'it''s {' string", "! end comment", "LString support",
  ]);
});

test("CHILL", async () => {
  const text = `<> ALL <>\nm: MODULE /* " */ DCL b BYTE := H'FF, c CHAR := ''''; a!od("x""y") -- fi`;
  assert.deepEqual(await colours("gnu-chill", text), [
    "<> ALL <> directive", "m entity", "MODULE storage", '/* " */ comment', "DCL storage", "BYTE support",
    "H'FF constant", "CHAR support", "'''' string", "od keyword", '"x""y" string', "-- fi comment",
  ]);
});
