"""A publisher's site on loopback."""

import hashlib
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site = self.server
        site.requests.append((self.path, self.headers, time.monotonic()))
        content = site.files.get(self.path.lstrip("/"))
        tag = f'"{hashlib.sha256(content or b"").hexdigest()}"'
        if site.faults:
            status, headers, content = site.faults.pop(0)
        elif content is None:
            status, headers, content = 404, {}, b""
        elif self.headers["If-None-Match"] == tag:
            status, headers, content = 304, {}, b""
        else:
            status, headers = 200, {"ETag": tag, "Last-Modified": site.modified}
        time.sleep(site.delay)
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in {"Content-Length": len(content), **headers}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(content)

    def log_message(self, *arguments):
        pass


@contextmanager
def publisher(files):
    """Serve {path: bytes}. Each (status, headers, body) added to `.faults` answers one request first."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as site:
        site.files, site.faults, site.requests, site.delay = files, [], [], 0
        site.modified = "Thu, 18 Sep 2025 03:00:00 GMT"
        site.address = f"http://127.0.0.1:{site.server_port}/"
        threading.Thread(target=site.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield site
        finally:
            site.shutdown()


def list_only(home, address, files, settings="", seconds_between=0):
    """Write a download list that holds this site and none of the real ones."""
    home.mkdir(exist_ok=True)
    lines = ["shipped = false", settings, "[sites.local]", f'address = "{address}"', 'countries = ["nz"]']
    lines += [f"seconds_between = {seconds_between}", "[sites.local.files]"]
    lines += [f'"{path.rpartition("/")[2].partition("?")[0]}" = "{path}"' for path in files]
    (home / "downloads.toml").write_text("\n".join(lines))
