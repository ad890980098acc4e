"""Fixtures: a webhook and a mail server on the loopback interface."""

import email
import email.policy
import json
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller

SECRET = "hunter2token"


@pytest.fixture
def no_pause(monkeypatch):
    monkeypatch.setattr("fin_monitor.scan.notify._SECONDS_TO_RECOVER", 0)


@pytest.fixture
def webhook(no_pause):
    inbox = SimpleNamespace(messages=[], refusing=False, dislikes=lambda text: False, delay=0, pings=[])

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            inbox.pings.append(self.path)
            self.send_response(503 if inbox.refusing else 200)
            self.end_headers()

        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            # The parts of a message to json://, to Discord, Mattermost or Signal.
            parts = ("recipients", "title", "message", "content", "text")
            text = "\n".join(str(body[part]) for part in parts if part in body)
            text += "".join(embed["description"] for embed in body.get("embeds", ()))
            status = 503 if inbox.refusing else 400 if inbox.dislikes(text) else 200
            if status == 200:
                inbox.messages.append(text)
            time.sleep(inbox.delay)
            self.send_response(status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        inbox.port = server.server_port
        inbox.url = f"json://user:{SECRET}@127.0.0.1:{server.server_port}/{SECRET}"
        yield inbox
        server.shutdown()


@pytest.fixture
def smtp(no_pause):
    inbox = SimpleNamespace(messages=[], recipients=[], refusing=False, unknown=set())

    async def check_recipient(server, session, envelope, address, options):
        if address in inbox.unknown:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle(server, session, envelope):
        if inbox.refusing:
            return "451 Try again later"
        inbox.recipients += envelope.rcpt_tos
        inbox.messages.append(
            email.message_from_bytes(envelope.content, policy=email.policy.default)
            .get_body(("plain",))
            .get_content()
        )
        return "250 OK"

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    controller = Controller(
        SimpleNamespace(handle_RCPT=check_recipient, handle_DATA=handle),
        hostname="127.0.0.1",
        port=port,
        ready_timeout=60,
    )
    controller.start()
    inbox.url = f"mailto://127.0.0.1:{port}?from=monitor@example.com&to=risk@example.com&smtp=127.0.0.1"
    yield inbox
    controller.stop()
