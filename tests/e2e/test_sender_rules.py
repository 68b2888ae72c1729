"""Who may write, with values as directories hold them, and moderators whom other ways reach too."""

import pytest

from harness.cases import cases
from harness.far_end import copies
from harness.site import SENDER, parse

BASE = "dc=example,dc=com"
ANN, BOB, TEAM = "ann@example.com", "bob@example.com", "team@example.com"


@pytest.fixture
def site(plain_site):
    plain_site.configure(site_domains="example.com", site_alias_domains="old.test=example.com")
    plain_site.user("ann")
    plain_site.user("bob")
    plain_site.user("alias", mailRoutingAddress=TEAM)
    return plain_site


def team(site, **rules):
    site.user("team", mgrpRFC822MailMember="joe@example.com", **rules)


def status(site, sender, *arguments, to=TEAM):
    return site.attempt(None, "-e", *arguments, to=to, sender=sender).status or "2.0.0"


def test_a_detail_lends_a_login_nobody_elses_address(site):
    team(site, mgrpBroadcasterPolicy="AUTH_REQ", mgrpAllowedBroadcaster=ANN)
    assert status(site, "bob+SRS=hh=tt=example.com=ann@example.com", "--sasl-username=bob") == "5.7.1"


@cases("value, sender", {
    "a domain in Punycode": ("a@bücher.test", "a@xn--bcher-kva.test"),
    "a domain in capitals": ("a@bücher.test", "A@BÜCHER.test"),
    "a final dot": ("spam.test", "a@spam.test."),
    "a local part in Latin-1": ("spam.test", "a\udce9@spam.test")})
def test_a_sender_is_still_denied_with(site, value, sender):
    team(site, mgrpDisallowedBroadcaster=value)
    assert [status(site, sender), status(site, "a@other.test")] == ["5.7.1", "2.0.0"]


@cases("value", {"a broken URL": f"ldap:///{BASE}??sub?(ou=sales", "a broken DN": "uid=ann,,dc=com",
                 "a DN that is gone": f"uid=gone,{BASE}"})
@pytest.mark.parametrize("rule", ["mgrpAllowedBroadcaster", "mgrpDisallowedBroadcaster"])
def test_a_rule_defers_if_its_only_value_is(site, rule, value):
    team(site, **{rule: value})
    assert status(site, ANN) == "4.3.5"
    team(site, **{rule: [value, ANN]})
    assert {status(site, ANN), status(site, BOB)} == {"2.0.0", "5.7.1"}


@cases("address", {"a detail": "team+bounces@example.com", "an alias domain": "TEAM@old.test",
                   "an alias": "alias@example.com"})
def test_no_bounce_goes_to_the_group_by(site, address):
    team(site, mgrpErrorsTo=address)
    site.deliver(to=TEAM)
    site.deliver(to=TEAM, sender=address)
    site.deliver(to=TEAM, sender=ANN)
    assert [sent.sender for sent in site.sent()] == [SENDER, "<>", ANN]
