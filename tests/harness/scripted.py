"""Small servers that say what a test tells them to."""

import socket
import socketserver
import ssl
import struct
import threading

from .machine import free_port


class Scripted:
    def serve(self, server):
        self.server = server
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self.server.shutdown()
        self.server.server_close()


class Listener(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True

    def handle_error(self, request, address):
        """A client that hangs up is part of many tests."""


class SmtpServer(Scripted):
    """Replies can be replaced by verb, with "" for the greeting and "." for the end of data."""

    def __init__(self, servers, folder, extensions=("DSN", "8BITMIME"), replies=None, tls=None,
                 host="127.0.0.1", port=None):
        self.port = port or free_port()
        self.commands, self.messages, self.protected = [], [], False
        self.tls = tls
        extensions = ["store", *extensions, *(["STARTTLS"] if tls else [])]
        self.replies = {"": "220 ready", "DATA": "354 go on", "STARTTLS": "220 go on",
                        "EHLO": "".join(f"250-{name}\r\n" for name in extensions) + "250 HELP",
                        **(replies or {})}
        self.serve(Listener((host, self.port), lambda client, *_: self.converse(client)))

    def converse(self, client):
        def say(verb):
            if (reply := self.replies.get(verb, "250 ok")) is not None:
                client.sendall(reply.encode() + b"\r\n")
            return reply or ""

        lines = client.makefile("rb")
        say("")
        while line := lines.readline().decode().strip():
            self.commands.append(line)
            verb = line.split()[0]
            reply = say(verb)
            if verb == "STARTTLS":
                context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
                context.load_cert_chain(*self.tls)
                client = context.wrap_socket(client, server_side=True)
                lines, self.protected = client.makefile("rb"), True
            if reply.startswith("354"):
                data = b""
                while (line := lines.readline()) not in (b".\r\n", b""):
                    data += line
                self.messages += [data] if line else []
                say(".")


class DnsServer(Scripted):
    """Answers every question with these MX records, or with this error code."""

    def __init__(self, servers, folder, records=(), code=0):
        self.records, self.code = records, code
        self.serve(socketserver.UDPServer(("127.0.0.1", 0), self.answer))
        self.address = "127.0.0.1:%d" % self.server.socket.getsockname()[1]

    def answer(self, request, client, server):
        query = request[0]
        reply = query[:2] + struct.pack("!5H", 0x8580 | self.code, 1, len(self.records), 0, 0)
        reply += query[12:query.index(b"\0", 12) + 5]
        for preference, name in self.records:
            data = b"".join(bytes([len(label)]) + label.encode() for label in name.split("."))
            reply += struct.pack("!3HI2H", 0xc00c, 15, 1, 60, len(data) + 3, preference)
            reply += data + b"\0"
        request[1].sendto(reply, client)


def ask_table(port, key):
    """One lookup in a Postfix tcp_table."""
    with socket.create_connection(("127.0.0.1", port)) as table:
        table.sendall(f"get {key}\n".encode())
        return table.makefile().readline().strip()
