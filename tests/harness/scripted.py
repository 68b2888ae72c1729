"""Small servers that say what a test tells them to."""

import re
import socket
import socketserver
import ssl
import struct
import threading

from .machine import free_port
from .site import Sent, parse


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


class LineServer(Scripted):
    """Replies can be replaced by verb, with "" for the greeting and "." for the end of data. None is silence."""

    def __init__(self, replies, tls, host="127.0.0.1", port=None, immediate=False):
        self.port, self.replies, self.tls, self.immediate = port or free_port(), replies, tls, immediate
        self.commands, self.messages, self.in_the_clear, self.server_names = [], [], [], []
        self.protected = False
        self.serve(Listener((host, self.port), lambda client, *_: self.converse(client)))

    def reply_to(self, verb):
        return self.replies.get(verb, self.replies["*"])

    def heard(self, line, reply):
        """Called for each command, and for the end of data."""

    def protect(self, client):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(*self.tls)
        context.sni_callback = lambda _, name, __: self.server_names.append(name)
        client = context.wrap_socket(client, server_side=True)
        self.protected = True
        return client

    def converse(self, client):
        def say(verb, line=""):
            reply = self.reply_to(verb)
            self.heard(line, reply or "")
            if reply is not None:
                client.sendall(reply.encode() + b"\r\n")
            return reply or ""

        client = self.protect(client) if self.immediate else client
        lines = client.makefile("rb")
        say("")
        while line := lines.readline().decode().strip():
            self.commands.append(line)
            self.in_the_clear += [] if isinstance(client, ssl.SSLSocket) else [line]
            verb = line.split()[0]
            opening = " ".join(line.split()[:2])
            reply = say(opening if opening in self.replies else verb, line)
            if verb == "STARTTLS" and reply[:1] in ("2", "3"):
                client = self.protect(client)
                lines = client.makefile("rb")
            if reply[:3] in ("354", "340"):
                data = b""
                while (line := lines.readline()) not in (b".\r\n", b""):
                    data += line
                self.messages += [data] if line else []
                say(".", "." if line else "")


class SmtpServer(LineServer):
    """A reply can also be replaced for one address, as "RCPT TO:<...>". `accepted` is like Site.sent()."""

    def __init__(self, servers, folder, extensions=("DSN", "8BITMIME"), replies=None, tls=None, **place):
        self.accepted = []
        extensions = ["store", *extensions, *(["STARTTLS"] if tls else [])]
        super().__init__({"": "220 ready", "DATA": "354 go on", "STARTTLS": "220 go on", "*": "250 ok",
                          "EHLO": "".join(f"250-{name}\r\n" for name in extensions) + "250 HELP",
                          **(replies or {})}, tls, **place)

    def heard(self, line, reply):
        if not reply.startswith("2"):
            return
        if match := re.match("MAIL FROM:<(.*)>(.*)", line):
            self.envelope = match[2].split(), match[1], []
        elif match := re.match("RCPT TO:<(.*)>", line):
            self.envelope[2].append(match[1])
        elif line == ".":
            raw = re.sub(rb"(?m)^\.", b"", self.messages[-1]).replace(b"\r\n", b"\n")
            self.accepted.append(Sent(*self.envelope, raw, parse(raw)))


class NntpServer(LineServer):
    """A list of replies is used up in order, and its last is kept."""

    def __init__(self, servers, folder, tls, replies=None, capabilities=("STARTTLS", "AUTHINFO USER"), **place):
        listed = "".join(f"{line}\r\n" for line in ["101 list", "VERSION 2", *capabilities])
        super().__init__({"": "200 ready", "CAPABILITIES": listed + ".", "MODE": "200 reader", "STARTTLS": "382 go on",
                          "AUTHINFO": ["381 more", "281 ok"], "POST": "340 go on", ".": "240 ok", "QUIT": "205 bye",
                          "*": "500 what", **(replies or {})}, tls, **place)

    def reply_to(self, verb):
        reply = super().reply_to(verb)
        return reply if not isinstance(reply, list) else reply.pop(0) if reply[1:] else reply[0]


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
