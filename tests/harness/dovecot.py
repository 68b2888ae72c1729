"""Real Dovecot, reading a Maildir through doveadm."""

import os

from .machine import run

NOBODY = 65534


def doveadm(servers, maildir, *arguments, settings=(), data=None, user=None):
    """Returns the rows that the command prints. Any warning fails the test."""
    identity = {}
    if os.geteuid() == 0:
        if user is None:
            run("chown", "-R", f"{NOBODY}:{NOBODY}", maildir)
        identity = {"user": user or NOBODY, "group": user or NOBODY, "extra_groups": []}
    settings = [f"mail_location=maildir:{maildir}", "stats_writer_socket_path=",
                f"mail_plugin_dir={servers}/usr/lib/dovecot/modules", *settings]
    result = run(servers / "usr/bin/doveadm", "-O", "-f", "tab",
                 *[word for setting in settings for word in ("-o", setting)], *arguments,
                 env={"LD_LIBRARY_PATH": servers / "usr/lib/dovecot", "USER": "joe",
                      "HOME": maildir}, cwd="/", input=data, **identity)
    assert result.stderr == b""
    return [line.split("\t") for line in result.stdout.decode().splitlines()[1:]]
