"""Real Pigeonhole's opinion of a script, in the words of "doorstep sieve test"."""

import os
import re
import subprocess

from .dovecot import NOBODY
from .site import SENDER

ACTIONS = [(r"store message in folder: (.*)", "store"), (r"redirect message to: <(.*)>", "redirect"),
           (r"reject message with reason: (.*)", "reject"), (r"send vacation message()", "vacation")]


def pigeonhole(servers, script, message, recipient):
    """The set of actions, each with its flags; or None for an error."""
    identity = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}
    settings = [f"mail_plugin_dir={servers}/usr/lib/dovecot/modules", "stats_writer_socket_path=",
                "postmaster_address=postmaster@example.com", "hostname=mail.example.com",
                "plugin/sieve_extensions=+vacation-seconds", f"mail_location=maildir:{script.parent}/pigeonhole"]
    done = subprocess.run(
        [servers / "usr/bin/sieve-test", *[word for setting in settings for word in ("-o", setting)],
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
