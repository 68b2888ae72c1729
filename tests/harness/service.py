"""doorstep serve, and clients for it."""

import pathlib
import signal
import socket

from .machine import Daemon, wait_for
from .site import SENDER, message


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
        pid = self.daemon.process.pid
        return [int(word) for word in pathlib.Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]

    def connect(self, name):
        self.clients.append(Client(self.settings[f"serve_{name}"]))
        return self.clients[-1]

    def lmtp(self):
        client = self.connect("lmtp")
        assert client.reply().startswith("220 ") and client.ask("LHLO test").startswith("250")
        return client

    def policy(self, recipient, size=0):
        client = self.connect("policy")
        client.socket.sendall(f"request=smtpd_access_policy\nrecipient={recipient}\nsize={size}\n\n".encode())
        answer = client.lines.readline().decode()
        assert client.lines.readline() == b"\n"
        client.close()
        return answer.strip().removeprefix("action=")


class Client:
    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(30)
        self.socket.connect(str(path))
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
        self.socket.sendall((data or message()).replace(b"\n", b"\r\n") + b".\r\n")
        return self.reply()

    def deliver(self, data=None, **envelope):
        self.begin(**envelope)
        return self.finish(data)
