// Starts `counterlemma lsp`, which does all the work.
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;
// One restart must end before the next begins, or a server would be left running.
let lastRestart = Promise.resolve();

async function start() {
  const settings = vscode.workspace.getConfiguration("counterlemma");
  const server = { command: settings.get("path"), args: ["lsp", ...settings.get("arguments")] };
  const documentSelector = ["counterlemma", "ott"].flatMap((language) =>
    ["file", "untitled"].map((scheme) => ({ language, scheme })),
  );
  client = new LanguageClient("counterlemma", "counterlemma", server, { documentSelector });
  try {
    await client.start();
  } catch {
    const message = `Cannot start ${server.command}. Install counterlemma, or set counterlemma.path to where it is.`;
    vscode.window.showErrorMessage(message, "Open settings").then((choice) => {
      if (choice) vscode.commands.executeCommand("workbench.action.openSettings", "counterlemma");
    });
  }
}

async function stop() {
  // A client that never started refuses to stop.
  await client?.dispose().catch(() => {});
}

function restart() {
  lastRestart = lastRestart.then(stop).then(start);
  return lastRestart;
}

exports.activate = (context) => {
  context.subscriptions.push(
    vscode.commands.registerCommand("counterlemma.restart", restart),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("counterlemma") && restart()),
  );
  return restart();
};

exports.deactivate = stop;
