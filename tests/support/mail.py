"""A mail server on loopback, which can be told to be slow or to refuse."""

import socketserver
import threading
from contextlib import contextmanager
from email import message_from_bytes, policy


class Smtp(socketserver.StreamRequestHandler):
    def handle(self):
        server = self.server
        server.connections += 1
        if server.is_silent:
            self.rfile.read()  # until the client gives up
            return
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                text = b"".join(iter(self.rfile.readline, b".\r\n"))
                server.messages.append(message_from_bytes(text, policy=policy.default))
            replies = (reply for word, reply in server.replies.items() if word in line.lower())
            self.wfile.write(next(replies, b"421 busy" if server.is_busy else b"250 ok") + b"\r\n")


@contextmanager
def mail_server(settings):
    """`messages` is what reached it. `replies` gives its answer to a line that holds a word."""
    with socketserver.TCPServer(("127.0.0.1", 0), Smtp) as server:
        server.is_busy = server.is_silent = False
        server.messages, server.replies, server.connections = [], {}, 0
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = server.server_address
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield server
        server.shutdown()
