"""Kinds of delivery to disturb, and what has to be true of each whatever happens."""

import dataclasses
import pathlib
import shutil

from harness.machine import wait_for
from harness.reports import fields
from harness.site import SENDER, asking, message

# Long enough to pass through the temporary file.
BODY = "".join(f"line {number:070}\n" for number in range(1500))
PARTS = f"--b\n\n{BODY}--b\nContent-Type: text/html\n\n<p>needle</p>\n--b--\n"
MULTIPART = message("Content-Type: multipart/mixed; boundary=b", body=PARTS)
SCRIPT = """require ["fileinto", "imap4flags", "body", "mailbox"];
if allof (body :contains "needle", not mailboxexists "Other") { fileinto :flags "$Work" "A"; fileinto "B/C"; }
"""


@dataclasses.dataclass
class Scenario:
    attributes: dict
    data: bytes = message(body=BODY)
    folders: tuple = ("",)
    forwards: bool = False
    refusal: str = None
    script: str = ""

    def prepare(self, site):
        """Each trial starts without a mailbox, so that making one is disturbed too."""
        site.user("joe", **self.attributes)
        site.configure(sieve_path="scripts/{uid}.sieve" if self.script else None)
        for name in "mail", "outbox", "scripts":
            shutil.rmtree(site.folder / name, ignore_errors=True)
            (site.folder / name).mkdir()
        (site.folder / "scripts/joe.sieve").write_text(self.script)

    def check_nothing_partial(self, site):
        """Returns the copies in each folder, and the mail that was forwarded and returned."""
        copies = {folder: site.stored(folder=folder) for folder in self.folders}
        visible = [path for path in site.message_files() if path.parent.name != "tmp"]
        assert len(visible) == sum(map(len, copies.values())), "a copy is in the wrong folder"
        assert all(path.read_bytes().endswith(self.data) and f",S={path.stat().st_size}," in path.name
                   for path in visible)
        outgoing = site.sent()
        forwarded = [sent for sent in outgoing if sent.sender != "<>"]
        reports = [sent for sent in outgoing if sent.sender == "<>"]
        assert all(sent.raw.endswith(self.data) for sent in forwarded)
        assert all(sent.raw.endswith(f"--{sent.message.get_boundary()}--\n".encode()) for sent in reports)
        assert all(sent.recipients == [SENDER] for sent in reports)
        assert {fields(sent).get("Status") for sent in reports} <= {self.refusal}, "a bounce"
        return copies, forwarded, reports

    def check_safe(self, site):
        copies, forwarded, reports = self.check_nothing_partial(site)
        assert all(copies.values()) and bool(forwarded) == self.forwards
        assert reports if self.refusal else len(reports) <= 1

    def conclude(self, site, **options):
        """An attempt that ends as it would if nothing were wrong."""
        if self.refusal:
            site.refuses(self.refusal, self.data, **options)
        else:
            site.deliver(self.data, **options)

    def check_result(self, site, result):
        """As the MTA would: what is neither safe nor rightly refused is tried again."""
        if result.code == 77:
            assert result.status == self.refusal, result
            self.check_nothing_partial(site)
            return
        if result.code != 0:
            assert result.code == -9 or (result.code == 75 and result.status[:2] in ("4.", "")), result
            self.check_nothing_partial(site)
            self.conclude(site)
        self.check_safe(site)
        if "mailQuota" in self.attributes:
            assert f"messages  {len(site.files())} " in site.run("quota", "joe").output


def await_children(site):
    """A sendmail outlives an agent that is killed, or is stopped once the message is safe."""
    def runs(process):
        try:
            return str(site.folder / "sendmail").encode() in process.read_bytes()
        except OSError:
            return False

    wait_for(lambda: not any(map(runs, pathlib.Path("/proc").glob("[0-9]*/cmdline"))), pause=0.002)


SCENARIOS = {
    "store": Scenario({}),
    "mdn": Scenario({"doorstepMdnPolicy": "always"}, asking()),
    "forward": Scenario({"mailForwardingAddress": "ann@example.net", "mailDeliveryOption": "mailbox"},
                        forwards=True),
    "dsn": Scenario({"doorstepStatus": "disabled"}, folders=(), refusal="5.2.1"),
    "quota": Scenario({"mailQuota": "1M"}, message()),
    "sieve": Scenario({}, MULTIPART, folders=(".A", ".B.C"), script=SCRIPT),
    "inspection": Scenario({"doorstepBlockedType": "video/*"}, MULTIPART),
}
