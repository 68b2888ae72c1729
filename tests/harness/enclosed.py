"""An MTA in namespaces of its own."""

import contextlib
import copy
import os
import pathlib
import signal

from .machine import Daemon, run
from .postfix import Postfix

ACCOUNTS = {"root": 0, "vmail": 61001, "Debian-exim": 61010, "opensmtpd": 61011, "opensmtpq": 61012}

# What is set-id lives on a tmpfs that only this namespace sees. The overlays are read-only.
ENCLOSE = """
mount -t tmpfs -o mode=755 tmpfs layer
cp -a "$1/usr" etc layer
ln -s "$PWD/installed" layer/usr/bin/doorstep
mount -t overlay -o "lowerdir=$PWD/layer/etc:/etc" overlay /etc
{prepare}
mount -t overlay -o "lowerdir=$PWD/layer/usr:/usr" overlay /usr
mount -n --bind var/spool /var/spool
mount -n --bind var/lib /var/lib
mount -t tmpfs -o mode=755 tmpfs /run
{command} &
wait
"""


class Enclosed:
    """
    An MTA whose paths and accounts are compiled in. In its own mount namespace it and Doorstep seem
    to be installed, and its own PID namespace ends whatever it has detached.
    """

    host = "127.0.0.1"
    send, home, all_returned = Postfix.send, Postfix.home, Postfix.all_returned
    await_log, await_mail, await_returned = Postfix.await_log, Postfix.await_mail, Postfix.await_returned

    def __init__(self, package, folder, site, files, prepare, command):
        self.folder = folder
        for name in "layer", "var/spool", "var/lib", "home/vmail":
            (folder / name).mkdir(parents=True)
        os.chown(self.home("vmail"), ACCOUNTS["vmail"], ACCOUNTS["vmail"])
        files = {"passwd": "".join(f"{name}:x:{number}:{number}::{self.home(name)}:/bin/sh\n"
                                   for name, number in ACCOUNTS.items()),
                 "group": "".join(f"{name}:x:{number}:\n" for name, number in ACCOUNTS.items()),
                 "nsswitch.conf": "passwd: files\ngroup: files\nhosts: files\n",
                 "hosts": "127.0.0.1 mail.example.com localhost\n", **files}
        for name, text in files.items():
            (folder / "etc" / name).parent.mkdir(exist_ok=True)
            (folder / "etc" / name).write_text(text)
        (folder / "etc/doorstep").symlink_to(site.folder)
        self.installed = folder / "installed"
        self.installed.symlink_to(site.program)
        self.daemon = Daemon(["unshare", "--mount", "--pid", "--kill-child", "sh", "-ec",
                              ENCLOSE.format(prepare=prepare, command=command), "sh", package],
                             self.port, folder / "log", cwd=folder)
        pid = self.daemon.process.pid
        self.init = int(pathlib.Path(f"/proc/{pid}/task/{pid}/children").read_text())
        self.enter = ["nsenter", f"--target={self.init}", "--mount"]

    def stop(self):
        """The first process of a PID namespace takes the others with it, and is the last to end."""
        if self.daemon.process.poll() is None:
            os.kill(self.init, signal.SIGKILL)
        self.daemon.process.wait(30)

    def inside(self, *command):
        done = run(*self.enter, *command)
        return (done.stdout + done.stderr).decode()

    @contextlib.contextmanager
    def without_doorstep(self):
        """As in the middle of an upgrade."""
        aside = self.installed.rename(self.folder / "aside")
        yield
        aside.rename(self.installed)

    def as_vmail(self, site):
        """The same site, with a program that runs as vmail where this MTA's sendmail is."""
        site, number = copy.copy(site), ACCOUNTS["vmail"]
        site.program = self.folder / "doorstep"
        site.program.write_text(f'#!/bin/sh\nexec {" ".join(self.enter)} -S {number} -G {number} doorstep "$@"\n')
        site.program.chmod(0o755)
        return site
