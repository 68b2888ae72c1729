"""The Received field of the LMTP server."""

import email.utils
import re

from harness.machine import free_port
from harness.scripting import Scripting
from harness.service import Service
from harness.site import message, parse

LOGIN = "from laptop (x [192.0.2.1]) by mail.example.com with ESMTPSA id 1; Mon, 21 Dec 2026 09:30:00 +0000"
MAIL = f"Received: {LOGIN}\n".encode() + message()


def received(raw):
    return [" ".join(value.split()) for value in parse(raw).get_all("Received")]


def test_rfc5321_4_4_each_transaction_has_its_own_field(site, start):
    site.configure(serve_lmtp=f"127.0.0.1:{free_port()}")
    client = start(Service, site).lmtp()
    client.deliver(MAIL)
    client.deliver(MAIL)
    ids = set()
    for ours, theirs in map(received, site.stored()):
        found = re.fullmatch(
            r"from test \(\[127.0.0.1\]\) by mail.example.com \(Doorstep\) with LMTP id (\w+); (.*)", ours)
        assert email.utils.parsedate_to_datetime(found[2]) and theirs == LOGIN
        ids.add(found[1])
    assert len(ids) == 2


def test_a_name_that_is_no_host_is_left_out(site, start):
    client = start(Service, site).lmtp()
    for name in "a by mail.example.com with ESMTPA", "a(b", "a\rX: y", "a\0b", "é", "a;", "a" * 256:
        assert client.ask(f"LHLO {name}").startswith("250")
        client.deliver()
    assert [received(raw)[0].split(" id ")[0] for raw in site.stored()] == [
        "from unknown by mail.example.com (Doorstep) with LMTP"] * 7


def test_a_script_counts_it_and_a_filter_does_not_double_it(site, start):
    scripting = Scripting(site)
    scripting.program("copy", "cat")
    site.user("joe", mailSieveRuleSource="""require ["index", "fileinto", "vnd.dovecot.filter"]; filter "copy";
        if header :index 2 :contains "received" "from laptop" { fileinto "Second"; }""")
    start(Service, site).lmtp().deliver(MAIL)
    assert received(site.only_stored(folder=".Second"))[1:] == [LOGIN]


def test_a_login_is_seen_below_it_also_when_the_stored_message_is_delivered_again(site, start):
    site.user("joe", mgrpBroadcasterPolicy="AUTH_REQ")
    client = start(Service, site).lmtp()
    assert client.deliver(MAIL).startswith("250")
    stored = site.only_stored()
    site.deliver(stored, "--again")
    outside = b"Received: from a (a [192.0.2.9]) by mail.example.com with ESMTP id 2; 21 Dec 2026 09:30 +0000\n"
    assert client.deliver(outside + stored).startswith("550 5.7")


def test_a_retry_is_known_in_spite_of_its_new_field(site, start):
    site.user("joe", mailForwardingAddress="a@far.test", mailDeliveryOption="mailbox")
    site.before_sendmail("exit 75")
    client = start(Service, site).lmtp()
    assert client.deliver(MAIL).startswith("4")
    site.before_sendmail("")
    assert client.deliver(MAIL).startswith("250")
    assert site.only_stored() and received(site.only_sent().raw)[1:] == [LOGIN]
