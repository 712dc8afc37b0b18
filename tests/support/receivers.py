"""Where alerts arrive: an HTTP server and a mail server, on loopback."""

import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from tests.support.daemon import free_port, wait_for

SECRET = "s3cret-t0ken"


class Webhook(ThreadingHTTPServer):
    """It answers with each of `statuses` in turn, and then 200; and only while `open` is set."""

    def __init__(self, *statuses):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.statuses, self.posts, self.open = list(statuses), [], threading.Event()
        self.open.set()
        self.address = f"127.0.0.1:{self.server_port}"
        self.url = f"json://{self.address}/{SECRET}"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.open.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """The sender has given up waiting."""

    def titled(self, words):
        return [post for post in self.posts if words in post["title"]]

    def wait_for(self, words):
        return wait_for(lambda: self.titled(words), lambda: f"{words} in {self.posts}")[0]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        hook = self.server
        hook.posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        hook.open.wait()
        self.send_response(hook.statuses.pop(0) if hook.statuses else 200)
        self.end_headers()
        self.wfile.write(b"ok")

    def log_message(self, *_):
        pass


class MailServer:
    def __init__(self):
        self.mails, port = [], free_port()
        self._controller = Controller(self, "127.0.0.1", port, server_hostname="localhost")
        self.url = f"mailto://127.0.0.1:{port}?from=mmbot@desk.test&to=operator@desk.test"

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"
