// Starts `rc3502 lsp` for the documents of its languages, and `rc3502 dap` for each debugging session.

import * as vscode from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

import manifest from "../package.json";

const LANGUAGES: string[] = manifest.contributes.languages.map((language) => language.id);

let client: LanguageClient | undefined;

function command(): string {
  return vscode.workspace.getConfiguration("rc3502").get<string>("command") || "rc3502";
}

async function startServer(scenarios: vscode.FileSystemWatcher): Promise<void> {
  await deactivate();
  client = new LanguageClient(
    "rc3502",
    { command: command(), args: ["lsp"] },
    { documentSelector: LANGUAGES.map((language) => ({ language })), synchronize: { fileEvents: scenarios } },
  );
  try {
    await client.start();
  } catch {
    client = undefined;
    void vscode.window.showErrorMessage(`Cannot run "${command()} lsp". Install rc3502, or set rc3502.command.`);
  }
}

/** Without a launch.json, F5 debugs the file in the editor. */
function complete(
  folder: vscode.WorkspaceFolder | undefined,
  configuration: vscode.DebugConfiguration,
): vscode.DebugConfiguration {
  const usual = { type: "rc3502", request: "launch", name: "This file", program: "${file}", cwd: folder?.uri.fsPath };
  return { ...usual, ...configuration };
}

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const scenarios = vscode.workspace.createFileSystemWatcher("**/*.{json,jsonc}");
  context.subscriptions.push(
    scenarios,
    vscode.debug.registerDebugConfigurationProvider("rc3502", { resolveDebugConfiguration: complete }),
    vscode.debug.registerDebugAdapterDescriptorFactory("rc3502", {
      createDebugAdapterDescriptor: () => new vscode.DebugAdapterExecutable(command(), ["dap"]),
    }),
    vscode.workspace.onDidChangeConfiguration(async (change) => {
      if (change.affectsConfiguration("rc3502.command")) {
        await startServer(scenarios);
      }
    }),
  );
  await startServer(scenarios);
}

export async function deactivate(): Promise<void> {
  await client?.stop();
  client = undefined;
}
