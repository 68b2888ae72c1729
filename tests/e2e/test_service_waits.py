"""What the service waits for, and what it does not."""

import time

import pytest

from harness.hung_mount import HungMount
from harness.scripted import SmtpServer
from harness.service import Service


@pytest.mark.parametrize("account", [None, "nobody"], ids=["root", "one account"])
def test_a_mailbox_that_hangs_does_not_hold_the_policy_socket(site, start, account):
    site.user("stuck", mailQuota="1G")
    site.user("full", mailQuota="1")
    site.configure(site_log="stderr", mailbox_user=account)
    start(HungMount, site.mailbox("stuck"))
    service = start(Service, site)
    client = service.connect("policy")
    assert client.policy("stuck@example.com") == "DUNNO"
    assert client.policy("full@example.com").startswith("552 5.2.2")
    assert "does not answer" in service.log_of("stuck@example.com")[-1]["warning"]


def test_the_wait_for_a_slow_milter_is_not_taken_for_a_hung_mailbox(plain_site, start):
    server = start(SmtpServer)
    usual = server.reply_to
    server.reply_to = lambda verb: time.sleep(2 * (verb == ".")) or usual(verb)
    plain_site.user("joe", mailForwardingAddress="ann@example.net")
    plain_site.configure(outbound_smtp=f"127.0.0.1:{server.port}", serve_time_limit="1s")
    assert start(Service, plain_site).lmtp().deliver().startswith("250") and len(server.accepted) == 1
