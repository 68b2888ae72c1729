"""Forwarding, groups, loops, SRS, and retries that do only what is left."""

import pytest

from harness.cases import cases
from harness.machine import Daemon, free_port
from harness.scripted import NntpServer, ask_table
from harness.site import SENDER, asking, message

AWAY = "away@example.net"


@cases("forward, option, stored, sent", {
    "forward only": (AWAY, None, 0, [[AWAY]]),
    "with a copy": (AWAY, " Mailbox ", 1, [[AWAY]]),
    "to oneself": ("JOE@example.com", None, 1, []),
    "repeated addresses": (["joe@example.com", "alias@example.com", AWAY, AWAY.upper()], "mailbox", 1, [[AWAY]]),
})
def test_with_or_without_a_local_copy(site, forward, option, stored, sent):
    site.user("joe", mailForwardingAddress=forward, mailDeliveryOption=option,
              mailLocalAddress=["joe@example.com", "alias@example.com"])
    site.deliver()
    assert len(site.stored()) == stored
    assert [[address.lower() for address in mail.recipients] for mail in site.sent()] == sent


def test_the_forwarded_message_gains_only_trace_fields(site):
    site.user("joe", mailForwardingAddress=AWAY)
    data = asking("DKIM-Signature:  v=1;\n\tb=x ", body=".\n\0 trailing \n" * 20000)
    site.deliver(data)
    added, rest = site.only_sent().raw.split(b"Delivered-To: joe@example.com\n")
    assert rest == data and added.startswith(b"Received:") and added.count(b"\n") == 2


def test_an_entry_without_a_mailbox_keeps_its_state_with_the_site(site):
    site.user("joe", uid=None, mailForwardingAddress=AWAY, doorstepMdnPolicy="always")
    assert "set site.state" in site.deliver(asking())
    site.configure(site_state="state")
    assert "mdn=sent" in site.deliver(asking())
    assert "mdn=already-sent" in site.deliver(asking())


def test_two_users_who_forward_to_each_other(site):
    site.user("joe", mailForwardingAddress="ann@example.com")
    site.user("ann", mailForwardingAddress="joe@example.com")
    site.deliver()
    site.deliver(site.sent()[-1].raw, to="ann@example.com")
    looped = b"Delivered-To: joe@example.com\n" + site.sent()[-1].raw
    assert site.attempt(looped, "-e")[:2] == (77, "5.4.6")
    (site.mailbox() / "cur").mkdir(parents=True)
    site.deliver(looped)
    assert site.only_stored() and len(site.sent()) == 2


@pytest.mark.parametrize("field", ["Delivered-To: joe@example.com", "Received: x\n" * 40 + "A: b"],
                         ids=["forged", "hops"])
def test_a_loop_never_stops_storing(site, field):
    site.deliver(message(field))
    site.user("joe", mailForwardingAddress=AWAY, mailDeliveryOption="mailbox")
    site.deliver(message(field))
    assert len(site.stored()) == 2 and not site.sent()


@pytest.mark.parametrize("choice, expected", [("original", SENDER), ("recipient", "joe@example.com")])
def test_the_envelope_sender(site, choice, expected):
    site.configure(outbound_forward_sender=choice)
    site.user("joe", mailForwardingAddress=AWAY)
    site.deliver()
    site.deliver(sender="")
    assert [sent.sender for sent in site.sent()] == [expected, "<>"]


@cases("entry", {
    "forward": {"mailForwardingAddress": AWAY},
    "redirect": {"mailSieveRuleSource": f'redirect "{AWAY}";'},
})
def test_a_bounce_to_the_recipient_as_sender_is_stored_as_well(site, entry):
    site.configure(outbound_forward_sender="recipient")
    site.user("joe", **entry)
    site.deliver()
    assert not site.stored()
    site.deliver(message(Subject="Undelivered"), sender="")
    assert b"Undelivered" in site.only_stored()


@cases("entry", {
    "no mailbox": {"uid": None, "mailForwardingAddress": AWAY},
    "a group of one": {"mgrpRFC822MailMember": AWAY},
})
def test_a_bounce_that_nobody_here_would_read_goes_to_the_first_sender(site, entry):
    site.configure(outbound_forward_sender="recipient")
    site.user("joe", **entry)
    site.deliver()
    assert site.only_sent().sender == SENDER


def test_an_address_that_is_both_forward_and_member_gets_one_copy(site):
    site.user("joe", mailForwardingAddress=AWAY, mgrpRFC822MailMember=[AWAY.upper(), "b@example.net"])
    site.deliver()
    assert [sent.recipients for sent in site.sent()] == [[AWAY], ["b@example.net"]]


@cases("entry", {
    "member": {"mgrpRFC822MailMember": ["sales-uk@example.com", "sales-x@example.com"]},
    "forward": {"mailForwardingAddress": ["sales-uk@example.com", "sales-x@example.com"]},
    "redirect": {"mailSieveRuleSource": 'redirect "sales-uk@example.com"; redirect "sales-x@example.com";'},
})
def test_an_address_is_the_recipients_with_a_detail_only_if_nobody_has_it(site, entry):
    site.configure(site_delimiter="-")
    site.user("sales", **entry)
    site.user("sales-uk")
    site.deliver(to="sales@example.com")
    assert site.only_sent().recipients == ["sales-uk@example.com"] and site.only_stored("sales")


@cases("routed_to, given, reached", {
    "a user": ("joe@example.com", "shop+news", "joe+news@example.com"),
    "another delimiter": ("joe@example.com", "shop-news", "joe-news@example.com"),
    "no detail": ("joe@example.com", "shop", "joe@example.com"),
    "an alias of the MTA": ("info@example.com", "shop+news", "info+news@example.com"),
    "not to make another's name": ("joe@example.com", "shop-ann", "joe@example.com"),
    "not to make another's name with a detail": ("joe@example.com", "shop-ann+x", "joe@example.com"),
    "not on top of a detail": ("joe+shop@example.com", "shop+news", "joe+shop@example.com"),
    "not to another site": (AWAY, "shop+news", AWAY),
})
def test_routing_passes_the_detail_on(site, routed_to, given, reached):
    site.configure(site_delimiter="+-")
    site.user("joe-ann")
    site.user("shop", mailRoutingAddress=routed_to)
    site.deliver(to=f"{given}@example.com")
    assert site.only_sent().recipients == [reached]


GROUP = {"mgrpRFC822MailMember": AWAY}


@pytest.fixture
def screening(site):
    (site.folder / "spam.sieve").write_text("""require ["fileinto", "copy"];
        if header :is "subject" "file" { fileinto "Junk"; }
        if header :is "subject" "copy" { fileinto :copy "Junk"; }
        if header :is "subject" "drop" { discard; }""")
    site.configure(sieve_before="spam.sieve", sieve_before_forwarding="yes")
    return site


@cases("entry, subject, in_junk, sent", {
    "kept": ({"mailForwardingAddress": AWAY}, "Lunch", 0, 1),
    "filed": ({"mailForwardingAddress": AWAY}, "file", 1, 0),
    "filed for an entry with a copy": ({"mailForwardingAddress": AWAY, "mailDeliveryOption": "mailbox"}, "file", 1, 0),
    "kept and routed away": ({"mailRoutingAddress": AWAY}, "Lunch", 0, 1),
    "discarded and not routed away": ({"mailRoutingAddress": AWAY}, "drop", 0, 0),
    "discarded for a group": (GROUP, "drop", 0, 0),
    "copied for a group": (GROUP, "copy", 0, 1),
    "the user's script does not run": ({**GROUP, "mailSieveRuleSource": "discard;"}, "Lunch", 0, 1),
})
def test_what_the_sites_first_scripts_do_not_keep_is_not_sent_on(screening, entry, subject, in_junk, sent):
    screening.user("joe", **entry)
    screening.deliver(message(Subject=subject))
    assert len(screening.stored(folder=".Junk")) == len(screening.message_files()) == in_junk
    assert [mail.recipients for mail in screening.sent()] == [[AWAY]] * sent


def test_mail_that_is_filed_for_a_group_without_a_reader_is_refused(screening):
    screening.user("joe", **GROUP)
    screening.refuses("5.7.1", message(Subject="file"), "-e")


def test_mail_that_is_routed_to_another_entry_is_left_for_its_mailbox(screening):
    screening.user("shop", mailRoutingAddress="joe@example.com")
    screening.deliver(message(Subject="file"), to="shop@example.com")
    assert screening.only_sent().recipients == ["joe@example.com"] and not screening.message_files()


def test_by_default_the_sites_scripts_do_not_stop_a_forward(screening):
    screening.configure(sieve_before_forwarding=None)
    screening.user("joe", mailForwardingAddress=AWAY)
    screening.deliver(message(Subject="drop"))
    assert screening.only_sent().recipients == [AWAY]


def test_srs_agrees_with_postsrsd_and_bounces_find_their_way_back(site, servers):
    secret, forward, reverse = site.folder / "secret", free_port(), free_port()
    secret.write_text("first secret\nolder\n")
    site.configure(outbound_forward_sender="srs", outbound_srs_domain="example.com",
                   outbound_srs_secret_file=secret)
    site.user("joe", mailForwardingAddress=AWAY)
    postsrsd = Daemon([servers / "usr/sbin/postsrsd", "-4", f"-s{secret}", "-dexample.com",
                       f"-f{forward}", f"-r{reverse}"], reverse, site.folder / "log")
    try:
        for sender in ["A+b=c@Example.org", "SRS0=abcd=XY=a.org=b@one.example",
                       "SRS1=abcd=one.example==abcd=XY=a.org=b@two.example"]:
            site.deliver(sender=sender)
            rewritten = site.sent()[-1].sender
            site.deliver(sender="", to=rewritten.lower())
            assert ask_table(reverse, rewritten).lower() == f"200 {site.sent()[-1].recipients[0]}".lower()
            site.deliver(sender="", to=ask_table(forward, sender).removeprefix("200 "))
            assert f"200 {site.sent()[-1].recipients[0]}" == ask_table(reverse, rewritten)
    finally:
        postsrsd.stop()
    forged = site.sent()[0].sender.replace("Example.org", "victim.example")
    assert site.attempt(sender="", to=forged).code == 67


def test_rfc3461_5_2_7_1_a_group_resends_as_errors_to_without_the_mdn_request(site):
    site.user("joe", mgrpRFC822MailMember=[AWAY], mgrpErrorsTo="mailto:owner@example.com")
    site.deliver(asking("Disposition-Notification-Options: a=optional,b"))
    site.deliver(sender="")
    assert [sent.sender for sent in site.sent()] == ["owner@example.com", "<>"]
    assert site.sent()[0].raw.endswith(message()) and not site.message_files()


def test_a_group_of_5000_reaches_each_member_once_despite_a_failure(site, slapd):
    members = [f"member{number}@example.net" for number in range(5000)]
    slapd.user("all", mgrpRFC822MailMember=members)
    site.use(slapd)
    site.before_sendmail('case "$*" in *member3000@*) exit 75; esac')
    site.defers("status 75", to="all@example.com")
    site.before_sendmail("")
    site.deliver(to="all@example.com")
    assert sorted(address for sent in site.sent() for address in sent.recipients) == sorted(members)


def test_a_retry_does_only_what_is_left(site):
    site.user("joe", mailForwardingAddress=AWAY, mailDeliveryOption="mailbox")
    site.before_sendmail("exit 75")
    for attempt in b"From a Mon\n", b"From a Tue\nDelivery-Date: Tue\n":
        assert site.attempt(attempt + message()).code == 75 and len(site.stored()) == 1
    site.attempt(message(body="The same Message-ID."))
    site.attempt(sender="other@example.org")
    assert len(site.stored()) == 3
    site.before_sendmail("")
    assert "done_before=stored" in site.deliver()
    assert len(site.stored()) == 3 and site.only_sent()
    site.deliver()
    assert len(site.stored()) == 4


@cases("flags", {"envid": ["--envid", "other"], "orcpt": ["-a", "other@example.com"]})
def test_the_same_text_in_another_envelope_is_no_retry(site, flags):
    site.user("joe", mailForwardingAddress=AWAY, mailDeliveryOption="mailbox")
    site.before_sendmail("exit 75")
    assert site.attempt().code == site.attempt(None, *flags).code == 75
    assert len(site.stored()) == 2


def test_without_a_place_for_records_a_failed_step_still_defers(site):
    site.user("joe", uid=None, mailForwardingAddress=AWAY, mgrpRFC822MailMember="member@example.net")
    site.before_sendmail('case "$*" in *member@*) exit 75; esac')
    site.defers("status 75")


def test_a_refusal_by_the_news_server_is_reported_though_a_copy_was_stored(site, start):
    site.configure(news_server=f"127.0.0.1:{start(NntpServer, None, replies={'.': '441 no'}).port}", news_tls="no")
    site.user("joe", doorstepNewsgroup="local.test", mailDeliveryOption="mailbox")
    assert site.attempt(None, "-e")[:2] == (77, "5.0.0") and site.only_stored()


def test_a_retry_is_not_refused_for_the_room_that_it_took_itself(site):
    site.user("joe", mailForwardingAddress=AWAY, mailDeliveryOption="mailbox", mailQuota=400)
    site.before_sendmail("exit 75")
    assert site.attempt().code == 75
    site.before_sendmail("")
    site.deliver()
    assert site.only_sent().recipients == [AWAY]


def test_the_next_message_obeys_an_ldapmodify(site, slapd):
    site.use(slapd)
    site.deliver()
    slapd.replace("joe", "mailForwardingAddress", AWAY)
    site.deliver()
    assert site.only_stored() and site.only_sent().recipients == [AWAY]
