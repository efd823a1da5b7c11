// The kernel's worker loads this in place of pyodide.js. It starts Pyodide with the course's
// packages, and tells the page how far it has got.

// IPython runs this before the first cell, so the library loads while the reader reads.
const STARTUP = `
def _start():
    from _course_page import save, tell

    try:
        get_ipython().Completer.use_jedi = False  # 2 MB that the site does without
        import ldp_teach.course.checking, ldp_teach.explore, ldp_teach.report.result, tqdm

        tqdm.tqdm.monitor_interval = 0  # its monitor is a thread, and there are none here
    except Exception as error:
        tell("failed", repr(error))
    else:
        tell("ready")
        save()

_start()
del _start
`;

// Each chapter starts a Python of its own, and compiling the packages is much of the wait. So the
// bytecode is kept in the browser. Unpacking gives files a new date: a checksum stands in for it.
const COMPILED = "/ldp-teach-bytecode-3.12";
const KEEP_BYTECODE = `
import marshal, pathlib, sys, zipimport, zlib
from importlib.machinery import SourceFileLoader

def path_stats(loader, path):
    source = loader.get_data(path)
    return {"mtime": zlib.crc32(source), "size": len(source)}

def compile_zipped(name, source, afresh=zipimport._compile_source):  # the standard library
    kept = pathlib.Path(sys.pycache_prefix, f"{name.replace('/', '-')}-{zlib.crc32(source)}")
    if not kept.exists():
        kept.write_bytes(marshal.dumps(afresh(name, source)))
    return marshal.loads(kept.read_bytes())

SourceFileLoader.path_stats, zipimport._compile_source = path_stats, compile_zipped
sys.pycache_prefix, sys.dont_write_bytecode = "${COMPILED}", False
`;

// Returns a function that saves the bytecode. Where storage is refused, Python just compiles again.
async function restoreBytecode({ FS, runPython, toPy }) {
  if (!self.indexedDB) return () => {};
  FS.mkdir(COMPILED);
  FS.mount(FS.filesystems.IDBFS, {}, COMPILED);
  await new Promise((done) => FS.syncfs(true, done));
  runPython(KEEP_BYTECODE, { globals: toPy({}) });
  return () => FS.syncfs(false, () => {});
}

self.loadPyodide = async function start({ indexURL }) {
  const tell = (stage, detail) => self.postMessage({ course: { stage, detail } });
  const plainFetch = self.fetch.bind(self);
  let loaded = 0;

  async function countingFetch(address, options) {
    if (!/\.(whl|zip|wasm)$/.test(address)) return plainFetch(address, options);
    const packed = String(address).endsWith(".wasm") && "DecompressionStream" in self;
    const response = await plainFetch(packed ? `${address}.packed` : address, options);
    if (!response.ok) {
      // Pyodide would only log this, and wait for ever.
      tell("failed", `${response.url} gave status ${response.status}`);
      return response;
    }
    const counter = new TransformStream({
      transform(chunk, stream) {
        loaded += chunk.length;
        tell("downloading", [loaded, TOTAL_BYTES]);
        stream.enqueue(chunk);
      },
    });
    const body = response.body.pipeThrough(counter);
    if (!packed) return new Response(body, { headers: response.headers });
    const headers = { "Content-Type": "application/wasm" };
    return new Response(body.pipeThrough(new DecompressionStream("gzip")), { headers });
  }

  try {
    tell("downloading", [0, TOTAL_BYTES]);
    self.fetch = (...request) =>
      countingFetch(...request).catch((error) => {
        tell("failed", `${request[0]} is missing, or did not arrive whole`);
        throw error;
      });
    importScripts(`${indexURL}pyodide.js`); // which replaces self.loadPyodide
    const env = { PYTHONSTARTUP: "/tmp/startup.py" };
    const pyodide = await self.loadPyodide({ indexURL, env, packages: ["ldp-teach"] });
    pyodide.FS.writeFile(env.PYTHONSTARTUP, STARTUP);
    pyodide.registerJsModule("_course_page", { tell, save: await restoreBytecode(pyodide) });
    tell("starting");
    return pyodide;
  } catch (error) {
    tell("failed", String(error));
    throw error;
  } finally {
    self.fetch = plainFetch;
  }
};
