"""doorstep serve, and clients for it."""

import pathlib
import re
import shlex
import signal
import socket

from .machine import Daemon, wait_for
from .site import SENDER, logged, message


def children(pid):
    return [int(word) for word in pathlib.Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


class Service:
    def __init__(self, servers, folder, site, **options):
        folder.mkdir(0o777)
        folder.chmod(0o777)
        defaults = {f"serve_{name}": folder / name for name in ("lookup", "lmtp", "policy")}
        site.configure(**{"directory_service": folder / "lookup", **defaults, **site.settings})
        self.settings = site.settings
        self.site, self.folder, self.options = site, folder, options
        self.clients = []
        self.start()

    def start(self):
        (self.folder / "log").unlink(missing_ok=True)
        self.daemon = Daemon([self.site.program, "serve", "-c", self.site.config], self.settings["serve_lookup"],
                             self.folder / "log", env=self.site.environment(), **self.options)
        wait_for(lambda: "ready" in self.daemon.said(), self.daemon.said)

    def stop(self):
        """Stops it politely, so that the sanitizers have their say."""
        for client in self.clients:
            client.close()
        self.daemon.process.terminate()
        try:
            self.daemon.process.wait(30)
        finally:
            self.daemon.stop()

    def reload(self):
        before = self.daemon.said().count("reloaded")
        self.daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: self.daemon.said().count("reloaded") > before)

    def workers(self):
        return children(self.daemon.process.pid)

    def connect(self, name, source=None):
        self.clients.append(Client(self.settings[f"serve_{name}"], source))
        return self.clients[-1]

    def lmtp(self):
        client = self.connect("lmtp")
        assert client.reply().startswith("220 ") and client.ask("LHLO test").startswith("250")
        return client

    def policy(self, recipient, size=0):
        client = self.connect("policy")
        answer = client.policy(recipient, size)
        client.close()
        return answer

    def log_of(self, recipient):
        """The pairs of each delivery's line. It needs site.log = stderr."""
        lines = [logged(line) for line in self.daemon.said().splitlines()]
        return [pairs for pairs in lines if pairs.get("to") == recipient]


class Client:
    def __init__(self, place, source=None):
        """The place is a socket's path, or HOST:PORT."""
        if "/" in str(place):
            self.socket = socket.socket(socket.AF_UNIX)
            self.socket.settimeout(30)
            self.socket.connect(str(place))
        else:
            host, port = place.rsplit(":", 1)
            self.socket = socket.create_connection((host, int(port)), 30, source and (source, 0))
        self.lines = self.socket.makefile("rb")

    def close(self):
        self.lines.close()
        self.socket.close()

    def reply(self):
        text = line = self.lines.readline().decode()
        while line[3:4] == "-":
            text += (line := self.lines.readline().decode())
        return text.strip()

    def ask(self, command):
        self.socket.sendall(command.encode() + b"\r\n")
        return self.reply()

    def begin(self, recipient="<joe@example.com>", sender=f"<{SENDER}>"):
        replies = [self.ask(f"MAIL FROM:{sender}"), self.ask(f"RCPT TO:{recipient}"), self.ask("DATA")]
        assert [reply[:3] for reply in replies] == ["250", "250", "354"], replies

    def finish(self, data=None):
        self.send(data)
        return self.reply()

    def deliver(self, data=None, **envelope):
        self.begin(**envelope)
        return self.finish(data)

    def address(self, *names):
        """Goes as far as the 354, for several recipients at example.com."""
        assert self.ask(f"MAIL FROM:<{SENDER}>").startswith("250")
        for name in names:
            assert self.ask(f"RCPT TO:<{name}@example.com>").startswith("250"), name
        assert self.ask("DATA").startswith("354")

    def deliver_to(self, *names, data=None):
        """The code and status of each recipient's reply."""
        self.address(*names)
        return [self.finish(data)[:9], *(self.reply()[:9] for _ in names[1:])]

    def pipeline(self, *names, parameters=""):
        """Goes as far as DATA in one write, as Postfix does. The code and status of each reply to RCPT."""
        recipients = "".join(f"RCPT TO:<{name}@example.com> {parameters}\r\n" for name in names)
        self.socket.sendall(f"MAIL FROM:<{SENDER}>\r\n{recipients}DATA\r\n".encode())
        return [self.reply()[:9] for _ in range(len(names) + 2)][1:-1]

    def send(self, data=None):
        self.socket.sendall((data or message()).replace(b"\n", b"\r\n") + b".\r\n")

    def replies(self, count):
        return [self.reply()[:9] for _ in range(count)]

    def policy(self, recipient, size=0):
        self.socket.sendall(f"request=smtpd_access_policy\nrecipient={recipient}\nsize={size}\n\n".encode())
        answer = self.lines.readline().decode()
        assert self.lines.readline() == b"\n"
        return answer.strip().removeprefix("action=")


def run_through(site, *command):
    """Puts a command in front of the site's program. It has to leave the program its process id."""
    wrapper = site.folder / f"through-{site.program.name}"
    wrapper.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, [*command, site.program]))} "$@"\n')
    wrapper.chmod(0o755)
    site.program = wrapper


def without_received(raw):
    """A stored message, less the one field that the LMTP server has added."""
    raw, count = re.subn(rb"Received: from .*\n\tby .* \(Doorstep\) with LMTP id .*\n\t.*\n", b"", raw)
    assert count == 1
    return raw
