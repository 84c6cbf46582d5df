"""A tile server and a reverse proxy, both on loopback."""

import struct
import zlib
from contextlib import contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread


class _Quiet(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def answer(self, status, headers, body):
        self.send_response_only(status)
        for name, value in headers:
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)


class _Server(ThreadingHTTPServer):
    request_queue_size = 128  # a page asks for dozens of files at once


@contextmanager
def _serving(handler):
    with _Server(("127.0.0.1", 0), handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def _street_grid_png():
    def chunk(kind, body):
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    rows = (b"\0" + bytes(255 if min(x % 64, y % 64) < 4 else 228 for x in range(256)) for y in range(256))
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", 256, 256, 8, 0, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", zlib.compress(b"".join(rows))) + chunk(b"IEND", b"")


@contextmanager
def tile_server():
    """Its `asked` holds the (z, x, y) of each request, and the referrer that came with it."""
    tile = _street_grid_png()

    class Tiles(_Quiet):
        def do_GET(self):
            place = tuple(map(int, self.path.removesuffix(".png").split("/")[1:]))
            server.asked.append((place, self.headers["referer"]))
            self.answer(200, [("content-type", "image/png")], tile)

    with _serving(Tiles) as server:
        server.asked = []
        yield server


@contextmanager
def proxy(prefix, takes_prefix_off):
    """Passes what is under `prefix` to its `upstream_port`. Its `strays` are the paths outside it."""

    class Forward(_Quiet):
        def forward(self):
            if not self.path.startswith(prefix):
                server.strays.append(self.path)
                return self.answer(404, [], b"")
            upstream = HTTPConnection("127.0.0.1", server.upstream_port)
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            path = self.path.removeprefix(prefix) if takes_prefix_off else self.path
            upstream.request(self.command, path, body, dict(self.headers))
            answer = upstream.getresponse()
            headers = [pair for pair in answer.getheaders() if pair[0].lower() != "transfer-encoding"]
            self.answer(answer.status, headers, answer.read())
            return upstream.close()

        do_GET = do_PUT = do_POST = do_DELETE = forward

    with _serving(Forward) as server:
        server.strays = []
        yield server
