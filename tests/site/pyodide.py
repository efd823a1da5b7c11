"""Running cells under a built site's Pyodide, in Node."""

import json
import re
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

NODE = shutil.which("node")
_FORGET = """
import ldp_teach.course.checking, matplotlib.pyplot, os
os.environ["LDP_TEACH_PROGRESS"] = "off"
ldp_teach.course.attempts._unsaved.clear()
ldp_teach.course.checking._latest.clear()
matplotlib.pyplot.close("all")
get_ipython().reset(new_session=False)
"""


class Kernel:
    """`seconds` is the processor time that it has used so far."""

    def __init__(self, process):
        self.process = process
        self._answer()

    def _answer(self):
        line = self.process.stdout.readline()
        assert line, "Pyodide stopped; its messages are on standard error"
        answer = json.loads(line)
        self.seconds = answer["seconds"]
        return answer

    def run(self, code):
        """The cell's outputs. A traceback is one of them."""
        print(json.dumps(code), file=self.process.stdin, flush=True)
        answer = self._answer()
        trace = re.sub(r"\x1b\[[\d;]*m", "", "\n".join(answer["error"] or []))
        return answer["outputs"] + [{"name": "error", "text": trace}] * bool(trace)

    def forget(self):
        assert self.run(_FORGET) == []


@contextmanager
def kernel(site):
    command = [
        NODE,
        "--wasm-lazy-compilation",
        Path(__file__).with_name("kernel.js"),
        Path(site, "pyodide"),
    ]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, encoding="utf-8", **pipes) as process:
        try:
            yield Kernel(process)
        finally:
            process.kill()
