"""A static server for web/dist and a test's own files. It sends no special headers."""

import shutil
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import NamedTuple

DIST = Path(__file__).parents[1] / "web/dist"


class Site(NamedTuple):
    folder: Path
    address: str
    requests: list[str]  # such as "GET /index.html"


@contextmanager
def serving(folder, cors=False):
    """Copies web/dist to `folder`/qcz, and serves `folder` on the loopback address."""
    assert DIST.exists(), "web/dist is missing; run: make web"
    shutil.copytree(DIST, folder / "qcz")
    (folder / "index.html").write_text('<!doctype html><link rel="icon" href="data:,">')
    requests = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            requests.append(f"{self.command} {self.path}")

        def log_message(self, *_):
            pass

        def end_headers(self):
            if cors:
                self.send_header("Access-Control-Allow-Origin", "*")
            super().end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield Site(folder, f"http://127.0.0.1:{server.server_port}", requests)
        finally:
            server.shutdown()
