"""
A private OpenSMTPD. It never asks the DNS, and mail for example.org, where the senders live, ends
in one Maildir.
"""

from .enclosed import Enclosed
from .machine import ROOT, free_port, wait_for

SNIPPET = ROOT / "config/opensmtpd/smtpd.conf"


class OpenSmtpd(Enclosed):
    def __init__(self, servers, folder, site, lines=None):
        self.port = free_port()
        snippet = (lines or SNIPPET.read_text()).replace('{ "@"', '{ "help@example.com" = "joe@example.com", "@"')
        files = {"mailname": "mail.example.com\n", "resolv.conf": "lookup file\n", "smtpd.conf": f"""
listen on {self.host} port {self.port}
{snippet}
action "senders" maildir "{folder}/home/vmail/senders" virtual {{ "@" = vmail }}
match from any for domain "example.org" action "senders"
"""}
        super().__init__(servers / "opensmtpd", folder, site, files, """
chgrp opensmtpq layer/usr/sbin/smtpctl
chmod g+s layer/usr/sbin/smtpctl
mkdir -p var/lib/opensmtpd/empty""", "/usr/sbin/smtpd -d")

    def queue(self):
        return self.inside("/usr/sbin/smtpctl", "show", "queue")

    def flush(self):
        """A deferral is logged before it is queued, and only then can it be tried again."""
        wait_for(lambda: "|inflight|" not in self.queue(), self.daemon.said)
        self.inside("/usr/sbin/smtpctl", "schedule", "all")
