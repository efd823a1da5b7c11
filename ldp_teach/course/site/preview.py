"""A web server for looking at a built site on this computer."""

import webbrowser
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from ldp_teach.course.site.lab import PAGE


class Handler(SimpleHTTPRequestHandler):
    """Serves files quietly. Windows' own table of types can call a script plain text."""

    extensions_map = {".js": "text/javascript", ".wasm": "application/wasm"}  # noqa: RUF012

    def end_headers(self) -> None:
        self.send_header("Cache-Control", "no-cache")  # so that a new build shows at once
        super().end_headers()

    def log_message(self, *_: object, **__: object) -> None:
        pass


def server(folder: Path, port: int, handler: type[Handler] = Handler) -> ThreadingHTTPServer:
    """Make a server of `folder` that only this computer can reach. Port 0 takes any free one."""
    try:
        return ThreadingHTTPServer(("127.0.0.1", port), partial(handler, directory=str(folder)))
    except (OSError, OverflowError) as error:
        raise ValueError(f"Cannot use port {port}: {error}. Choose another with --port.") from None


def preview(folder: Path, *, port: int, browser: bool = True) -> None:
    """Serve a built site until Ctrl-C."""
    if not (folder / PAGE).is_file():
        raise ValueError(f'{folder} holds no site. Build one with: ldp-teach site -o "{folder}"')
    with server(folder, port) as running:
        address = f"http://127.0.0.1:{running.server_port}/"
        print(f"The site is at {address} until you press Ctrl-C.", flush=True)
        if browser:
            webbrowser.open(address)
        running.serve_forever()
