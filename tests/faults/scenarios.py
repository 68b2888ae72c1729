"""Kinds of delivery to disturb, and what has to be true of each whatever happens."""

import contextlib
import dataclasses
import os
import pathlib
import shutil
import threading

import pytest

from harness.machine import wait_for
from harness.reports import fields
from harness.scripted import SmtpServer
from harness.site import SENDER, asking, message

# Long enough to pass through the temporary file.
BODY = "".join(f"line {number:070}\n" for number in range(1500))
PARTS = f"--b\n\n{BODY}--b\nContent-Type: text/html\n\n<p>needle</p>\n--b--\n"
MULTIPART = message("Content-Type: multipart/mixed; boundary=b", body=PARTS)
SCRIPT = """require ["fileinto", "imap4flags", "body", "mailbox"];
if allof (body :contains "needle", not mailboxexists "Other") { fileinto :flags "$Work" "A"; fileinto "B/C"; }
"""
EDITS = """require ["editheader", "copy"];
deleteheader "X-Secret"; addheader :last "X-Seen" "yes"; redirect :copy "ann@example.net";
"""
CALLS = """require ["vnd.dovecot.filter", "vnd.dovecot.pipe", "copy"];
filter "rename"; pipe :copy "archive";
"""
PROGRAMS = {"rename": "exec sed s/Lunch/Dinner/",
            "archive": 'cd "${0%/*}/../outbox" && cat >$$.part && mv $$.part $$.piped'}


@dataclasses.dataclass
class Scenario:
    attributes: dict
    data: bytes = message(body=BODY)
    folders: tuple = ("",)
    forwards: tuple = ()
    refusal: str = None
    script: str = ""
    result: bytes = None  # what the script makes of the data
    programs: bool = False
    by_smtp: bool = False
    once: bool = False  # with a reader who takes each copy before the retry
    others: dict = dataclasses.field(default_factory=dict)  # further entries

    def set_up(self, site, start):
        for name, attributes in {"joe": self.attributes, **self.others}.items():
            site.user(name, **attributes)
        site.configure(sieve_path="scripts/{uid}.sieve" if self.script else None,
                       defaults_copies="once" if self.once else None)
        if self.by_smtp:
            mta = start(SmtpServer)
            site.configure(outbound_smtp=f"127.0.0.1:{mta.port}", outbound_sendmail="absent")
            site.sent = lambda: mta.accepted
        if self.programs:
            (site.folder / "programs").mkdir()
            for name, code in PROGRAMS.items():
                (site.folder / "programs" / name).write_text(f"#!/bin/sh\n{code}\n")
                (site.folder / "programs" / name).chmod(0o755)
            site.configure(sieve_programs="programs", sieve_program_line_end="lf",
                           mailbox_user="61001:61001" if os.geteuid() == 0 else None)
        return self

    def prepare(self, site):
        """Each trial starts without a mailbox, so that making one is disturbed too."""
        for name in "mail", "outbox", "scripts":
            shutil.rmtree(site.folder / name, ignore_errors=True)
            (site.folder / name).mkdir()
        for name in "mail", "outbox":
            (site.folder / name).chmod(0o777)
        (site.folder / "scripts/joe.sieve").write_text(self.script)
        site.sent().clear()

    def is_whole(self, raw):
        return raw.endswith(self.result or self.data) and b"X-Secret" not in raw

    def check_nothing_partial(self, site):
        """Returns the copies in each folder, and the mail that was forwarded and returned."""
        copies = {folder: site.stored(folder=folder) for folder in self.folders}
        visible = [path for path in site.message_files() if path.parent.name != "tmp"]
        assert len(visible) == sum(map(len, copies.values())), "a copy is in the wrong folder"
        assert all(self.is_whole(path.read_bytes()) and f",S={path.stat().st_size}," in path.name
                   for path in visible)
        outgoing = site.sent()
        forwarded = [sent for sent in outgoing if sent.sender not in ("<>", "")]
        reports = [sent for sent in outgoing if sent.sender in ("<>", "")]
        assert all(self.is_whole(sent.raw) for sent in forwarded)
        assert all(self.is_whole(path.read_bytes()) for path in site.folder.glob("outbox/*.piped"))
        assert all(sent.raw.endswith(f"--{sent.message.get_boundary()}--\n".encode()) for sent in reports)
        assert all(sent.recipients == [SENDER] for sent in reports)
        assert {fields(sent).get("Status") for sent in reports} <= {self.refusal}, "a bounce"
        return copies, forwarded, reports

    def check_safe(self, site):
        copies, forwarded, reports = self.check_nothing_partial(site)
        assert all(copies.values()) and any(site.folder.glob("outbox/*.piped")) == self.programs
        assert {address for sent in forwarded for address in sent.recipients} == set(self.forwards)
        assert not self.once or all(len(stored) == 1 for stored in copies.values()), "a copy is doubled"
        assert reports if self.refusal else len(reports) <= 1

    def conclude(self, site, **options):
        """An attempt that ends as it would if nothing were wrong."""
        if self.refusal:
            site.refuses(self.refusal, self.data, **options)
        else:
            site.deliver(self.data, **options)

    @contextlib.contextmanager
    def reader(self, site):
        """Takes away what has arrived, and puts it back to be counted."""
        taken = {path: path.read_bytes() for path in site.message_files() if self.once and path.parent.name == "new"}
        for path in taken:
            path.unlink()
        yield
        for path, raw in taken.items():
            path.write_bytes(raw)

    def check_result(self, site, result):
        """As the MTA would: what is neither safe nor rightly refused is tried again."""
        if result.code == 77:
            assert result.status == self.refusal, result
            self.check_nothing_partial(site)
            return
        if result.code != 0:
            assert result.code == -9 or (result.code == 75 and result.status[:2] in ("4.", "")), result
            self.check_nothing_partial(site)
            with self.reader(site):
                self.conclude(site)
        self.check_safe(site)
        if "mailQuota" in self.attributes:
            assert f"messages  {len(site.files())} " in site.run("quota", "joe").output


def await_children(site):
    """A child outlives an agent that is killed, or is stopped once the message is safe."""
    def runs(process):
        try:
            line = process.read_bytes()
            return any(bytes(site.folder / name) in line for name in ("sendmail", "programs"))
        except OSError:
            return False

    wait_for(lambda: not any(map(runs, pathlib.Path("/proc").glob("[0-9]*/cmdline"))), pause=0.002)
    # So does the SMTP server's side of a connection.
    wait_for(lambda: not any("process_request" in thread.name for thread in threading.enumerate()), pause=0.002)


FORWARD = {"mailForwardingAddress": "ann@example.net", "mailDeliveryOption": "mailbox"}
ANN = ("ann@example.net",)

BASIC_SCENARIOS = {
    "store": Scenario({}),
    "mdn": Scenario({"doorstepMdnPolicy": "always"}, asking()),
    "forward": Scenario(FORWARD, forwards=ANN),
    "dsn": Scenario({"doorstepStatus": "disabled"}, folders=(), refusal="5.2.1"),
    "quota": Scenario({"mailQuota": "1M"}, message()),
    "sieve": Scenario({}, MULTIPART, folders=(".A", ".B.C"), script=SCRIPT),
    "inspection": Scenario({"doorstepBlockedType": "video/*"}, MULTIPART),
}
SCENARIOS = {
    **BASIC_SCENARIOS,
    "smtp": Scenario({**FORWARD, "doorstepMdnPolicy": "always"}, asking(body=BODY), forwards=ANN, by_smtp=True),
    "group": Scenario({"mgrpRFC822MailMember": ["joe@example.com", "uid=ann,dc=example,dc=com", "bob@example.net",
                                                "uid=team,dc=example,dc=com"]},
                      others={"ann": {}, "cat": {}, "team": {"mailLocalAddress": None, "objectClass": "groupOfNames",
                                                             "mgrpRFC822MailMember": "uid=cat,dc=example,dc=com"}},
                      forwards=("ann@example.com", "bob@example.net", "cat@example.com")),
    "edited header": Scenario({}, message("X-Secret: 1", body=BODY), forwards=ANN, script=EDITS,
                              result=message("X-Seen: yes", body=BODY)),
    "once": Scenario({}, message(), once=True),
    "once, two folders": Scenario({}, MULTIPART, folders=(".A", ".B.C"), script=SCRIPT, once=True),
    "once, forward": Scenario(FORWARD, forwards=ANN, once=True),
    "programs": Scenario({}, script=CALLS, programs=True, result=message(Subject="Dinner", body=BODY)),
}


def each_of(scenarios):
    return pytest.mark.parametrize("scenario", scenarios.values(), ids=scenarios, indirect=True)
