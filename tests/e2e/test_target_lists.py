"""Forwards and members that are written as in Postfix's maps."""

import pytest

from harness.cases import cases

A, B = "a@far.test", "b@far.test"


def reached(site):
    return sorted(address for sent in site.sent() for address in sent.recipients)


@pytest.mark.parametrize("attribute", ["mailForwardingAddress", "mgrpRFC822MailMember"])
@cases("value, expected", {
    "commas": (f"{A}, {B},", [A, B]),
    "blanks": (f"{A} {B}", [A, B]),
    "a name": (f"Bob <{A}>", [A]),
    "a comma in a name": (f'"Doe, Bob" <{A}>,{B} (Ann, at home)', [A, B]),
    "a type": (f"smtp:{A}, SMTP:{B}", [A, B]),
    "a comma in an address": ('"a,b"@far.test', ['"a,b"@far.test']),
    "a login": (f"joe, {A}", [A, "joe@example.com"]),
    "a DN": ("uid=joe, dc=example, dc=com", ["joe@example.com"]),
})
def test_each_address_of_a_value_gets_the_message(site, attribute, value, expected):
    site.user("team", **{attribute: value})
    assert "warning" not in site.deliver(to="team@example.com")
    assert reached(site) == expected


@pytest.mark.parametrize("bad", [
    ")", "(open", "<b@far.test> joe",
    "|/bin/cat", "joe b@far.test", "Bob <b@far.test", "smtp:joe", "uid=joe", "<>", "b>"])
def test_a_bad_part_is_named_and_the_others_get_the_message(site, bad):
    site.user("team", mailForwardingAddress=f"{A}, {bad}")
    assert bad in site.deliver(to="team@example.com")
    assert reached(site) == [A]
