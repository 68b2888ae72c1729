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


@pytest.mark.parametrize("mode", ["each", "once"])
def test_a_moderator_is_asked_for_each_group_though_they_have_the_message(site, mode):
    site.configure(defaults_copies=mode, site_state="state")
    team(site, mgrpModerator=BOB)
    site.user("two", mgrpRFC822MailMember=ANN, mgrpModerator=BOB)
    site.user("all", mgrpRFC822MailMember=[BOB, TEAM, "two@example.com"])
    assert copies(site, "all@example.com") == {"bob": 3}
    assert {parse(raw)["X-Moderated-For"] for raw in site.stored("bob")} == {None, TEAM, "two@example.com"}
    site.deliver(site.sent()[-1].raw, to=BOB)
    assert len(site.stored("bob")) == 3


@pytest.mark.parametrize("state", [None, "state"])
def test_a_moderator_may_approve_by_the_alias_that_the_sender_used(site, state):
    site.configure(site_state=state)
    team(site, mgrpModerator=BOB)
    assert copies(site, "alias@example.com") == {"bob": 1}
    site.deliver(b"Resent-From: bob@example.com\n" + site.only_stored("bob"), to="alias@example.com", sender=BOB)
    site.deliver(site.sent()[-1].raw, to=TEAM, sender=site.sent()[-1].sender)
    assert site.sent()[-1].recipients == ["joe@example.com"]


@cases("member, sender", {
    "with a detail": ("Ann+news@example.com", ANN), "with a detail in an alias domain": ("ann+news@old.test", ANN),
    "with a detail at another site": ("far+news@example.net", "far@example.net"),
    "by a DN with spaces": ("UID=ann, dc=example, dc=com", ANN)})
@cases("others", {"small": 0, "large": 300})
@pytest.mark.parametrize("source", ["LDIF", "slapd"])
def test_a_member_is_found_though_listed(site, request, source, others, member, sender):
    directory = site
    if source == "slapd":
        directory = request.getfixturevalue("slapd")
        directory.user("ann")
        site.use(directory)
    directory.user("inner", mgrpRFC822MailMember=[member, *(f"m{number}@example.net" for number in range(others))])
    directory.user("closed", mgrpRFC822MailMember="inner@example.com", mgrpAllowedBroadcaster="members")
    directory.user("open", mgrpRFC822MailMember="joe", mgrpDisallowedBroadcaster=f"uid=inner,{BASE}")
    assert [status(site, name, to=f"{group}@example.com") for group in ("closed", "open")
            for name in (sender, SENDER)] == ["2.0.0", "5.7.1", "5.7.1", "2.0.0"]


@pytest.mark.parametrize("value", ["", " "])
def test_a_list_of_allowed_senders_that_is_blank_does_not_open_the_group(site, value):
    team(site, mgrpAllowedBroadcaster=value)
    assert status(site, SENDER) == "4.3.5"
    team(site, mgrpAllowedBroadcaster=value, mgrpAllowedDomain="example.org")
    assert status(site, SENDER) == "2.0.0"


@pytest.mark.parametrize("value", ["Ann <ann@example.com>", "x@far.test, ann@example.com", "smtp:ann@example.com"])
def test_a_member_may_write_however_the_group_spells_them(site, value):
    site.user("team", mgrpRFC822MailMember=value, mgrpAllowedBroadcaster="members")
    assert [status(site, sender) for sender in (ANN, BOB)] == ["2.0.0", "5.7.1"]
