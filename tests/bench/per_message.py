"""One process for each message: Doorstep, the floor and other agents, with scripts and without."""

import ctypes.util
import os
import shutil

from bench.measure import count, race, scaled, table
from bench.peers import SERVERS, maildir
from harness.machine import BUILD, Daemon, free_port
from harness.site import asking, message

BODY = ("x" * 71 + "\n") * 55
FIELDS = {"From": "=?utf-8?q?J=C3=B6rg_Sender?= <sender@example.org>", "To": '"Doe, Joe" <joe@example.com>',
          "Subject": "=?utf-8?B?UmVjaG51bmc=?=\n =?utf-8?B?IE3DpHJ6?=", "body": BODY}
MESSAGE = message(**FIELDS)

HEADER_TESTS = ['header :contains "subject" "invoice"', 'address :domain "from" "example.net"',
                'header :matches "list-id" "*<dev.*>"', 'header :is "x-spam-flag" "yes"',
                'address :is ["to", "cc"] "team@example.com"']


def script(tests):
    """Twenty rules, none of which matches, so that all are run."""
    rules = [f'if {test} {{ fileinto "F{number}"; stop; }}\n' for number, test in enumerate((tests * 20)[:20])]
    return 'require ["fileinto", "body", "regex"];\n' + "".join(rules) + 'fileinto "Rest";\n'


class Scripted:
    """A user with a quota and a script in a file. Pigeonhole also keeps the compiled form."""

    def __init__(self, stage, name, tests):
        self.stage, self.name = stage, name
        self.home = maildir(stage.dovecot_mail / name)
        (self.home / ".dovecot.sieve").write_text(script(tests))

    def doorstep(self, *arguments):
        return self.stage.doorstep(self.name, "-o", f"sieve.path={self.home}/.dovecot.sieve", *arguments), MESSAGE

    def dovecot(self):
        settings = ["mail_plugins=sieve quota", "lda_mailbox_autocreate=yes", "plugin/sieve=~/.dovecot.sieve",
                    "plugin/quota=maildir:User", "plugin/quota_rule=*:storage=100G"]
        return self.stage.dovecot_lda(self.name) + [word for one in settings for word in ("-o", one)], MESSAGE

    def check(self, by_doorstep, by_dovecot):
        for box, expected in (self.stage.site.mailbox(self.name), by_doorstep), (self.home, by_dovecot):
            assert count(box / ".Rest") == expected and (box / "maildirsize").exists(), box


def report(heading, ms):
    table([heading, "Milliseconds", "Times the floor"],
          [(name, f"{time:.2f}", f"{time / ms['the floor']:.2f}") for name, time in ms.items()])


def smtp_sink(bench):
    """Postfix's test server, which accepts every message and keeps none."""
    port = free_port()
    sink = Daemon([SERVERS / "usr/sbin/smtp-sink", "-u", "nobody", f"127.0.0.1:{port}", "10"], ("127.0.0.1", port),
                  bench.folder / "sink.log", env={"LD_LIBRARY_PATH": SERVERS / "usr/lib/postfix"})
    bench.stack.callback(sink.stop)
    return f"127.0.0.1:{port}"


def wanting_mdn(way):
    return lambda number: asking(Message_ID=f"<{way}.{number}@example.org>", **FIELDS)


def asking_floors(bench):
    """The floor's commands for an agent that asks the service, and for one that asks LDAP."""
    def netstrings(*words):
        return "".join(f"{len(word)}:{word}," for word in words)

    stage, address = bench.cached, "user101@example.com"
    floor = [shutil.copy(BUILD / "tests/bench/asking_floor", bench.folder), bench.floor[1]]
    request = netstrings(netstrings("doorstep-1", "1", "address", address))
    search = stage.slapd.uri, stage.slapd.base, f"(mailLocalAddress={address})"
    return [*floor, stage.site.settings["serve_lookup"], request], [*floor, ctypes.util.find_library("ldap"), *search]


def per_message(bench):
    stage, rounds, direct = bench.cached, scaled(400), ("-o", "directory.service=")
    procmail_box, procmail = stage.filter_agent("/usr/bin/procmail", "DEFAULT={}/\n")
    maildrop_box, maildrop = stage.filter_agent("/usr/bin/maildrop", 'to "{}/"\n')
    user = Scripted(stage, "quota0", HEADER_TESTS)
    service_floor, ldap_floor = asking_floors(bench)
    ms = race(rounds, {
        "the floor": (bench.floor, MESSAGE),
        "the floor, after asking the service": (service_floor, MESSAGE),
        "procmail": (procmail, MESSAGE),
        "Doorstep with the service": (stage.doorstep("user100"), MESSAGE),
        "**Doorstep with the service, script and quota**": user.doorstep(),
        "Doorstep with the service, not cached": (bench.uncached.doorstep("user100"), MESSAGE),
        "maildrop": (maildrop, MESSAGE),
        "the floor, after one search with libldap": (ldap_floor, MESSAGE),
        "Doorstep asking LDAP itself": (stage.doorstep("user101", *direct), MESSAGE),
        "Doorstep asking LDAP itself, script and quota": user.doorstep(*direct),
        "Doorstep with the service and an MDN, sent by SMTP":
            (stage.doorstep("receipts", "-o", f"outbound.smtp={smtp_sink(bench)}"), wanting_mdn("smtp")),
        "Doorstep with the service and an MDN, sent by `sendmail`": (stage.doorstep("receipts"), wanting_mdn("pipe")),
        "dovecot-lda": (stage.dovecot_lda("user100"), MESSAGE),
        "dovecot-lda, script and quota": user.dovecot()})
    for box in procmail_box, maildrop_box, stage.site.mailbox("user100"), stage.dovecot_mail / "user100":
        assert count(box) == rounds + 1, box
    user.check(2 * (rounds + 1), rounds + 1)
    assert len(list(stage.site.mailbox("receipts").glob("doorstep-state/v2/mdn.*"))) == 2 * (rounds + 1)
    report("Delivery", ms)
    table(["Time of", "Divided by that of", "Ratio"], [
        (slow.strip("*"), fast.strip("*"), f"{ms[slow] / ms[fast]:.2f}") for slow, fast in [
            ("dovecot-lda, script and quota", "**Doorstep with the service, script and quota**"),
            ("dovecot-lda", "Doorstep with the service"),
            ("dovecot-lda", "Doorstep asking LDAP itself"),
            ("dovecot-lda", "the floor, after one search with libldap"),
            ("Doorstep asking LDAP itself, script and quota", "Doorstep asking LDAP itself")]])


def copies(bench):
    """What copies = once costs, in a new mailbox and in one whose history has a million records."""
    stage, rounds, records = bench.cached, scaled(1000), scaled(1000000)
    runners = {"each": ("user102", "each"), "once": ("user103", "once"),
               f"once, with {records:,} records": ("user104", "once")}

    def numbered(number):
        return message(Message_ID=f"<{number}@example.org>", **FIELDS)

    race(1, {"first": (stage.doorstep("user104", "-o", "defaults.copies=once"), MESSAGE)})
    history = os.open(stage.site.mailbox("user104") / "doorstep-state/v2/history", os.O_DIRECTORY)
    for _ in range(records):
        os.mknod(f"copies.{os.urandom(16).hex()}.604800", dir_fd=history)
    os.close(history)
    os.sync()
    ms = race(rounds, {name: (stage.doorstep(user, "-o", f"defaults.copies={mode}"), numbered)
                       for name, (user, mode) in runners.items()})
    assert all(count(stage.site.mailbox(user)) > rounds for user, _ in runners.values())
    table(["`copies`", "Milliseconds", "Times `each`"],
          [(name, f"{time:.2f}", f"{time / ms['each']:.2f}") for name, time in ms.items()])


def sieve(bench):
    """Scripts that do more than compare header text."""
    rounds, runners = scaled(100), {"the floor": (bench.floor, MESSAGE)}
    users = {"`:regex`": Scripted(bench.cached, "quota1", ['header :regex "subject" "^(re|fwd): .*[0-9]+$"']),
             "`body`": Scripted(bench.cached, "quota2", ['body :text :contains "invoice"'])}
    for kind, user in users.items():
        runners[f"Doorstep with the service, 20 {kind} rules"] = user.doorstep()
        runners[f"dovecot-lda, 20 {kind} rules"] = user.dovecot()
    ms = race(rounds, runners)
    for user in users.values():
        user.check(rounds + 1, rounds + 1)
    report("Delivery with a script", ms)
