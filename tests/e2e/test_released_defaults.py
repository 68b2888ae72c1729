"""What versions 0.2 and 0.3 do where a site has set nothing. A different choice goes behind a new key."""

import re
import socket

import pytest

from harness import bulky, old_records
from harness.cases import cases
from harness.machine import free_port, make_certificate, require, require_root, wait_for
from harness.past import false_clock
from harness.reports import types
from harness.scripted import DnsServer, NntpServer, SmtpServer
from harness.scripting import Scripting
from harness.service import Service, run_through
from harness.site import SENDER, asking, message

ENVELOPE = "-f", SENDER, "-d", "joe@example.com"


@pytest.fixture
def site(plain_site):
    return plain_site


def explain(site, *arguments):
    return site.json("explain", *ENVELOPE, *arguments)[1]


def test_the_defaults_of_settings(site):
    released = {"status": ["active"], "mdn": ["never"], "detail_folders": ["no"], "reply_days": ["7"], "quota": [],
                "quota_messages": [], "max_size": [], "blocked_types": []}
    settings = explain(site)["settings"]
    assert {name: settings[name]["values"] for name in released} == released


def test_the_filter_and_the_delimiter(site):
    assert [search["filter"] for search in explain(site, "-d", "joe+a-b@example.com")["searches"]] == [
        f"(&(objectClass=inetLocalMailRecipient)(mailLocalAddress={local}@example.com))"
        for local in ("joe+a-b", "joe")]


def test_the_mailbox_and_personal_scripts_are_in_the_home(site):
    (site.mailbox() / "sieve").mkdir(parents=True, mode=0o777)
    site.mailbox().chmod(0o777)
    (site.mailbox() / "sieve/a.sieve").write_text('require "fileinto"; fileinto "A";')
    site.configure(mailbox_path=None, mailbox_user="nobody")
    site.user("joe", homeDirectory=site.mailbox(), mailSieveRuleSource='require "include"; include "a";')
    site.deliver()
    assert site.only_stored(folder="Maildir/.A")


def test_sendmail_is_in_usr_sbin(site):
    site.configure(outbound_sendmail=None)
    assert "/usr/sbin/sendmail" in site.run("check").output


def test_a_full_mailbox_refuses_with_a_dsn_from_mailer_daemon(site):
    site.user("joe", mailQuota=1)
    site.refuses("5.2.2")
    assert site.only_sent().message["From"].addresses[0].addr_spec == "MAILER-DAEMON@mail.example.com"


def test_a_forward_keeps_its_sender_and_a_reply_has_none(site):
    site.user("joe", mailForwardingAddress="ann@example.net", mailAutoReplyText="Away.")
    site.deliver()
    assert [sent.sender for sent in site.sent()] == [SENDER, "<>"]


def test_mail_is_sent_on_until_40_hops(site):
    site.user("joe", mailRoutingAddress="ann@example.net")
    site.deliver(b"Received: x\n" * 39 + message())
    site.refuses("5.4.6", b"Received: x\n" * 40 + message())


def of_size(size):
    data = message(body=("x" * 63 + "\n") * (size // 64))
    return data[:size - 1] + b"\n"


def test_a_dsn_returns_up_to_1m(site):
    site.user("joe", doorstepStatus="disabled")
    for size in 1 << 20, (1 << 20) + 1:
        site.refuses("5.2.1", of_size(size), "--ret", "full")
    assert [types(sent)[2] for sent in site.sent()] == ["message/rfc822", "text/rfc822-headers"]


def test_up_to_150m_are_inspected(site):
    """The inspection gives up on the message's first lines, which keeps this quick."""
    data, attributes = bulky.mime_depth(60)
    site.user("joe", **attributes)
    with open(site.folder / "large", "wb+", buffering=0) as large:
        large.write(data)
        for size, cause in (150 << 20, "deep"), ((150 << 20) + 1, "too large to be inspected"):
            large.truncate(size)
            assert cause in site.refuses("5.7.1", b"", "-e", "-p", large.name)


def test_a_sender_gets_30_answers_an_hour(site):
    site.user("joe", doorstepMdnPolicy="always")
    for number in range(29):
        old_records.write(old_records.in_mailbox(site), old_records.slot(number))
    assert "mdn=sent" in site.deliver(asking(Subject="30"))
    assert "mdn=rate-limit" in site.deliver(asking(Subject="31"))


@cases("count, sent", {"four": (4, 4), "five": (5, 0)})
def test_a_script_may_redirect_4_times(site, count, sent):
    site.user("joe", mailSieveRuleSource="".join(f'redirect "a{number}@example.net";' for number in range(count)))
    site.deliver()
    assert sum(len(mail.recipients) for mail in site.sent()) == sent


def test_mail11_calls_the_internet_in(site):
    site.configure(gateway_node="GW")
    assert site.json("address", "--to", "mail11", "a@b.org")[1]["address"] == 'GW::In%"a@b.org"'


def test_a_relay_follows_mx_records_to_port_25_and_takes_any_tls(site, start):
    require_root()
    host = "127.0.%d.%d" % divmod(free_port(), 256)
    try:
        server = start(SmtpServer, host=host, port=25, tls=make_certificate(site.folder, "untrusted"))
    except OSError:
        require(False, "port 25 on a loopback address")
    site.configure(relay_nameserver=start(DnsServer, [(10, host)]).address)
    site.user("joe", mailHost="store.example.com")
    site.deliver()
    assert server.messages and server.protected


def test_the_service_has_4_workers_takes_1g_caches_nothing_and_is_open_to_all(site, start):
    service = start(Service, site)
    wait_for(lambda: len(service.workers()) >= 4)
    assert len(service.workers()) == 4 and site.settings["serve_lmtp"].stat().st_mode & 0o666 == 0o666
    client = service.lmtp()
    assert f"SIZE {1 << 30}" in client.ask("LHLO test")
    client.ask("MAIL FROM:<>")
    assert client.ask("RCPT TO:<joe@example.com>").startswith("250")
    site.user("joe", doorstepStatus="disabled")
    assert client.ask("RCPT TO:<joe@example.com>").startswith("550")


def system_calls(site, *options):
    trace = site.folder / "trace"
    site.attempt(through=["strace", "-o", trace, *options])
    return trace.read_text()


def longest_poll(trace):
    waits = [int(number) / 1000 for number in re.findall(r"\bpoll\(\[.*?\], \d+, (\d+)", trace)]
    return max([*waits, *map(int, re.findall(r"ppoll\(\[.*?\], \d+, \{tv_sec=(\d+)", trace))], default=0)


def test_a_delivery_may_take_10_minutes(site):
    assert re.findall(r"it_value=\{tv_sec=(\d+)", system_calls(site, "-e", "timer_settime"))[-1] == "600"


def test_sendmail_may_take_a_minute(site):
    site.user("joe", mailForwardingAddress="ann@example.net")
    trace = system_calls(site, "--inject=wait4:retval=0:when=1", "--inject=rt_sigtimedwait:error=EINTR:when=1")
    assert 30 < int(re.search(r"sigtimedwait\(.*tv_sec=(\d+)", trace)[1]) <= 60


@cases("attributes, settings, seconds", {
    "relay": ({"mailHost": "127.0.0.1"}, {}, 120),
    "news": ({"doorstepNewsgroup": "local.test"}, {}, 60),
    "directory": ({}, {"directory_ldif": None, "directory_service": "silent"}, 10),
})
def test_how_long_a_silent_server_is_waited_for(site, attributes, settings, seconds):
    """strace makes poll() time out at once, and shows the limit that it was given."""
    with socket.create_server(("127.0.0.1", 0)) as remote, socket.socket(socket.AF_UNIX) as local:
        local.bind(str(site.folder / "silent"))
        local.listen()
        port = remote.getsockname()[1]
        site.configure(relay_port=port, news_server=f"127.0.0.1:{port}", **settings)
        site.user("joe", **attributes)
        # Over TCP, the first poll() is for the connection.
        trace = system_calls(site, f"--inject=?poll,ppoll:retval=0:when={1 if settings else 2}+")
    assert seconds / 2 < longest_poll(trace) <= seconds


def test_a_script_may_take_10_seconds(site):
    """A costly regular expression runs in a process of its own, which gets the script's time."""
    site.user("joe", mailSieveRuleSource='require "regex"; if header :regex "subject" "(a{1,99}){1,99}b" { stop; }')
    assert re.search(r"it_value=\{tv_sec=(9|10),", system_calls(site, "-f", "-e", "setitimer"))


@cases("seconds, code", {"not yet": (6, 0), "too long": (10, 75)})
def test_a_program_may_take_10_seconds(site, seconds, code):
    user = Scripting(site)
    user.program("p", f"head -c {seconds} /dev/zero >$out/passed; sleep {5 if code else 0.2}")
    user.script('pipe "p";')
    assert site.attempt(env=false_clock(site, SECONDS_PASSED=str(user.out / "passed"))).code == code


def test_a_client_may_be_silent_for_5_minutes(site, start):
    trace = site.folder / "trace"
    run_through(site, "strace", "-D", "-ff", "-o", trace, "-e", "?poll,ppoll")
    start(Service, site).lmtp().ask("QUIT")
    wait_for(lambda: 290 < longest_poll("".join(path.read_text() for path in site.folder.glob("trace.*"))) <= 300,
             seconds=5)


def test_a_socket_takes_100_connections(site, start):
    service = start(Service, site)
    assert [service.connect("lmtp").reply()[:3] for _ in range(101)] == ["220"] * 100 + ["421"]


def test_ldap_is_asked_without_starttls(site, slapd):
    """The server's certificate is not trusted, so TLS would fail."""
    site.use(slapd)
    site.deliver()
    site.defers("certificate", None, "-o", "directory.starttls=yes")


def test_news_is_posted_only_after_starttls(site, start):
    certificate, key = make_certificate(site.folder, "news")
    server = start(NntpServer, (certificate, key))
    site.configure(news_server=f"127.0.0.1:{server.port}", news_ca_file=certificate)
    site.user("joe", doorstepNewsgroup="local.test")
    site.deliver()
    assert server.messages and "STARTTLS" in server.in_the_clear and "POST" not in server.in_the_clear


def test_an_unknown_recipient_and_an_address_of_two_entries_are_refused(site):
    site.user("ann", mailLocalAddress="joe@example.com")
    site.refuses("5.1.1", to="who@example.com")
    site.refuses("5.1.4")


@pytest.mark.parametrize("name", ["groupOfNames", "groupOfUniqueNames", "groupOfURLs", "posixGroup", "group",
                                  "nisMailAlias"])
def test_the_classes_of_groups(site, name):
    site.user("joe", objectClass=[name, "inetLocalMailRecipient"])
    site.defers("nobody to pass mail on to")


def test_folders_are_maildir_plus_plus_in_mutf7_created_subscribed_and_not_normalized(site):
    site.deliver(None, "-m", "A/u\u0308")
    assert site.only_stored(folder=".A.u&Awg-") and "u&Awg-" in (site.mailbox() / "subscriptions").read_text()


def test_a_link_to_another_folder_is_not_followed(site):
    site.deliver(None, "-m", "A")
    (site.mailbox() / ".B").symlink_to(".A")
    site.attempt(None, "-m", "B")
    assert len(site.files(folder=".A")) == 1


def test_the_quota_is_in_maildirsize_leaves_trash_out_warns_at_90_percent_and_has_no_grace(site):
    site.user("joe", mailQuota=100000)
    site.deliver(of_size(50000), "-m", "Trash")
    assert "quota=warned" not in site.deliver(of_size(89000))
    assert "quota=warned" in site.deliver(of_size(1500))
    assert (site.mailbox() / "maildirsize").exists() and not (site.mailbox() / "doorstep-quota").exists()
    site.refuses("5.2.2", of_size(100000 - site.json("quota", "joe")[1]["bytes"] + 1))


def test_the_sites_scripts_do_not_stop_a_forward(site):
    (site.folder / "before.sieve").write_text("discard;")
    site.configure(sieve_before="before.sieve")
    site.user("joe", mailForwardingAddress="ann@example.net")
    site.deliver()
    assert site.only_sent()


def test_programs_are_off_and_once_on_are_for_everybody_and_read_crlf(site):
    user = Scripting(site)
    user.program("p", "cat >$out/mail")
    user.script('pipe "p";')
    site.deliver(None, "-o", "sieve.programs=")
    assert not user.written()
    site.deliver()
    assert user.written()["mail"].endswith(b"\r\nHello.\r\n")


@cases("count, sent", {"eight": (8, 8), "nine": (9, 0)})
def test_a_script_may_notify_8_addresses(site, count, sent):
    addresses = ",".join(f"a{number}@example.net" for number in range(count))
    site.user("joe", mailSieveRuleSource=f'require "enotify"; notify "mailto:{addresses}";')
    site.deliver()
    assert sum(len(mail.recipients) for mail in site.sent()) == sent


@pytest.mark.parametrize("test, value", [("spamtest", "10"), ("virustest", "5")])
def test_a_scanners_verdict_is_a_score(site, test, value):
    site.configure(**{f"{test}_status_header": "X-Verdict", f"{test}_max_value": "7"})
    site.user("joe", mailSieveRuleSource=f'require ["{test}", "fileinto"]; if {test} "{value}" {{ fileinto "A"; }}')
    site.deliver(message("X-Verdict: 7.0"))
    assert site.only_stored(folder=".A")


def test_the_log_goes_to_syslog(site):
    """strace fails the connection, so that the test leaves nothing in this machine's log."""
    assert '"/dev/log"' in system_calls(site, "-e", "connect", "--inject=connect:error=ENOENT")
