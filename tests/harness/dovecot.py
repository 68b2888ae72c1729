"""
Real Dovecot, reading a Maildir. Debian 12 has version 2.3, and Debian 13 has 2.4, which renamed
most settings. VERSION says which is here, and by_version() picks a setting's spelling.
"""

import os

from .machine import BUILD, run

NOBODY = 65534


def find_version(servers):
    program = servers / "usr/sbin/dovecot"
    if not program.exists():
        return None
    said = run(program, "--version", env={"LD_LIBRARY_PATH": servers / "usr/lib/dovecot"}).stdout
    return tuple(int(number) for number in said.split(b".")[:2])


VERSION = find_version(BUILD / "servers")


def by_version(v23, v24):
    return v23 if VERSION == (2, 3) else v24


def maildir_quota(size):
    """Settings for Maildir++ quota. Only 2.3 can take the limit from maildirsize; 2.4 writes its own there."""
    return ["mail_plugins=quota", *by_version(
        ["plugin/quota=maildir:User"], ["quota=User", "quota/User/quota_driver=maildir", f"quota_storage_size={size}"])]


def as_installed(servers):
    """
    The start of a command line under which the servers seem installed in /usr. It needs root.
    Dovecot finds doveconf, its daemons and doveadm's plugins only there.
    """
    return ["unshare", "--mount", "sh", "-ec", 'mount -t overlay -o "lowerdir=/usr:$0/usr" overlay /usr; exec "$@"',
            servers]


def options(servers, maildir, settings):
    """The arguments that stand in for a configuration file."""
    location = by_version([f"mail_location=maildir:{maildir}"], ["mail_driver=maildir", f"mail_path={maildir}"])
    settings = [*location, "stats_writer_socket_path=", f"mail_plugin_dir={servers}/usr/lib/dovecot/modules", *settings]
    return [word for setting in settings for word in ("-o", setting)]


def dovecot(servers, maildir, program, arguments, settings, data, user):
    """Any warning fails the test. Unless its owner is given, the Maildir becomes nobody's."""
    identity = {}
    if os.geteuid() == 0:
        if user is None:
            run("chown", "-R", f"{NOBODY}:{NOBODY}", maildir)
        identity = {"user": user or NOBODY, "group": user or NOBODY, "extra_groups": []}
    result = run(servers / program, "-O", *options(servers, maildir, ["info_log_path=/dev/null", *settings]),
                 *arguments,
                 env={"LD_LIBRARY_PATH": servers / "usr/lib/dovecot", "USER": "joe", "HOME": maildir},
                 cwd="/", input=data, **identity)
    assert all(b": Info: " in line for line in result.stderr.splitlines()), result.stderr
    return result.stdout.decode()


def doveadm(servers, maildir, *arguments, settings=(), data=None, user=None):
    """Returns the rows that the command prints."""
    arguments = ["-f", "tab", *arguments, *by_version([], ["--no-userdb-lookup"])]
    table = dovecot(servers, maildir, "usr/bin/doveadm", arguments, settings, data, user)
    return [line.split("\t") for line in table.splitlines()[1:]]


def imap(servers, maildir, *commands, settings=(), user=None):
    """One session, whose replies are returned. Every command has to succeed."""
    data = "".join(f"x {command}\r\n" for command in [*commands, "LOGOUT"]).encode()
    replies = dovecot(servers, maildir, "usr/lib/dovecot/imap", [], settings, data, user)
    assert replies.count("\nx OK ") == len(commands) + 1, replies
    return replies


def namespaces(spaces):
    """Settings for {name: {setting: value}}. The one named "inbox" has the inbox."""
    settings = [f"namespace={' '.join(spaces)}", "namespace/inbox/inbox=yes"]
    return settings + [f"namespace/{name}/{key}={value}" for name in spaces for key, value in spaces[name].items()]
