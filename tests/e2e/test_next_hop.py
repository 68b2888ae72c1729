"""Real Exim and OpenSMTPD as the server that Doorstep hands mail to. The copies are counted behind them."""

import pytest

from harness.cases import cases
from harness.exim import Exim, snippet
from harness.machine import require_root
from harness.opensmtpd import SNIPPET, OpenSmtpd
from harness.site import parse

MEMBERS = [f"member{number}@example.org" for number in range(7)]
NO_RELAY = "deny domains = example.net\ndeny local_parts = ^gone.*\n"


@pytest.fixture
def site(plain_site):
    require_root()
    return plain_site


@pytest.fixture
def hop(site, start):
    def hop(name, main=""):
        if name == "exim":
            mta = start(Exim, site, snippet("pipe-transport.conf"), main=main, acl=NO_RELAY)
        else:
            known_users_only = SNIPPET.read_text().replace('{ "@"', '{ "joe"')
            mta = start(OpenSmtpd, site, f"{main}\n{known_users_only}")
        site.configure(outbound_smtp=f"127.0.0.1:{mta.port}", relay_port=mta.port)
        return mta
    return hop


both = pytest.mark.parametrize("name", ["exim", "opensmtpd"])


def copies(mta, count):
    mta.await_returned(count)
    return [raw for raw in mta.all_returned() if parse(raw).get_content_type() != "multipart/report"]


@both
def test_a_refusal_to_relay_defers_and_an_unknown_local_user_fails(site, hop, name):
    hop(name)
    site.user("joe", mailForwardingAddress="joe@example.net")
    site.defers("550 ", None, "-e")
    for unknown in "gone@example.com", "gone-sender@example.com":
        site.user("joe", mailForwardingAddress=unknown)
        assert site.attempt(None, "-e").code == 77


@both
def test_a_dsn_parameter_that_the_server_cannot_parse_costs_no_copy(site, hop, name):
    mta = hop(name)
    for option in ("--orcpt", "x400;c=de"), ("--orcpt", "utf-8;jörg@example.com"), ("--envid", "=" * 60):
        site.user("joe", mgrpRFC822MailMember=MEMBERS)
        assert "refused" not in site.deliver(None, "-e", *option)
        site.user("joe", mailHost="127.0.0.1", mailRoutingAddress=MEMBERS[0])
        site.deliver(None, "-e", *option)
    assert len(copies(mta, 24)) == 24


@cases("name, main", {
    "exim": ("exim", "recipients_max = 3"),
    "exim refuses the data": ("exim", "recipients_max = 3\nrecipients_max_reject"),
    "exim takes one": ("exim", "recipients_max = 1\nrecipients_max_reject"),
    "opensmtpd": ("opensmtpd", "smtp limit max-rcpt 3"),
})
def test_rfc5321_4_5_3_1_10_each_member_gets_one_copy_whatever_the_limit(site, hop, name, main):
    mta = hop(name, main)
    site.user("joe", mgrpRFC822MailMember=MEMBERS)
    assert "refused" not in site.deliver(None, "-e", "--orcpt", "x400;c=de")
    assert len(copies(mta, 7)) == 7


@pytest.mark.parametrize("main", ["", "recipients_max_reject"])
def test_refused_members_who_use_up_exims_limit_cost_the_others_nothing(site, hop, main):
    mta = hop("exim", f"recipients_max = 2\n{main}")
    site.user("joe", mgrpRFC822MailMember=["gone1@example.com", "gone2@example.com", *MEMBERS])
    assert "refused=gone1@example.com,gone2@example.com " in site.deliver(None, "-e", "--notify", "never")
    assert len(copies(mta, 7)) == 7
