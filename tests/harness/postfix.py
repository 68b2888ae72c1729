"""
A private Postfix. Its accounts exist only for it, through nss_wrapper. It never asks the DNS, and
mail for example.org, where the senders live, ends in one Maildir.
"""

import os
import smtplib
import socket

from .machine import MULTIARCH_LIB, ROOT, Daemon, free_port, run, wait_for

ACCOUNTS = {"postfix": 61000, "vmail": 61001, "joe": 61002, "o'brien": 61003, "jörg": 61004,
            "former": 61005, "nobody": 65534}

DSN_PARAMETERS = "NOTIFY=", "ORCPT=", "RET=", "ENVID="

SERVICES = """
pickup    unix  n - n 60 1 pickup
cleanup   unix  n - n -  0 cleanup
qmgr      unix  n - n 300 1 qmgr
rewrite   unix  - - n -  - trivial-rewrite
bounce    unix  - - n -  0 bounce
defer     unix  - - n -  0 bounce
trace     unix  - - n -  0 bounce
flush     unix  n - n -  0 flush
proxymap  unix  - - n -  - proxymap
error     unix  - - n -  - error
retry     unix  - - n -  - error
local     unix  - n n -  - local
virtual   unix  - n n -  - virtual
smtp      unix  - - n -  - smtp
lmtp      unix  - - n -  - lmtp
scache    unix  - - n -  1 scache
anvil     unix  - - n -  1 anvil
postlog   unix-dgram n - n - 1 postlogd
"""


def snippet(name):
    """One of the files that Doorstep ships for Postfix."""
    return (ROOT / "config/postfix" / name).read_text()


def listener(site):
    """The shipped lines for outbound.smtp, on a free port that the site then uses."""
    port = free_port()
    site.configure(outbound_smtp=f"127.0.0.1:{port}")
    return snippet("listener-master.cf").replace("2426", str(port))


class Postfix:
    def __init__(self, servers, folder, program, main="", master="", host="127.0.0.1", port=None, users=()):
        self.accounts = {**ACCOUNTS, **{name: 61100 + number for number, name in enumerate(users)}}
        self.folder, self.host, self.port = folder, host, port or free_port()
        self.sendmail = folder / "sendmail"
        self.socket = folder / "queue/doorstep/smtp"
        self._make_folders()
        self.environment = {
            "MAIL_CONFIG": folder / "etc", "LD_LIBRARY_PATH": servers / "usr/lib/postfix",
            "LD_PRELOAD": f"/{MULTIARCH_LIB}/libnss_wrapper.so",
            "NSS_WRAPPER_PASSWD": folder / "passwd", "NSS_WRAPPER_GROUP": folder / "group"}
        self._configure(servers, main.replace("/usr/bin/doorstep", str(program)),
                        master.replace("/usr/bin/doorstep", str(program)))
        self.master = servers / "usr/lib/postfix/sbin/master"
        self._start()

    def _start(self):
        # Postfix waits for a configuration that has only just been written.
        for path in (self.folder / "etc").iterdir():
            os.utime(path, (1e9, 1e9))
        self.daemon = Daemon([self.master, "-d"], (self.host, self.port), self.folder / "log", env=self.environment)

    def restart(self):
        def is_closed():
            with socket.socket() as probe:
                return probe.connect_ex((self.host, self.port)) != 0

        self.stop()
        # The master's children hold the port a moment longer.
        wait_for(is_closed)
        self._start()

    def _make_folders(self):
        folder = self.folder
        (folder / "etc").mkdir(parents=True)
        (folder / "queue/pid").mkdir(parents=True)
        for name in ("incoming active deferred defer bounce trace flush hold corrupt private "
                     "public maildrop ../data").split():
            (folder / "queue" / name).mkdir()
            os.chown(folder / "queue" / name, ACCOUNTS["postfix"], ACCOUNTS["postfix"])
        # As INSTALL makes it, for socket-master.cf.
        run("install", "-d", "-o", ACCOUNTS["postfix"], "-g", ACCOUNTS["vmail"], "-m", "710", self.socket.parent)
        # This postdrop is not set-gid.
        (folder / "queue/maildrop").chmod(0o1733)
        for name, number in self.accounts.items():
            self.home(name).mkdir(parents=True)
            os.chown(self.home(name), number, number)
        (folder / "passwd").write_text("root:x:0:0::/root:/bin/sh\n" + "".join(
            f"{name}:x:{number}:{number}::{self.home(name)}:/bin/sh\n"
            for name, number in self.accounts.items()))
        (folder / "group").write_text("root:x:0:\npostdrop:x:61099:\n" + "".join(
            f"{name}:x:{number}:\n" for name, number in self.accounts.items()))

    def _configure(self, servers, main, master):
        folder = self.folder
        lines = f"""
compatibility_level = 3.6
queue_directory = {folder}/queue
data_directory = {folder}/data
meta_directory = {folder}/etc
command_directory = {folder}
daemon_directory = {servers}/usr/lib/postfix/sbin
shlib_directory = {servers}/usr/lib/postfix
import_environment = {" ".join(self.environment)}
maillog_file = {folder}/log
maillog_file_prefixes = {folder}
myhostname = mail.example.com
mydestination =
inet_interfaces = 127.0.0.1
inet_protocols = ipv4
mynetworks = 127.0.0.0/8
alias_maps =
recipient_delimiter = +
biff = no
in_flow_delay = 0
smtpd_peername_lookup = no
smtp_dns_support_level = disabled
lmtp_dns_support_level = disabled
default_transport = error:nothing leaves this test
relay_transport = error:nothing leaves this test
transport_maps = inline:{{example.org=virtual:}}
virtual_mailbox_base = {self.home("vmail")}
virtual_mailbox_maps = static:senders/
virtual_mailbox_domains =
virtual_uid_maps = static:{ACCOUNTS["vmail"]}
virtual_gid_maps = static:{ACCOUNTS["vmail"]}
{main}
""".splitlines()
        settings = {line.split("=")[0].strip(): line for line in lines}
        (folder / "etc/main.cf").write_text("\n".join(settings.values()) + "\n")
        (folder / "etc/master.cf").write_text(
            f"{self.host}:{self.port} inet n - n - - smtpd{SERVICES}{master}")
        (folder / "etc/dynamicmaps.cf").write_text("ldap postfix-ldap.so dict_ldap_open\n")
        variables = " ".join(f"{name}={value}" for name, value in self.environment.items())
        for name in "sendmail", "postdrop", "postqueue", "postconf":
            (folder / name).write_text(
                f'#!/bin/sh\nexec env {variables} {servers}/usr/sbin/{name} "$@"\n')
            (folder / name).chmod(0o755)

    def stop(self):
        self.daemon.stop()

    def home(self, name):
        return self.folder / "home" / name

    def send(self, sender, recipient, data, rcpt_options=(), mail_options=()):
        """Like any MTA, it gives DSN parameters only to a server that offers DSN."""
        if not (sender + recipient).isascii():
            mail_options = [*mail_options, "SMTPUTF8"]
        with smtplib.SMTP(self.host, self.port, local_hostname="client.example.org") as client:
            client.ehlo()
            if not client.has_extn("dsn"):
                rcpt_options, mail_options = (
                    [option for option in options if not option.startswith(DSN_PARAMETERS)]
                    for options in (rcpt_options, mail_options))
            client.sendmail(sender, [recipient], data.replace(b"\n", b"\r\n"), mail_options,
                            rcpt_options)

    def queue(self):
        """The queue files, in the order in which a message moves, so that none is missed."""
        return [path for name in ("maildrop", "incoming", "active", "deferred")
                for path in (self.folder / "queue" / name).rglob("*") if path.is_file()]

    def all_returned(self):
        """The mail that reached example.org, once the queue is empty."""
        # A report may enter the queue behind the first look, just before its cause leaves.
        wait_for(lambda: not self.queue() and not self.queue(), self.daemon.said)
        return self.await_returned(0)

    def flush(self):
        run(self.sendmail, "-q")

    def await_log(self, text):
        wait_for(lambda: text in self.daemon.said(), self.daemon.said)

    def await_mail(self, maildir, count=1):
        def arrived():
            return sorted((maildir / "new").glob("*"))
        wait_for(lambda: len(arrived()) >= count, self.daemon.said)
        return [path.read_bytes() for path in arrived()]

    def await_returned(self, count=1):
        """The mail that reached example.org."""
        return self.await_mail(self.home("vmail") / "senders", count)
