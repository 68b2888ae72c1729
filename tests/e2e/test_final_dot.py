"""How long Doorstep waits for the verdict on a message, and what it does when the time runs out."""

import re
import time

import pytest

from harness.cases import cases
from harness.machine import wait_for
from harness.scripted import DnsServer, SmtpServer
from harness.service import Service

ANN, BOB = "ann@example.net", "bob@example.net"
WAYS = {"forward": {"mailForwardingAddress": ANN}, "relay": {"mailHost": "127.0.0.1"}}


@pytest.fixture
def site(plain_site):
    return plain_site


@pytest.fixture
def server(site, start):
    server = start(SmtpServer)
    site.configure(outbound_smtp=f"127.0.0.1:{server.port}", relay_port=server.port)
    return server


def before_verdict(server, action):
    usual = server.reply_to

    def reply_to(verb):
        if verb == ".":
            action()
        return usual(verb)
    server.reply_to = reply_to


@cases("way, limit, least, most", {
    "forward": ("forward", "15m", 590, 600),
    "relay": ("relay", "30m", 600, 1200),
    "within the time limit": ("forward", "10m", 540, 570),
})
def test_rfc5321_4_5_3_2_6_the_wait_after_the_dot_is_ten_minutes(site, server, way, limit, least, most):
    trace = site.folder / "trace"
    trace.touch()
    site.user("joe", **WAYS[way])

    def wait():
        return re.search(r'\.\\r\\n", .*?poll\(\[.*?\], \d+, (\d+)', trace.read_text(), re.DOTALL)
    before_verdict(server, lambda: wait_for(wait))
    site.deliver(None, "-o", f"site.time_limit={limit}", through=["strace", "-o", trace, "-e", "sendto,?poll"])
    assert least <= int(wait()[1]) / 1000 <= most


def test_a_verdict_that_never_comes_ends_the_wait_before_the_service_ends_the_delivery(site, server, start):
    server.replies["."] = None
    site.user("joe", **WAYS["forward"])
    site.configure(site_time_limit="6s")
    reply = start(Service, site).lmtp().deliver()
    assert reply.startswith("451 4.4.2"), reply


def test_no_other_server_gets_a_copy_once_the_time_is_used_up(site, server, start):
    server.replies["."] = None
    second = start(SmtpServer, host="127.0.0.2", port=server.port)
    site.configure(relay_nameserver=start(DnsServer, [(10, "127.0.0.1"), (20, "127.0.0.2")]).address)
    site.user("joe", mailHost="store.example.com")
    assert site.defers("timed out", None, "-o", "site.time_limit=6s").status == "4.4.2"
    assert server.messages and not second.commands


def test_a_message_is_not_handed_over_when_its_verdict_would_come_too_late(site, server):
    delays = [3]
    before_verdict(server, lambda: time.sleep(delays[0]))
    site.user("joe", mailForwardingAddress=ANN, mgrpRFC822MailMember=BOB)
    site.defers("site.time_limit", None, "-o", "site.time_limit=8s")
    delays[0] = 0
    site.deliver()
    assert sum(command == "DATA" for command in server.commands) == 2
    assert sorted(mail.recipients for mail in server.accepted) == [[ANN], [BOB]]
