"""One message through dovecot-lda with Pigeonhole and through Doorstep, and what each of them left behind."""

import email.header
import itertools
import os
import re
import shutil
import subprocess

from .dovecot import NOBODY, by_version, options
from .pigeonhole import extensions_setting, sieve_setting
from .site import SENDER, parse

RECIPIENT = "joe@example.com"

DROPPED_BY_24 = ["notify", "imapflags", "vnd.dovecot.duplicate"]
ADDED = ["editheader", "spamtest", "spamtestplus", "virustest", "special-use", "vnd.dovecot.environment",
         "vnd.dovecot.debug", "vnd.dovecot.pipe", "vnd.dovecot.filter", "vnd.dovecot.execute",
         "mboxmetadata", "servermetadata", *by_version(DROPPED_BY_24, ["comparator-i;unicode-casemap"])]

# What a program leaves in mail/out counts as a result.
PROGRAMS = {
    "save": 'exec >"$(dirname "$0")/../mail/out"; printf "[%s]" "$@"; grep -v "^Return-Path\\|^Deliv\\|^Original-R"',
    "surroundings": 'cat >/dev/null; echo "$HOME $USER $SENDER $RECIPIENT $ORIG_RECIPIENT" >"${HOME%/*}/out"',
    "shout": "sed '/^Subject/y/abcdefghijklmnopqrstuvwxyz/ABCDEFGHIJKLMNOPQRSTUVWXYZ/; s/Hello/Goodbye/'",
    "tag": 'printf "X-Tag: %s\\r\\n" "$1"; cat',
    "say": 'printf %s "$1"',
    "copy": "cat",
    "fail": "cat; exit 1",
}

# Each agent has its own way with these.
OWN_FIELDS = {"return-path", "delivered-to", "original-recipient", "received", "x-sieve", "x-sieve-redirected-from",
              "date", "message-id"}
NOTIFICATION_FIELDS = {"to", "cc", "subject", "importance", "x-extra"}


def decoded(raw):
    """The agents may spell an encoded word differently."""
    return re.sub(rb"=\?\S+\?=", lambda word: email.header.decode_header(word[0].decode())[0][0], raw)


def essence(raw):
    mail = parse(raw.replace(b"\r\n", b"\n"))
    fields = [(name.lower(), " ".join(str(value).split())) for name, value in mail.items()]
    if str(mail["Auto-Submitted"]).startswith(("auto-notified", "auto-generated (notify)")):
        return sorted((name, value.replace("<", "").replace(">", "")) for name, value in fields
                      if name in NOTIFICATION_FIELDS and value != "Normal")
    return [field for field in fields if field[0] not in OWN_FIELDS], raw.replace(b"\r\n", b"\n").partition(b"\n\n")[2]


class BothAgents:
    """They take turns with one site's mailbox, programs and sendmail."""

    def __init__(self, servers, site):
        self.servers, self.site = servers, site
        self.home = site.folder / "mail/home"
        self.script = site.folder / "scripts/own.sieve"
        self.script.parent.mkdir()
        self.script.parent.chmod(0o777)
        programs = site.folder / "programs"
        programs.mkdir()
        for name, code in PROGRAMS.items():
            (programs / name).write_text(f"#!/bin/sh\n{code}\n")
            (programs / name).chmod(0o755)
        site.user("joe", homeDirectory=self.home)
        site.configure(mailbox_user="nobody", sieve_path=self.script, sieve_programs=programs,
                       sieve_special_use="Junk=Spam", sieve_environment="colour=red")
        self.settings = [
            "postmaster_address=postmaster@example.com", "hostname=mail.example.com", "mail_plugins=sieve",
            f"sendmail_path={site.folder}/sendmail", "lda_mailbox_autocreate=yes", "log_path=/dev/stderr",
            "namespace=inbox", "namespace/inbox/inbox=yes", "namespace/inbox/mailbox=Spam",
            "namespace/inbox/mailbox/Spam/auto=create", "namespace/inbox/mailbox/Spam/special_use=\\Junk",
            *by_version(["namespace/inbox/mailbox/Spam/name=Spam", f"plugin/sieve={self.script}",
                         "plugin/sieve_env_colour=red"],
                        ["sieve_script=own", f"sieve_script/own/sieve_script_path={self.script}",
                         "sieve_environment/colour=red"]),
            sieve_setting("sieve_plugins", "sieve_extprograms"), extensions_setting(ADDED),
            sieve_setting("sieve_plugin_dir", servers / "usr/lib/dovecot/modules/sieve"),
            *(sieve_setting(f"sieve_{kind}_bin_dir", programs) for kind in ("pipe", "filter", "execute"))]

    def collect(self):
        """Takes the results away: the copies by folder, the mail that was sent, and a program's file."""
        mail = self.site.folder / "mail"
        copies = sorted((path.parts[-3], "".join(re.findall(r":2,([A-Z]*)", path.name)), essence(path.read_bytes()))
                        for path in self.site.message_files())
        sent = sorted(((address, essence(sent.raw)) for sent in self.site.sent()
                       for address in sent.arguments[sent.arguments.index("--") + 1:]), key=str)
        written = decoded((mail / "out").read_bytes()) if (mail / "out").exists() else None
        for path in [*mail.iterdir(), *(self.site.folder / "outbox").iterdir()]:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        return {"copies": copies, "sent": sent, "written": written}

    def by_pigeonhole(self, data, settings):
        identity = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}
        self.script.with_suffix(".svbin").unlink(missing_ok=True)
        self.home.mkdir()
        self.home.chmod(0o777)
        done = subprocess.run(
            [self.servers / "usr/lib/dovecot/dovecot-lda", "-O",
             *options(self.servers, self.site.mailbox(), [*self.settings, *settings]),
             "-f", SENDER, "-a", RECIPIENT, "-r", RECIPIENT],
            env={"LD_LIBRARY_PATH": self.servers / "usr/lib/dovecot", "USER": RECIPIENT, "HOME": self.home,
                 "TZ": "UTC"}, cwd="/", input=data, capture_output=True, **identity)
        assert done.returncode == 0, (done.returncode, done.stderr, self.script.read_text())
        return self.collect(), done.stderr.decode(errors="replace")

    def compare(self, scripts, messages, ours=(), theirs=()):
        """Insists on the same results for each script and message. "ours" and "theirs" are further settings."""
        differences = []
        for script, data in itertools.product(scripts, messages):
            self.script.write_text(script + "\n")
            expected, their_log = self.by_pigeonhole(data, theirs)
            line = self.site.deliver(data, *(word for setting in ours for word in ("-o", setting)))
            found = self.collect()
            rules = script.partition("];")[2].strip()
            differences += [f"{rules}\n ours:   {found[kind]}\n theirs: {expected[kind]}\n{line}\n{their_log}"
                            for kind in found if found[kind] != expected[kind]]
        assert not differences, "\n".join(differences)
