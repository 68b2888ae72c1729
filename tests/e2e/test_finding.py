"""directory.query, alias domains, and addresses that several entries share."""

import os

import pytest

from harness.cases import cases
from harness.far_end import mailboxes
from harness.scripted import SmtpServer
from harness.service import Service
from harness.site import ldif_entry, message
from harness.slapd import Slapd

WAYS = "ldif", "ldap", "service"


def connect(site, way, start, **users):
    for name, attributes in users.items():
        site.user(name, **attributes)
    if way != "ldif":
        slapd = start(Slapd)
        slapd.change("".join(ldif_entry(name, **attributes) for name, attributes in users.items()))
        site.use(slapd)
    if way == "service":
        start(Service, site)
        site.configure(directory_uri=None)


@pytest.mark.parametrize("way", WAYS)
def test_a_query_takes_the_place_of_the_address_search(plain_site, start, way):
    site = plain_site
    site.configure(directory_query="(|(uid={local}*)(mailLocalAddress={local}@{domain}))",
                   mailbox_path="mail/{asked.domain}-{matched}")
    connect(site, way, start, Ann={"mailLocalAddress": None}, all={"mailLocalAddress": "@all.example"},
            outsider={"objectClass": "account", "mailLocalAddress": None})
    for address in "aNN+x@one.example", "who@all.example":
        site.deliver(to=address)
    assert site.only_stored("one.example-Ann") and site.only_stored("all.example-@all.example")
    for address in "outsider@example.com", "*@example.com", '"x)(uid=Ann"@example.com', "who@example.com":
        assert site.attempt(to=address).code == 67, address
    if way != "service":
        site.configure(directory_query="(&(uid={local})(dc:dn:={domain}))" if way == "ldap" else "(uid={local})")
        assert "entries" in [passed["check"] for passed in site.json("check", "--entries")[1]["passed"]]


@cases("key, text, advice", {
    "Dovecot's %u in the query": ("query", "(mail=%u)", "{address} for the whole address"),
    "Postfix's %s in the filter": ("filter", "(&(objectClass=x)(mail=%s))", "in directory.query, write"),
    "Dovecot's long form": ("query", "(uid=%{user | username})", "{local}"),
    "a placeholder in the filter": ("filter", "(uid={local})", "only in directory.query"),
    "an unknown placeholder": ("query", "(uid={user})", "{user} is not {address}"),
    "no placeholder": ("query", "(uid=joe)", "use directory.filter"),
    "two filters": ("query", "(uid={local})(a=b)", "not one LDAP filter"),
})
def test_a_mistake_in_a_filter_says_what_to_write(plain_site, key, text, advice):
    plain_site.configure(**{f"directory_{key}": text})
    assert f"directory.{key}" in plain_site.defers(advice).output


@cases("settings, attributes", {
    "by the key": ({"site_alias_domains": "old.example = alias.example, Alias.Example=example.com"}, None),
    "by a routing address": ({}, {"mailRoutingAddress": "@example.com"}),
    "by a forward": ({}, {"mailForwardingAddress": "@example.com"}),
})
def test_an_alias_domain_keeps_the_local_part(site, settings, attributes):
    site.configure(defaults_detail_folders="create", **settings)
    site.user("ann")
    site.user("other", mailLocalAddress="ann@alias.example")
    if attributes:
        site.user("domain", mailLocalAddress=["@alias.example", "@old.example"], **attributes)
    for address in "Joe+lists@ALIAS.example", "joe@old.example", "ann@alias.example":
        site.deliver(to=address)
    assert site.only_stored() and site.only_stored(folder=".lists") and site.only_stored("other") and not site.sent()
    assert site.attempt(to="who@alias.example")[:2] == (67, "5.1.1")


@pytest.mark.parametrize("attribute", ["mailRoutingAddress", "mailForwardingAddress"])
def test_a_domain_may_stand_for_another_sites(plain_site, attribute):
    plain_site.user("domain", mailLocalAddress="@alias.example", **{attribute: "@example.net"})
    plain_site.deliver(to="sue+x@alias.example")
    assert plain_site.only_sent().recipients == ["sue+x@example.net"]


def test_alias_domains_in_a_circle_end(plain_site):
    plain_site.configure(site_alias_domains="a.example=b.example b.example=a.example")
    assert plain_site.attempt(to="joe@a.example").code == 67
    plain_site.user("c", mailLocalAddress="@c.example", mailRoutingAddress="@d.example")
    plain_site.user("d", mailLocalAddress="@d.example", mailRoutingAddress="@c.example")
    plain_site.defers("circle", to="joe@c.example")


def share(site, **users):
    site.configure(directory_shared_address="all")
    for name, attributes in users.items():
        site.user(name, mailLocalAddress="info@example.com", **attributes)


def test_each_entry_that_shares_an_address_gets_the_message_once(site):
    share(site, ann={}, bob={"doorstepStatus": "hold"}, cy={"mailSieveRuleSource": 'require "fileinto"; fileinto "A";'},
          off={"doorstepStatus": "disabled"}, far={"mailForwardingAddress": "far@example.net"})
    notes = site.json("explain", "-f", "", "-d", "info@example.com")[1]["notes"]
    assert len(notes) == 4 and f"2.0.0 to {site.mailbox('cy')}/.A" in notes[2] and not site.message_files()
    for _ in range(2):
        assert site.attempt(to="info@example.com")[:2] == (75, "4.2.1")
    share(site, bob={})
    site.deliver(None, "--notify", "success", to="info@example.com")
    assert site.only_stored("ann") and site.only_stored("bob") and site.only_stored("cy",
                                                                                    ".A") and not site.files("off")
    assert [sent.recipients for sent in site.sent()] == [["far@example.net"], ["sender@example.org"]]
    site.deliver(to="info@example.com")
    assert len(site.files("ann")) == 2
    assert "duplicate" not in [fault["check"] for fault in site.json("check", "--entries")[1]["faults"]]


def test_a_full_mailbox_among_sharers_is_reported_and_stops_nobody(plain_site):
    share(plain_site, ann={"mailQuota": 10}, bob={})
    result = plain_site.attempt(None, "-e", to="info@example.com")
    assert result.status == "5.2.2" and "not to all" in result.output and plain_site.only_stored("bob")


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become other users")
def test_root_becomes_each_sharer_in_turn(plain_site):
    share(plain_site, ann={"uidNumber": 4001, "gidNumber": 4001}, bob={"uidNumber": 4002, "gidNumber": 4002})
    plain_site.deliver(message(body="Long.\n" * 50000), to="info@example.com")
    assert [path.stat().st_uid for name in ("ann", "bob") for path in plain_site.files(name)] == [4001, 4002]
    assert plain_site.only_stored("ann") == plain_site.only_stored("bob")
    assert not list((plain_site.folder / "mail").rglob("effects*"))


def test_sharers_are_served_over_lmtp(site, start):
    share(site, ann={}, bob={})
    assert start(Service, site).lmtp().deliver(recipient="<info@example.com>").startswith("250 ")
    assert site.only_stored("ann") and site.only_stored("bob")


@cases("bob", {"is disabled": {"doorstepStatus": "disabled"}, "gives the address up": {"mailLocalAddress": None}})
def test_a_sharer_gets_no_second_copy_when_the_one_on_hold(site, bob):
    share(site, sue={"mailForwardingAddress": "far@example.net", "mailDeliveryOption": "mailbox"},
          bob={"doorstepStatus": "hold"})
    assert site.attempt(to="info@example.com")[:2] == (75, "4.2.1") and site.only_stored("sue")
    site.user("bob", **{"mailLocalAddress": "info@example.com", **bob})
    site.deliver(to="info@example.com")
    assert mailboxes(site) == {"sue": 1} and site.only_sent().recipients == ["far@example.net"]


def test_a_sharer_gets_no_second_copy_over_lmtp_when_the_one_on_hold_is_disabled(site, start):
    share(site, sue={}, bob={"doorstepStatus": "hold"})
    client = start(Service, site).lmtp()
    assert client.deliver(recipient="<info@example.com>").startswith("4") and site.only_stored("sue")
    share(site, bob={"doorstepStatus": "disabled"})
    assert client.deliver(recipient="<info@example.com>").startswith("250 ")
    assert mailboxes(site) == {"sue": 1}


def test_an_entry_gets_no_second_copy_when_another_comes_to_share_its_address(site):
    share(site, sue={"mailForwardingAddress": "far@example.net", "mailDeliveryOption": "mailbox"})
    site.before_sendmail("exit 75")
    assert site.attempt(to="info@example.com").code == 75
    site.before_sendmail("")
    share(site, bob={})
    site.deliver(to="info@example.com")
    assert mailboxes(site) == {"sue": 1, "bob": 1} and site.only_sent().recipients == ["far@example.net"]


@cases("full, status", {"refuses": ("reject", "5.2.2"), "defers": ("defer", "4.2.2")})
def test_a_sharer_forwards_once_while_their_full_mailbox(site, full, status):
    site.configure(mailbox_full=full)
    share(site, sue={"mailForwardingAddress": "far@example.net", "mailDeliveryOption": "mailbox", "mailQuota": 10},
          bob={"doorstepStatus": "hold"})
    assert [site.attempt(None, "-e", to="info@example.com").code for _ in range(2)] == [75, 75]
    share(site, bob={})
    assert site.attempt(None, "-e", to="info@example.com").status == status
    assert [sent.recipients for sent in site.sent()] == [["far@example.net"]] and mailboxes(site) == {"bob": 1}


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become other users")
def test_a_sharer_with_a_uid_of_their_own_keeps_their_record_until_all_are_served(plain_site):
    ids = {"ann": {"uidNumber": 4001, "gidNumber": 4001}, "bob": {"uidNumber": 4002, "gidNumber": 4002}}
    share(plain_site, ann=ids["ann"], bob={**ids["bob"], "doorstepStatus": "hold"})
    assert [plain_site.attempt(to="info@example.com").code for _ in range(2)] == [75, 75]
    share(plain_site, bob=ids["bob"])
    plain_site.deliver(to="info@example.com")
    assert mailboxes(plain_site) == {"ann": 1, "bob": 1} and not list(plain_site.folder.rglob("effects*"))


@cases("before, after", {
    "starts forwarding": ({}, {"mailForwardingAddress": "sue@example.net"}),
    "stops forwarding": ({"mailForwardingAddress": "sue@example.net"}, {}),
    "would refuse the message": ({}, {"doorstepMaxMessageSize": 10}),
    "answers every message": ({"mailSieveRuleSource": 'require "vacation-seconds"; vacation :seconds 0 "Away.";'},) * 2,
})
def test_a_sharer_who_has_been_served_gets_nothing_more_though_she(plain_site, before, after):
    share(plain_site, sue=before, bob={"doorstepStatus": "hold"})
    assert plain_site.attempt(message(To="info@example.com"), to="info@example.com").code == 75
    served = len(plain_site.files("sue")), len(plain_site.sent())
    share(plain_site, sue=after, bob={})
    plain_site.deliver(message(To="info@example.com"), to="info@example.com")
    assert (len(plain_site.files("sue")), len(plain_site.sent())) == served and plain_site.only_stored("bob")


def test_a_sharer_knows_a_duplicate_while_another_waits(plain_site):
    share(plain_site, sue={"mailSieveRuleSource": 'require "duplicate"; if duplicate { discard; }'},
          bob={"doorstepStatus": "hold"})
    assert plain_site.attempt(to="info@example.com").code == 75
    plain_site.deliver(to="sue")
    assert plain_site.only_stored("sue")


def test_sharers_whose_records_are_in_one_place_each_have_their_own(plain_site, start):
    other = start(SmtpServer)
    plain_site.configure(relay_port=other.port, relay_mx="no", mailbox_path="mail/{matched.local}")
    share(plain_site, ann={"mailHost": "127.0.0.1"}, bob={"mailHost": "localhost"}, **{
        name: {"mailDeliveryOption": "mailbox", "mailForwardingAddress": f"{name}@example.net",
               "mailSieveRuleSource": f'require "fileinto"; fileinto "{name}";'} for name in ("cy", "di")})
    plain_site.deliver(to="info@example.com")
    assert len(other.accepted) == 2 and plain_site.only_stored("info", ".cy") and plain_site.only_stored("info", ".di")


def test_a_disabled_entry_with_a_bad_value_leaves_its_address_to_the_live_one(plain_site):
    plain_site.user("former", mailLocalAddress="joe@example.com", doorstepStatus="disabled",
                    mailHost=["a.test", "b.test"])
    plain_site.deliver()
    assert plain_site.only_stored()
