"""A web server on loopback that keeps what is posted to it, and refuses every download."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

TOKEN = "hook-token-0451"


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self._answer(self.server.statuses.pop(0) if self.server.statuses else 200)

    def do_GET(self):
        self._answer(403)

    def _answer(self, status):
        self.send_response(status)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def listening():
    """The server has `url`, `posts`, and `statuses` with which to answer the next posts."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.url, server.posts, server.statuses = f"http://127.0.0.1:{server.server_port}/{TOKEN}", [], []
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
