// The site's own kernel, under Node: node kernel.js SITE/pyodide
// Each line of input is a cell's code, as JSON. Each line of output is what that cell showed.
const fs = require("node:fs");
const path = require("node:path");
const readline = require("node:readline");
const vm = require("node:vm");

const answer = (message) => process.stdout.write(`${JSON.stringify(message)}\n`);
console.log = console.error;

async function main() {
  const indexURL = path.resolve(process.argv[2]) + path.sep;
  globalThis.fetch = async (address) => {
    throw new Error(`The kernel asked for ${address}`);
  };
  globalThis.self = globalThis;
  globalThis.postMessage = ({ course }) => {
    if (course.stage === "failed") throw new Error(course.detail);
  };
  globalThis.importScripts = (file) => (globalThis.loadPyodide = require(file).loadPyodide);
  vm.runInThisContext(fs.readFileSync(`${indexURL}start.js`, "utf8"));
  const pyodide = await globalThis.loadPyodide({ indexURL });
  pyodide.setStdout({ batched: console.error });
  const run = pyodide.runPython(`
import json
import pyodide_kernel as lite

outputs = []
shell = lite.ipython_shell
shell.send_comm = lambda *_: None
shell.display_pub.display_data_callback = lambda data, *_: outputs.append({"data": data})
shell.display_pub.update_display_data_callback = lambda *_: None  # a progress bar, which ends empty
shell.displayhook.publish_execution_result = lambda _, data, __: outputs.append({"data": data})
for stream in lite.stdout_stream, lite.stderr_stream:
    stream.publish_stream_callback = lambda name, text: outputs.append({"name": name, "text": text})

async def run(code):
    outputs.clear()
    result = await lite.kernel_instance.run(code)
    return json.dumps({"outputs": outputs, "error": result.get("traceback")}, default=str)

run
`);
  const seconds = () => Object.values(process.cpuUsage()).reduce((a, b) => a + b) / 1e6;
  answer({ seconds: seconds() });
  for await (const line of readline.createInterface({ input: process.stdin })) {
    answer({ ...JSON.parse(await run(JSON.parse(line))), seconds: seconds() });
  }
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
