"""
A private Exim. It never asks the DNS, and mail for example.org, where the senders live, ends in
one Maildir.
"""

from .enclosed import Enclosed
from .machine import ROOT, free_port, wait_for


def snippet(name):
    """One of the files that Doorstep ships for Exim."""
    return (ROOT / "config/exim" / name).read_text()


class Exim(Enclosed):
    def __init__(self, servers, folder, site, transport, main="", acl=""):
        self.port = free_port()
        configuration = f"""
primary_hostname = mail.example.com
local_interfaces = {self.host}.{self.port}
log_file_path = /var/spool/%slog
keep_environment =
tls_advertise_hosts =
acl_smtp_rcpt = recipients
{snippet("main.conf")}
{main}
begin acl
recipients:
{acl}
{snippet("acl.conf")}
begin routers
senders:
  driver = accept
  domains = example.org
  transport = senders
aliases:
  driver = redirect
  local_parts = help
  data = joe@example.com
{snippet("router.conf")}
begin transports
senders:
  driver = appendfile
  user = vmail
  directory = {folder}/home/vmail/senders
  maildir_format
  return_path_add
{transport}
begin retry
* * F,1d,15m
"""
        super().__init__(servers / "exim", folder, site, {"exim4/exim4.conf": configuration}, """
chmod u+s layer/usr/sbin/exim4
chown Debian-exim var/spool log
ln log var/spool/mainlog""", "/usr/sbin/exim4 -bdf")

    def queue(self):
        return self.inside("/usr/sbin/exim4", "-bp")

    def flush(self):
        """Retries without waiting for the time to come. What is frozen stays so."""
        # A queue run passes over a message that the last attempt still has locked.
        wait_for(lambda: "Spool file is locked" not in self.inside("/usr/sbin/exim4", "-v", "-qf"), self.daemon.said)
