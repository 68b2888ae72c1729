"""The benchmark's stage: a directory, Doorstep's service, and the other delivery agents."""

import os
import pathlib

from harness.machine import BUILD, Daemon, is_listening, run, wait_for
from harness.service import Service
from harness.site import SENDER, Site, ldif_entry
from harness.slapd import Slapd

SERVERS = BUILD / "servers"
NOBODY = 65534


def overlay_peers():
    """Dovecot finds its parts only under /usr. This process has a mount namespace of its own."""
    run("mount", "-t", "overlay", "overlay", "-o", f"lowerdir=/usr:{SERVERS}/usr", "/usr")


def maildir(path):
    for name in "tmp", "new", "cur":
        (path / name).mkdir(parents=True, exist_ok=True)
    run("chown", "-R", f"{NOBODY}:{NOBODY}", path)
    return path


class Stage:
    """Every agent runs as nobody, with mailboxes of its own. Both services cache entries, or neither."""

    def __init__(self, stack, folder, program, entries, cache=False):
        folder.mkdir()
        self.stack, self.folder, self.program, self.cache = stack, folder, program, cache
        self.slapd = Slapd(SERVERS, folder / "slapd", entries=(
            f"dn: {Slapd.base}\nobjectClass: domain\ndc: example\n\n"
            + ldif_entry("receipts", doorstepMdnPolicy="always")
            + "".join(ldif_entry(f"quota{number}", mailQuota="100G") for number in range(5))
            + "".join(ldif_entry(f"user{number}") for number in range(entries))))
        stack.callback(self.slapd.stop)
        self.site = Site(folder, program)
        self.site.use(self.slapd, mailbox_user="nobody", report_hourly_limit=0, serve_cache="1h" * cache,
                      mailbox_hard_links="yes", outbound_sendmail=folder / "swallow")
        (folder / "swallow").write_text("#!/bin/sh\nexec cat >/dev/null\n")
        (folder / "swallow").chmod(0o755)
        self.service = Service(SERVERS, folder / "service", self.site)
        stack.callback(self.service.stop)
        self.lmtp, self.mail = self.site.settings["serve_lmtp"], folder / "mail"

    def doorstep(self, name, *arguments):
        return [self.program, "-c", self.site.config, "-f", SENDER, "-d", f"{name}@example.com", *arguments]

    def start_dovecot(self):
        folder = self.folder / "dovecot"
        (folder / "mail").mkdir(parents=True)
        os.chown(folder / "mail", NOBODY, NOBODY)
        (folder / "ldap.conf").write_text(f"""
uris = {self.slapd.uri}
base = {self.slapd.base}
user_filter = (&(objectClass=inetLocalMailRecipient)(mailLocalAddress=%u))
user_attrs = =home={folder}/mail/%{{ldap:uid}}
""")
        config = folder / "dovecot.conf"
        config.write_text(f"""
base_dir = {folder}/run
state_dir = {folder}/state
log_path = {folder}/log
info_log_path = /dev/null
protocols = lmtp
ssl = no
hostname = mail.example.com
postmaster_address = postmaster@example.com
default_internal_user = nobody
default_internal_group = nogroup
default_login_user = daemon
mail_uid = {NOBODY}
mail_gid = {NOBODY}
mail_location = maildir:~
mail_fsync = optimized
auth_cache_size = {10 * self.cache}M
passdb {{
  driver = static
}}
userdb {{
  driver = ldap
  args = {folder}/ldap.conf
}}
service lmtp {{
  user = nobody
  process_min_avail = 4
}}
service stats {{
  unix_listener stats-writer {{
    mode = 0666
  }}
}}
""")
        (folder / "log").touch()
        (folder / "log").chmod(0o666)
        self.dovecot_lmtp, self.dovecot_mail = folder / "run/lmtp", folder / "mail"
        self.stack.callback(Daemon(["/usr/sbin/dovecot", "-F", "-c", config], self.dovecot_lmtp, folder / "log").stop)
        wait_for(lambda: is_listening(folder / "run/auth-userdb"))
        self.dovecot_lda_program = ["/usr/lib/dovecot/dovecot-lda", "-c", config]

    def dovecot_lda(self, name):
        return [*self.dovecot_lda_program, "-f", SENDER, "-d", f"{name}@example.com"]

    def filter_agent(self, program, rule):
        box = maildir(self.folder / pathlib.Path(program).name)
        (box / "rules").write_text(rule.format(box))
        os.chown(box / "rules", NOBODY, NOBODY)
        (box / "rules").chmod(0o600)
        return box, [program, *(["-m"] if "procmail" in program else []), box / "rules"]
