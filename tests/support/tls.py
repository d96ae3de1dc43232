"""A private certificate authority, and a proxy on loopback that puts TLS in front of a plain server."""

import select
import socket
import ssl
import threading
from contextlib import contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer

import trustme


class _Relay(BaseRequestHandler):
    def handle(self):
        with (
            suppress(OSError),
            self.server.context.wrap_socket(self.request, server_side=True) as client,
            socket.create_connection(("127.0.0.1", self.server.behind)) as plain,
        ):
            other = {client: plain, plain: client}
            while content := (ready := select.select(other, [], [])[0][0]).recv(65536):
                other[ready].sendall(content)


@contextmanager
def behind_tls(port, folder):
    """Yield the proxy's port, and the file of the authority that signed its certificate."""
    authority, file = trustme.CA(), folder / "authority.pem"
    authority.cert_pem.write_to_path(file)
    with ThreadingTCPServer(("127.0.0.1", 0), _Relay) as proxy:
        proxy.daemon_threads, proxy.behind = True, port
        proxy.context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert("127.0.0.1", "localhost").configure_cert(proxy.context)
        threading.Thread(target=proxy.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield proxy.server_address[1], file
        finally:
            proxy.shutdown()
