"""The lookup order and an entry's settings, the same from slapd as from an LDIF file."""

import os

import pytest

from harness.cases import cases
from harness.site import ldif_entry, message


@pytest.fixture(params=["slapd", "ldif"])
def directory(request, site):
    if request.param == "ldif":
        return site
    slapd = request.getfixturevalue("slapd")
    site.use(slapd)
    return slapd


def test_the_order_is_address_then_detail_then_domain_then_login(site, directory):
    directory.user("exact", mailLocalAddress="ann+x@example.net")
    directory.user("ann", mailLocalAddress=["ann@example.net", "alias@example.net"])
    directory.user("all", mailLocalAddress="@example.net")
    for address, name in [("ANN+x@Example.NET", "exact"), ("alias+y@example.net", "ann"),
                          ("other@example.net", "all"), ("joe@host.example.com", "joe")]:
        assert site.run(env={"RECIPIENT": address, "USER": "joe"}).code == 0
        assert f"Original-Recipient: rfc822;{address}\n".encode() in site.only_stored(name)


def test_a_login_name_counts_only_when_the_mta_named_one(site, directory):
    assert site.attempt(to="joe@other.example", env={"USER": "joe"}).code == 67
    site.deliver(to="joe+tag")


def test_a_unicode_domain_is_found_by_its_a_label(site, directory):
    directory.user("ann", mailLocalAddress="ann@xn--bcher-kva.example")
    site.deliver(to="ann@BÜCHER.example")
    assert "utf-8;ann@BÜCHER.example".encode() in site.only_stored("ann")


def test_an_entry_may_spell_its_domain_in_unicode(site):
    site.user("ann", mailLocalAddress="ann@bücher.example")
    site.deliver(to="ann@bücher.example")
    assert site.only_stored("ann")


def test_an_address_stays_text_in_the_filter(site, directory):
    for address in ["*", "*@example.com", "j*@*", "x)(uid=joe", "joe@example.com)(|(a=b", "\\6aoe",
                    "jörg@example.com", b"\xff@example.com"]:
        assert site.attempt(to=address)[:2] == (67, "5.1.1"), address


def test_duplicates_count_as_one_only_if_they_agree(site, directory):
    for name in "a", "b":
        directory.user(name, mailLocalAddress=["agree@example.com", "differ@example.com"],
                       mailMessageStore=site.mailbox("shared"))
    directory.user("c", mailLocalAddress="differ@example.com")
    site.configure(mailbox_user="nobody")
    site.deliver(to="agree@example.com")
    assert site.only_stored("shared")
    result = site.attempt(None, "-e", to="differ@example.com")
    assert result[:2] == (77, "5.1.4") and "dc=" not in result.output
    directory.user("d", mailLocalAddress="agree@example.com", doorstepStatus="disabled",
                   mailMessageStore=site.mailbox("shared"))
    site.defers("disagree", to="agree@example.com")


@pytest.mark.parametrize("former", ["a-former", "z-former"])
def test_a_disabled_entry_leaves_its_address_to_the_live_one(site, directory, former):
    directory.user("pat", mailLocalAddress=["pat@example.com", "desk@example.com"])
    directory.user("sam", mailLocalAddress="desk@example.com")
    directory.user("held", doorstepStatus="hold")
    directory.user(former, mailLocalAddress=["pat@example.com", "desk@example.com", "held@example.com"],
                   doorstepStatus="disabled")
    site.deliver(to="pat+x@example.com")
    assert site.only_stored("pat") and not site.mailbox(former).exists()
    site.defers("on hold", to="held@example.com")
    site.refuses("5.1.4", to="desk@example.com")


@cases("attribute, first, second", {
    "host": ("mailHost", "a.example.com", "b.example.com"),
    "routing address": ("mailRoutingAddress", "a@example.net", "b@example.net"),
    "delivery option": ("mailDeliveryOption", "mailbox", "forward"),
    "forwarding": ("mailForwardingAddress", "a@example.net", "b@example.net"),
    "more forwarding": ("mailForwardingAddress", "a@example.net", ["a@example.net", "b@example.net"]),
    "members": ("mgrpRFC822MailMember", "a@example.net", "b@example.net"),
    "newsgroup": ("doorstepNewsgroup", "local.a", "local.b"),
    "gateway address": ("doorstepGatewayAddress", "A::B", "A::C"),
})
def test_duplicates_that_send_mail_to_different_places_are_refused(plain_site, attribute, first, second):
    plain_site.configure(site_local_hosts="a.example.com b.example.com")
    for name, value in ("a", first), ("b", second):
        plain_site.user(name, uid="twin", mailLocalAddress="twin@example.com", **{attribute: value})
    plain_site.refuses("5.1.4", to="twin@example.com")


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_of_duplicates_that_agree_the_lowest_dn_gives_the_settings(site, order):
    for name in order:
        site.user(name, uid="twin", mailLocalAddress="twin@example.com", mailAutoReplyText=name)
    site.deliver(message(To="twin@example.com"), to="twin@example.com")
    assert site.only_sent().message.get_content().strip() == "a"


@pytest.mark.parametrize("policy, code", [("reject", 67), ("defer", 75), ("home", 0)])
def test_the_site_chooses_what_becomes_of_unknown_recipients(site, policy, code):
    site.configure(site_unknown_recipient=policy)
    assert site.attempt(to="who@example.com", env={"HOME": site.mailbox("home")}).code == code
    assert len(site.files("home", "Maildir")) == (code == 0)


@cases("attribute, value", {
    "unknown status": ("doorstepStatus", "gone"),
    "two statuses": ("doorstepStatus", ["active", "hold"]),
    "size in words": ("doorstepMaxMessageSize", "huge"),
    "relative store": ("mailMessageStore", "relative"),
    "store with dots": ("mailMessageStore", "/a/../b"),
    "store on another host": ("mailMessageStore", "file://other/p"),
    "store with nul": ("mailMessageStore", "/a\0b"),
    "host with a blank": ("mailHost", "a b"),
    "uid with dots": ("uid", "../x"),
    "uid with a slash": ("uid", "a/b"),
    "uid is a dot": ("uid", "."),
    "two uids": ("uid", ["a", "b"]),
    "no uid": ("uid", None),
    "empty part of a newsgroup": ("doorstepNewsgroup", "a..b"),
    "newsgroup with a line end": ("doorstepNewsgroup", "a\nControl: x"),
    "bad gateway address": ("doorstepGatewayAddress", "a::"),
    "a name without brackets": ("mailForwardingAddress", "Ann a@b"),
    "address with a line end": ("mailForwardingAddress", "a@b\nc"),
    "member is a command": ("mgrpRFC822MailMember", "|/bin/sh"),
    "forward to nobody": ("mailForwardingAddress", "sue"),
    "program delivery": ("mailDeliveryOption", "program"),
    "quota in words": ("mailQuota", "lots"),
    "type is a file name": ("doorstepBlockedType", "*.exe"),
})
def test_a_value_that_cannot_be_obeyed_defers_and_is_named(site, attribute, value):
    site.user("joe", **{attribute: value})
    site.defers(attribute)


def test_a_bad_courtesy_is_logged_and_the_message_stored(site):
    site.user("joe", doorstepMdnPolicy="sometimes")
    assert "uid=joe,dc=example,dc=com: doorstepMdnPolicy" in site.deliver()


def test_keywords_ignore_case_and_spaces(site):
    site.user("joe", doorstepStatus=" Hold ")
    assert site.attempt()[:2] == (75, "4.2.1")


def test_a_local_mail_host_is_stored(site):
    site.configure(site_local_hosts="imap.example.com")
    for host in "MAIL.example.com.", "imap.example.com":
        site.user("joe", mailHost=host)
        site.deliver()
    assert len(site.stored()) == 2


def test_attributes_and_defaults_can_be_chosen(site):
    site.ldif.write_text(ldif_entry("ann", mail="Ann@Example.NET", doorstepStatus="active")
                         + ldif_entry("bob", mail="bob@example.net"))
    site.configure(attributes_address="mail", defaults_status="hold",
                   mailbox_path="mail/{mail.domain}/{mail.local}")
    site.deliver(to="ann@example.net")
    assert site.only_stored("example.net/Ann")
    site.defers("on hold", to="bob@example.net")


def test_the_store_may_be_a_file_uri(site):
    site.user("joe", mailMessageStore=f"file://localhost{site.folder}/mail/a%20b/")
    site.deliver(**({"user": 65534} if os.geteuid() == 0 else {}))
    assert site.only_stored("a b")


@cases("address, name, filed_in", {
    "the whole name": ("mary-ann@example.com", "mary-ann", ""),
    "the longer name with a detail": ("mary-ann+shop@example.com", "mary-ann", ".shop"),
    "a detail with a delimiter": ("mary-ann-web+shop@example.com", "mary-ann", ".web+shop"),
    "the shorter name": ("mary-lou+shop@example.com", "mary", ".lou+shop"),
    "a login name": ("mary-ann+shop", "mary-ann", ".shop"),
    "a hundred delimiters": ("mary-ann" + "-x" * 100 + "@example.com", "mary-ann", ".x" + "-x" * 99),
})
def test_the_longest_name_that_exists_wins(plain_site, address, name, filed_in):
    plain_site.configure(site_delimiter="+-")
    plain_site.user("mary")
    plain_site.user("mary-ann")
    plain_site.deliver(to=address)
    assert plain_site.only_stored(name)


@pytest.mark.parametrize("attribute", ["mgrpRFC822MailMember", "mailForwardingAddress"])
def test_one_malformed_target_does_not_hold_up_the_others(site, attribute):
    site.user("sales", **{attribute: ["ann@example.net", "Ann a@b", "bob@example.net"]})
    assert f"{attribute}: " in site.deliver(to="sales@example.com")
    assert site.only_sent().recipients == ["ann@example.net", "bob@example.net"]
    code, findings = site.json("check", "--entries")
    assert code == 1 and any("Ann a@b" in fault["detail"] for fault in findings["faults"])
