"""What version 0.2.0 does where a site has set nothing. A different choice goes behind a new key."""

import re
import socket

import pytest

from harness import bulky
from harness.cases import cases
from harness.machine import free_port, make_certificate, require, require_root, wait_for
from harness.reports import types
from harness.scripted import DnsServer, SmtpServer
from harness.service import Service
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
    site.deliver(asking())
    (slot,) = site.mailbox().glob("doorstep-state/v1/slot0.*")
    for number in range(1, 29):
        slot.with_name(slot.name.replace("slot0", f"slot{number}")).touch()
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
    waits = [int(number) / 1000 for number in re.findall(r"\bpoll\(\[.*?\], \d+, (\d+)\)", trace)]
    waits += map(int, re.findall(r"ppoll\(\[.*?\], \d+, \{tv_sec=(\d+)", trace))
    assert seconds / 2 < max(waits) <= seconds
