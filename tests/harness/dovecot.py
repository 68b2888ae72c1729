"""Real Dovecot, reading a Maildir."""

import os

from .machine import run

NOBODY = 65534


def dovecot(servers, maildir, program, arguments, settings, data, user):
    """Any warning fails the test. Unless its owner is given, the Maildir becomes nobody's."""
    identity = {}
    if os.geteuid() == 0:
        if user is None:
            run("chown", "-R", f"{NOBODY}:{NOBODY}", maildir)
        identity = {"user": user or NOBODY, "group": user or NOBODY, "extra_groups": []}
    settings = [f"mail_location=maildir:{maildir}", "stats_writer_socket_path=", "info_log_path=/dev/null",
                f"mail_plugin_dir={servers}/usr/lib/dovecot/modules", *settings]
    result = run(servers / program, "-O", *[word for setting in settings for word in ("-o", setting)], *arguments,
                 env={"LD_LIBRARY_PATH": servers / "usr/lib/dovecot", "USER": "joe", "HOME": maildir},
                 cwd="/", input=data, **identity)
    assert all(b": Info: " in line for line in result.stderr.splitlines()), result.stderr
    return result.stdout.decode()


def doveadm(servers, maildir, *arguments, settings=(), data=None, user=None):
    """Returns the rows that the command prints."""
    table = dovecot(servers, maildir, "usr/bin/doveadm", ["-f", "tab", *arguments], settings, data, user)
    return [line.split("\t") for line in table.splitlines()[1:]]


def imap(servers, maildir, *commands, user=None):
    """One session. Every command has to succeed."""
    data = "".join(f"x {command}\r\n" for command in [*commands, "LOGOUT"]).encode()
    replies = dovecot(servers, maildir, "usr/lib/dovecot/imap", [], [], data, user)
    assert replies.count("\nx OK ") == len(commands) + 1, replies
