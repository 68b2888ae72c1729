"""Real Pigeonhole's opinion of a script, in the words of "doorstep sieve test"."""

import os
import re
import subprocess

from .dovecot import NOBODY, by_version, options
from .site import SENDER

ACTIONS = [(r"store message in folder: (.*)", "store"), (r"redirect message to: <(.*)>", "redirect"),
           (r"reject message with reason: (.*)", "reject"), (r"send vacation message()", "vacation")]

# Version 2.4 cannot add to its default list on a command line, so the list is spelled out.
DEFAULTS_OF_24 = """
    body comparator-i;ascii-numeric copy date duplicate encoded-character enotify envelope environment extracttext
    fileinto foreverypart ihave imap4flags include index mailbox mime regex reject relational subaddress vacation
    variables""".split()


def sieve_setting(name, value):
    return f"{by_version('plugin/', '')}{name}={value}"


def extensions_setting(added):
    return sieve_setting("sieve_extensions",
                         " ".join(by_version([f"+{name}" for name in added], [*DEFAULTS_OF_24, *added])))


def pigeonhole(servers, script, message, recipient, extensions=(), settings=()):
    """The set of actions, each with its flags; or None for an error."""
    identity = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}
    settings = ["postmaster_address=postmaster@example.com", "hostname=mail.example.com",
                extensions_setting(["vacation-seconds", *extensions]), *settings]
    # To read no configuration file, 2.3 needs DOVECONF_ENV and 2.4 needs -O.
    done = subprocess.run(
        [servers / "usr/bin/sieve-test", *by_version([], ["-O"]),
         *options(servers, script.parent / "pigeonhole", settings),
         "-C", "-f", SENDER, "-r", recipient, "-a", recipient, script, message],
        env={"DOVECONF_ENV": "1", "LD_LIBRARY_PATH": servers / "usr/lib/dovecot", "USER": "joe", "TZ": "UTC",
             "HOME": script.parent}, cwd="/", capture_output=True, text=True, errors="replace", **identity)
    if done.returncode != 0:
        assert "error:" in done.stderr, done.stderr
        return None
    actions = set()
    for item in done.stdout.split(" * ")[1:]:
        flags = re.search(r"add IMAP flags: (.*)", item)
        for pattern, name in ACTIONS:
            if found := re.match(pattern, item):
                actions.add((name, found[1], frozenset(flags[1].lower().split() if flags else [])))
    return actions


def doorstep(site, script, message, recipient):
    result = site.run("sieve", "test", script, "-f", SENDER, "-d", recipient, data=message.read_bytes())
    if result.code == 1:
        return None
    assert result.code == 0, result.output
    actions = set()
    for line in result.output.splitlines():
        verb = line.split()[0]
        strings = [re.sub(r"\\(.)", r"\1", text) for text in re.findall(r'"((?:[^"\\]|\\.)*)"', line)]
        flags = frozenset(strings.pop(0).lower().split() if line.startswith(f"{verb} :flags") else [])
        name = {"keep": "store", "fileinto": "store"}.get(verb, verb)
        if verb != "discard":
            actions.add((name, "INBOX" if verb == "keep" else "" if verb == "vacation" else strings[0], flags))
    return actions
