// `rc3502 dap`, through the client with which VS Code's own adapters are tested.

import assert from "node:assert/strict";
import { resolve } from "node:path";
import { env } from "node:process";
import test from "node:test";

import { DebugClient } from "@vscode/debugadapter-testsupport";

/** Each file adds to `total` in line 7, with `i` from 1 to 3. */
for (const name of ["sum.rtp", "sum.pas", "sum.ch"]) {
  test(`a session with ${name}`, async (context) => {
    const path = resolve(import.meta.dirname, "../../samples", name);
    const client = new DebugClient(env.RC3502 ?? "rc3502", "dap", "rc3502");
    client.defaultTimeout = 60_000;
    await client.start();
    context.after(() => client.stop());

    await client.hitBreakpoint({ program: path }, { path, line: 7 });
    const threadId = (await client.threadsRequest()).body.threads[0].id;
    const total = async () => {
      const frameId = (await client.stackTraceRequest({ threadId })).body.stackFrames[0].id;
      return (await client.evaluateRequest({ expression: "total", frameId })).body.result;
    };
    const move = (request) => Promise.all([client.assertStoppedLocation("breakpoint", { line: 7 }), request]);
    await move(client.continueRequest({ threadId }));
    await move(client.continueRequest({ threadId }));
    assert.equal(await total(), "3");
    await move(client.reverseContinueRequest({ threadId }));
    assert.equal(await total(), "1");

    await client.setBreakpointsRequest({ source: { path }, breakpoints: [] });
    const [exited] = await Promise.all([client.waitForEvent("exited"), client.continueRequest({ threadId })]);
    assert.equal(exited.body.exitCode, 0);
  });
}
