"""A scratch site: a configuration, a directory, mailboxes, and a sendmail that keeps its mail."""

import base64
import collections
import email
import email.policy
import json
import os
import re
import subprocess

SENDER = "sender@example.org"

SENDMAIL = """#!/bin/sh
outbox=$(dirname "$0")/outbox
file=$outbox/$(date +%s%N).$$
[ ! -e "$outbox/../before-sendmail" ] || . "$outbox/../before-sendmail"
umask 0
printf '%s\\0' "$@" >"$file.args" && cat >"$file.part" && mv "$file.part" "$file.eml"
"""

Result = collections.namedtuple("Result", "code status output")
Sent = collections.namedtuple("Sent", "arguments sender recipients raw message")


def parse(raw):
    return email.message_from_bytes(raw, policy=email.policy.default)


def logged(line):
    """The keys and values of a log line. A quoted value keeps its quotes."""
    return dict(re.findall(r'(\w+)=("(?:[^"\\]|\\.)*"|\S*)', line))


def message(*fields, body="Hello.\n", **replaced):
    """A small message. A keyword replaces a standard field, or with None leaves it out."""
    standard = {"From": SENDER, "To": "joe@example.com", "Subject": "Lunch",
                "Date": "Mon, 21 Dec 2026 09:30:00 +0000", "Message_ID": "<1@example.org>"}
    lines = [f"{name.replace('_', '-')}: {value}"
             for name, value in {**standard, **replaced}.items() if value is not None]
    return "\n".join([*lines, *fields, "", body]).encode(errors="surrogateescape")


def asking(*fields, **replaced):
    """A message that asks for an MDN."""
    return message(*fields, **{"Disposition_Notification_To": SENDER, **replaced})


def ldif_entry(name, base="dc=example,dc=com", **attributes):
    """A recipient NAME@example.com. A value may be a list, or None to leave it out."""
    attributes = {"objectClass": ["account", "inetLocalMailRecipient", "doorstepRecipient"],
                  "uid": name, "mailLocalAddress": f"{name}@example.com", **attributes}
    lines = [f"dn: uid={name},{base}"]
    for attribute, values in attributes.items():
        for value in [] if values is None else values if isinstance(values, list) else [values]:
            lines.append(f"{attribute}:: {base64.b64encode(str(value).encode()).decode()}")
    return "\n".join(lines) + "\n\n"


class Site:
    def __init__(self, folder, program):
        self.folder = folder
        self.program = program
        self.config = folder / "doorstep.conf"
        self.ldif = folder / "directory.ldif"
        self.entries = {}
        self.settings = {}
        for name in "mail", "outbox", "sanitizer":
            (folder / name).mkdir()
            (folder / name).chmod(0o777)
        (folder / "sendmail").write_text(SENDMAIL)
        (folder / "sendmail").chmod(0o755)
        self.configure(site_hostname="mail.example.com", directory_ldif="directory.ldif",
                       mailbox_path="mail/{uid}", outbound_sendmail="sendmail")
        self.user("joe")

    def configure(self, **settings):
        """Sets SECTION_KEY=value, or removes it with None."""
        self.settings.update(settings)
        self.config.write_text("".join(
            "[{}]\n{} = {}\n".format(*name.split("_", 1), value)
            for name, value in self.settings.items() if value is not None))

    def use(self, slapd, **settings):
        self.configure(**{"directory_ldif": None, "directory_uri": slapd.uri,
                          "directory_base": slapd.base, **settings})

    def user(self, name, **attributes):
        self.entries[name] = ldif_entry(name, **attributes)
        self.ldif.write_text("".join(self.entries.values()))

    def before_sendmail(self, shell_code):
        (self.folder / "before-sendmail").write_text(shell_code + "\n")

    def environment(self, **variables):
        log = f"log_path={self.folder}/sanitizer/report"
        # Without the last option, LeakSanitizer crashes on the thread-local data of modules.
        return {"PATH": os.environ["PATH"], "TZ": "UTC", "UBSAN_OPTIONS": log,
                "ASAN_OPTIONS": f"{log}:intercept_tls_get_addr=0", **variables}

    def _execute(self, arguments, data=None, env=None, through=(), **options):
        command = [*through, self.program, *arguments, "-c", self.config]
        environment = self.environment(**(env or {}))
        if through:
            environment["ASAN_OPTIONS"] += ":detect_leaks=0"
        if "stdin" not in options:
            options["input"] = message() if data is None else data
        return subprocess.run([word if isinstance(word, bytes) else str(word) for word in command],
                              env=environment, stdout=subprocess.PIPE, timeout=120, **options)

    def run(self, *arguments, **options):
        """Runs doorstep with this site's configuration. A subcommand may come first."""
        done = self._execute(arguments, stderr=subprocess.STDOUT, **options)
        output = done.stdout.decode(errors="replace")
        return Result(done.returncode, output.split(" ")[0], output)

    def json(self, *arguments, **options):
        """The exit code of a subcommand, and all of its standard output as one value."""
        done = self._execute([*arguments, "--json"], stderr=subprocess.DEVNULL, **options)
        return done.returncode, json.loads(done.stdout)

    def attempt(self, data=None, *arguments, to="joe@example.com", sender=SENDER, **options):
        return self.run("-f", sender, "-d", to, *arguments, data=data, **options)

    def deliver(self, data=None, *arguments, **options):
        """Insists on exit 0 with status 2.0.0, and returns the log line."""
        result = self.attempt(data, "-v", *arguments, **options)
        line = result.output.splitlines()[-1]
        assert (result.code, logged(line).get("status")) == (0, "2.0.0"), result.output
        return line

    def refuses(self, status, data=None, *arguments, **options):
        """Insists on a refusal with this status and with nothing stored, and returns the log line.

        Either Doorstep has dealt with the sender and exits 0, or it sends nothing and tells the MTA.
        """
        files, sent = self.message_files(), len(self.sent())
        result = self.attempt(data, "-v", *arguments, **options)
        line = result.output.splitlines()[-1]
        pairs = logged(line)
        assert status.startswith("5.") and pairs.get("status") == status, result.output
        assert self.message_files() == files
        reports = self.sent()[sent:]
        if result.code != 0:
            assert result.code in (67, 77) and result.status == status and not reports, result.output
        elif pairs.get("mdn", "sent") == "sent":
            assert [report.message.get_content_type() for report in reports] == ["multipart/report"], line
        else:
            # Sieve's reject answers a message once.
            assert pairs["mdn"] == "already-sent" and not reports, line
        return line

    def defers(self, cause, data=None, *arguments, **options):
        """Insists on a deferral whose first line names the cause, with no message left."""
        before = self.message_files()
        result = self.attempt(data, *arguments, **options)
        assert result.code == 75 and result.status.startswith("4."), result.output
        assert cause in result.output.splitlines()[0]
        assert self.message_files() == before
        return result

    def mailbox(self, name="joe"):
        return self.folder / "mail" / name

    def files(self, name="joe", folder=""):
        return sorted((self.mailbox(name) / folder / "new").glob("*"))

    def stored(self, name="joe", folder=""):
        return [path.read_bytes() for path in self.files(name, folder)]

    def only_stored(self, name="joe", folder=""):
        (raw,) = self.stored(name, folder)
        return raw

    def message_files(self):
        return sorted(path for path in (self.folder / "mail").rglob("*")
                      if path.parent.name in ("tmp", "new", "cur"))

    def sent(self):
        mail = []
        for path in sorted((self.folder / "outbox").glob("*.eml")):
            arguments = path.with_suffix(".args").read_bytes().decode().split("\0")[:-1]
            raw = path.read_bytes()
            mail.append(Sent(arguments, arguments[2], arguments[4:], raw, parse(raw)))
        return mail

    def only_sent(self):
        (sent,) = self.sent()
        return sent
