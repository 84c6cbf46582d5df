"""Real HTTP and SMTP servers on loopback that keep what they are sent."""

import email
import email.policy
import json
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from tests.support.processes import DEADLINE_S, LOOPBACK, free_port


@dataclass
class Request:
    method: str
    path: str
    headers: dict
    document: object


class JsonServer:
    """Answers each request with the (status, document) that `answer` returns. Bytes go as they are."""

    def __init__(self):
        self.port = free_port()
        self.url = f"http://{LOOPBACK}:{self.port}"
        self.requests = []
        self._server = None

    def answer(self, request):
        raise NotImplementedError

    def parse(self, body):
        return json.loads(body or "null")

    def start(self):
        owner = self

        class Handler(BaseHTTPRequestHandler):
            def respond(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                request = Request(self.command, self.path, dict(self.headers), owner.parse(body))
                owner.requests.append(request)
                status, document = owner.answer(request)
                content = document if isinstance(document, bytes) else json.dumps(document).encode()
                self.send_response(status)
                self.send_header("Content-Length", str(len(content)))
                self.end_headers()
                self.wfile.write(content)

            do_GET = do_POST = do_PUT = respond

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer((LOOPBACK, self.port), Handler)
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def stop(self):
        if self._server:
            self._server.shutdown()
            self._server.server_close()
            self._server = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


class Webhook(JsonServer):
    """`received` holds what it has accepted. It gives no answer while `answering` is clear."""

    def __init__(self):
        super().__init__()
        self.status = 200
        self.received = []
        self.answering = threading.Event()
        self.answering.set()

    def answer(self, request):
        self.answering.wait(DEADLINE_S)
        status = self.status
        if status == 200:
            self.received.append(request.document)
        return status, {}

    def stop(self):
        self.answering.set()
        super().stop()


class Mailbox:
    """`url` is Apprise's for it, and `received` holds the mails."""

    def __init__(self):
        port = free_port()
        self.url = f"mailto://{LOOPBACK}:{port}?from=sagwatch@example.com&to=crew@example.com"
        self.received = []
        self._controller = Controller(
            self, hostname=LOOPBACK, port=port, server_hostname="localhost", ready_timeout=DEADLINE_S
        )

    async def handle_DATA(self, _server, _session, envelope):
        self.received.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()
