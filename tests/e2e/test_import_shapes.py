"""The shapes that public Dovecot set-ups have: each moves with the two commands, and Dovecot reads the mail."""

import os
import re
import smtplib
import subprocess

import pytest

from harness.cases import cases
from harness.dovecot import VERSION, by_version
from harness.dovecot_site import VMAIL, Setup, block
from harness.machine import ROOT, Daemon, free_port, wait_for
from harness.postfix import ACCOUNTS, Postfix
from harness.site import SENDER, message

pytest_plugins = ["harness.moving"]

in_2_3 = pytest.mark.skipif(VERSION != (2, 3), reason="the set-ups are written in 2.3's words")
LMTP = "protocols = lmtp\n" + block("protocol lmtp", by_version("mail_plugins = $mail_plugins sieve",
                                                                block("mail_plugins", "sieve = yes")))
ENDPOINT = "127.0.0.1:2424"
ONE, OWN = (VMAIL, VMAIL), (VMAIL + 1, VMAIL + 2)


def userdb(driver, arguments=""):
    return block("userdb", f"driver = {driver}", f"args = {arguments}")


def add_to_ldap(moves, *lines):
    with open(moves.folder / "ldap.conf", "a") as ldap:
        ldap.write("\n".join([*lines, ""]))


def serve(moves, place):
    return Daemon([moves.program, "serve", "-c", moves.site.config], place, moves.folder / "served")


def deliver_by_lmtp(moves):
    service = serve(moves, moves.folder / "lmtp")
    try:
        with smtplib.LMTP(str(moves.folder / "lmtp"), local_hostname="client.example.org") as client:
            client.sendmail(SENDER, ["joe@example.com"], message(Subject="moved").replace(b"\n", b"\r\n"))
    finally:
        service.stop()


def subjects(moves, user="joe@example.com"):
    return sorted(row[0] for row in moves.dovecot.doveadm("fetch", "-u", user, "hdr.subject", "all"))


def bind_by_dn(moves):
    add_to_ldap(moves, "pass_filter =", "auth_bind = yes", "auth_bind_userdn = uid=%u,ou=example.com,dc=example,dc=com")


def make_maildir_in_home(moves):
    for name in "", "Joe", "Joe/cur", "Joe/new", "Joe/tmp":
        (moves.folder / "mail/Joe" / name).mkdir()
        os.chown(moves.folder / "mail/Joe" / name, *ONE)


def close_password(moves):
    (moves.folder / "ldap.conf").chmod(0o600)


SHAPES = {
    "LDAP behind a static one": (
        Setup(is_static=True, fields={"home": "@ROOT@/mail/first/%n"}, more=userdb("ldap", "@ROOT@/ldap.conf")),
        None, ONE),
    "LMTP, and numbers in each entry": (Setup(owner=None, attrs="uidNumber=uid,gidNumber=gid", more=LMTP), None, OWN),
    "LMTP, and a password for root alone": (Setup(more=LMTP), close_password, ONE),
    "numbers in other attributes": (Setup(attrs="mailUidNumber=uid,mailGidNumber=gid"), None, (VMAIL + 5, VMAIL + 6)),
    "any name, and a bind by DN": (
        Setup(is_static=True, fields={"home": "@ROOT@/mail/%n", "allow_all_users": "yes"}), bind_by_dn, ONE),
    "an attribute that is mapped twice": (
        Setup(home=None, attrs="uid=mail,uid=home=@ROOT@/mail/%$"), make_maildir_in_home, ONE),
    "zeros behind a quota": (
        Setup(quota="maildir", attrs="=quota_rule=*:bytes=%{ldap:univentionMailUserQuota}000000"), None, ONE),
}
RARER = {
    "a static one behind LDAP": (Setup(more=userdb("static", "home=@ROOT@/mail/other/%n")), None, ONE),
    "LDAP twice": (Setup(more=userdb("ldap", "@ROOT@/ldap.conf")), None, ONE),
    "a fixed group": (Setup(owner=None, attrs="uidNumber=uid", more="mail_gid = mail"), None, (VMAIL + 1, 8)),
}


def pytest_generate_tests(metafunc):
    if "prepare" in metafunc.fixturenames:
        shapes = {**SHAPES, **RARER} if metafunc.config.getoption("thorough") else SHAPES
        metafunc.parametrize("setup, prepare, owner", list(shapes.values()), ids=list(shapes))


@in_2_3
def test_the_site_moves(moves, setup, prepare, owner):
    moves.begin(setup)
    if prepare:
        prepare(moves)
    moves.dovecot.start()
    by_lmtp = LMTP in setup.more
    code, losses = moves.imported(*["--protocol", "lmtp"] * by_lmtp)
    assert code == 0, losses
    assert moves.differences() == []
    if by_lmtp:
        deliver_by_lmtp(moves)
    else:
        moves.site.deliver(message(Subject="moved"))
    assert subjects(moves) == ["moved"]
    assert {(path.stat().st_uid, path.stat().st_gid) for path in moves.site.message_files()} == {owner}


@in_2_3
def test_check_names_those_who_are_only_in_a_further_database(moves):
    moves.begin(Setup(more=userdb("passwd-file", "@ROOT@/users")))
    users = moves.folder / "users"
    users.write_text(f"joe@example.com:::::{moves.folder}/x\nsue@example.com:::::{moves.folder}/mail/sue\n")
    moves.dovecot.start()
    assert moves.imported() == (0, {"userdb passwd-file": False})
    assert [fault.split(": ")[1] for fault in moves.differences()] == ["sue@example.com"]


@in_2_3
def test_an_account_of_the_host_is_a_fault_once_it_has_a_mailbox(moves):
    moves.begin(Setup(path="@ROOT@/mail/%n", more=userdb("passwd")))
    moves.dovecot.start()
    assert moves.imported() == (0, {"userdb passwd": False})
    code, found = moves.doorstep("check", "--dovecot", moves.dovecot.config)
    assert code == 0 and any(warning["detail"].startswith("nobody: only") for warning in found["warnings"])
    (moves.folder / "mail/nobody").mkdir()
    assert [fault.split(": ")[1] for fault in moves.differences()] == ["nobody"]


@in_2_3
def test_the_printed_lines_turn_a_quota_in_a_dictionary_into_count(moves):
    moves.begin(Setup(quota="dict", more=block("plugin", "quota = dict:User quota::file:%h/quota")))
    assert moves.imported() == (0, {"quota = dict": False})
    with open(moves.dovecot.config, "a") as config:
        config.writelines(re.findall(r"(?m)^#     (.*\n)", moves.site.config.read_text()))
    moves.dovecot.start()
    assert moves.differences() == []
    for number in 1, 2:
        moves.site.deliver(message(Message_ID=f"<{number}@example.org>"))
        assert ["User quota", "MESSAGE", str(number)] in [
            row[:3] for row in moves.dovecot.doveadm("quota", "get", "-u", "joe@example.com")]
    assert moves.imported() == (0, {})


def has_sieve(moves):
    return "path = ~/.dovecot.sieve" in moves.site.config.read_text()


def test_an_open_protocol_stops_the_import_only_if_it_matters(moves):
    moves.begin(Setup(more=LMTP + "\n" + block("protocol lda", "postmaster_address = other@example.com")))
    assert moves.imported() == (0, {})
    moves.begin(Setup(more="protocols = lmtp"))
    assert moves.imported() == (1, {"protocol": True})
    assert moves.imported("--protocol", "lda") == (0, {}) and has_sieve(moves)
    assert moves.imported("--protocol", "lmtp") == (0, {}) and not has_sieve(moves)
    assert moves.doorstep("import", "dovecot", moves.dovecot.config, "--protocol", "smtp")[0] == 75


@pytest.fixture
def postfix(moves, servers, folder):
    """Starts a Postfix, which the import then finds beside Dovecot's sendmail_path."""
    started = []

    def start(main, master=""):
        started.append(Postfix(servers, folder / "postfix", moves.program, main, master))
        (moves.folder / "postconf").symlink_to(started[0].folder / "postconf")
        return started[0]

    yield start
    for one in started:
        one.stop()


def postconf(mta, *settings):
    subprocess.run([mta.folder / "postconf", "-e", *settings], check=True)
    # Postfix waits for a configuration that has only just been written.
    os.utime(mta.folder / "etc/main.cf", (1e9, 1e9))


def test_postfix_says_which_protocol_delivers(moves, postfix):
    moves.begin(Setup(more="protocols = lmtp"))
    mta = postfix("", "dovecot unix - n n - - pipe user=vmail argv=/usr/lib/dovecot/dovecot-lda -d ${user}\n")
    for settings, code, by_lda in [
            (["virtual_transport = dovecot"], 0, True),
            (["mailbox_transport = lmtp:unix:private/dovecot-lmtp"], 1, True),
            (["virtual_transport = virtual", "mailbox_command = /usr/lib/dovecot/deliver"], 0, False)]:
        postconf(mta, *settings)
        assert (moves.imported()[0], has_sieve(moves)) == (code, by_lda)
    assert f"postconf -e 'mailbox_transport = lmtp:inet:{ENDPOINT}'" in moves.site.config.read_text()


@cases("line, by_lda", {"lda": ("command = /usr/lib/dovecot/dovecot-lda", True), "lmtp": ("driver = lmtp", False)})
def test_exim_says_which_protocol_delivers(moves, line, by_lda):
    moves.begin(Setup(more="protocols = lmtp\nsendmail_path = @ROOT@/exim4"))
    (moves.folder / "exim4").write_text(f"#!/bin/sh\necho '{line}'\n")
    (moves.folder / "exim4").chmod(0o755)
    assert (moves.imported()[0], has_sieve(moves)) == (0, by_lda)


class Reader:
    """Types the lines of the page on moving, with this test's paths and port in place of the usual ones."""

    def __init__(self, moves, mta, port):
        self.moves, self.mta, self.sent = moves, mta, 0
        page = (ROOT / "docs/moving.md").read_text()
        for usual, ours in {"/etc/postfix": mta.folder / "etc", ENDPOINT: f"127.0.0.1:{port}",
                            "/usr/bin/doorstep": f"{moves.program} -c {moves.site.config}",
                            "inetOrgPerson": "account"}.items():
            page = page.replace(usual, str(ours))
        self.blocks = [re.sub(r"(?m)^    ", "", lines) for lines in re.findall(r"(?m)(?:^    .*\n)+", page)]

    def block(self, words):
        return next(lines for lines in self.blocks if words in lines)

    def type(self, words):
        """A new start stands for "postfix reload", which does not say when it is done."""
        lines = self.block(words)
        names = f'postfix() {{ :; }}; doorstep() {{ {self.moves.program} "$@" -c {self.moves.site.config}; }}\n'
        done = subprocess.run(["sh", "-ec", names + lines], env={"PATH": f"{self.mta.folder}:/usr/bin"},
                              stdin=subprocess.DEVNULL, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        if "postfix reload" in lines:
            self.mta.restart()
        return done.stdout

    def relays(self, recipient, count=1):
        """Sends a message, and returns each delivery's recipient, and whether it went to Dovecot."""
        def deliveries():
            return re.findall(r"to=<(\w+)@.* relay=(\S+), .* status=(\w+)", self.mta.daemon.said())

        before = len(deliveries())
        self.sent += 1
        self.mta.send(SENDER, recipient, message(Subject=str(self.sent), Message_ID=f"<{self.sent}@example.org>"))
        wait_for(lambda: len(deliveries()) >= before + count and not self.mta.queue(), self.mta.daemon.said)
        assert {status for _, _, status in deliveries()} == {"sent"}, self.mta.daemon.said()
        return {name: "dovecot" in relay.replace("run/lmtp", "dovecot") for name, relay, _ in deliveries()[before:]}


@pytest.fixture
def sales(moves):
    dn = "dn: cn=sales,dc=example,dc=com\nchangetype: "
    moves.slapd.change(dn + "add\nobjectClass: groupOfNames\nobjectClass: extensibleObject\ncn: sales\n"
                       "mail: sales@example.com\nmember: uid=Ann,ou=example.com,dc=example,dc=com\n")
    yield
    moves.slapd.change(dn + "delete\n")


@cases("trial, switch", {"lmtp": ("com=lmtp:inet", "virtual_transport = lmtp"),
                         "lda": ("com=doorstep:", "virtual_transport = doorstep")})
def test_the_pages_lines_for_a_trial_the_switch_groups_and_going_back(moves, postfix, sales, trial, switch):
    moves.begin(Setup(owner=ACCOUNTS["vmail"], more=LMTP))
    moves.dovecot.start()
    transport = f"lmtp:unix:{moves.folder}/run/lmtp"
    mta = postfix(f"virtual_mailbox_domains = example.com\nvirtual_transport = {transport}\n"
                  "virtual_alias_maps = inline:{sales@example.com=joe@example.com}")
    assert moves.imported() == (0, {})
    port = free_port()
    reader = Reader(moves, mta, port)
    with open(moves.site.config, "a") as config:
        config.write(f"[serve]\nlmtp = 127.0.0.1:{port}\n[outbound]\nsendmail = {mta.sendmail}\n"
                     + reader.block("[directory]") + reader.block("[attributes]"))
    with open(mta.folder / "etc/master.cf", "a") as master:
        master.write(reader.block("argv=") * ("doorstep" in switch))
    service = serve(moves, ("127.0.0.1", port))
    try:
        reader.type("main.cf.dovecot\n")
        reader.type(trial)
        assert {**reader.relays("ann@example.com"), **reader.relays("joe@example.com")} == {"ann": False, "joe": True}
        reader.type(switch)
        assert reader.relays("sales@example.com") == {"joe": False}
        assert "ann@example.com" in reader.type("doorstep explain").lower()
        reader.type("virtual_alias_maps =")
        assert {name.lower() for name in reader.relays("sales@example.com", 2)} == {"sales", "ann"}
        reader.type("main.cf.dovecot /")
        assert reader.relays("ann@example.com") == {"ann": True}
    finally:
        service.stop()
    assert (subjects(moves, "ann@example.com"), subjects(moves)) == (["1", "4", "5"], ["2", "3"])
