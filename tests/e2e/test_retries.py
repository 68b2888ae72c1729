"""A retry does only what is left, whatever the entry says by then, and one failed step stops no other."""

import collections
import hashlib
import re

from harness import old_records
from harness.cases import cases
from harness.past import DAY, attempt_ago
from harness.reports import fields, readable
from harness.service import Service
from harness.site import SENDER, message

AWAY, OTHER = "away@example.net", "other@example.net"
KEEPS_AND_FORWARDS = {"mailForwardingAddress": AWAY, "mailDeliveryOption": "mailbox"}


def recipients(site):
    return collections.Counter(address.lower() for sent in site.sent() for address in sent.recipients)


def fail_for(site, address):
    site.before_sendmail(f'case "$*" in *{address}*) exit 75; esac')


def records(site):
    return list(site.folder.rglob("*.864000"))


@cases("change", {
    "gains a first member": lambda members: ["a@example.net", *members],
    "loses its first member": lambda members: members[1:],
    "is written in capitals": lambda members: [member.upper() for member in members],
})
def test_each_member_gets_one_copy_though_the_group_changes_before_the_retry(site, change):
    members = [f"member{number:04}@example.net" for number in range(2500)]
    site.user("joe", mgrpRFC822MailMember=members)
    fail_for(site, "member2400@")
    site.defers("status 75")
    site.before_sendmail("")
    site.user("joe", mgrpRFC822MailMember=change(members))
    site.deliver()
    assert recipients(site) == collections.Counter({address.lower() for address in members + change(members)})
    assert not records(site)


@cases("later", {
    "stops forwarding": {},
    "stops forwarding and is full": {"mailQuota": 400},
    "files into a folder": {**KEEPS_AND_FORWARDS, "mailSieveRuleSource": 'require "fileinto"; fileinto "A";'},
})
def test_a_copy_is_stored_once_though_the_entry_changes_before_the_retry(site, later):
    site.user("joe", **KEEPS_AND_FORWARDS)
    fail_for(site, AWAY)
    assert site.attempt().code == 75
    site.before_sendmail("")
    site.user("joe", **later)
    assert "done_before=stored" in site.deliver()
    assert len(site.message_files()) == 1 and not records(site)


@cases("before, later", {"starts keeping copies": (None, "mailbox"), "stops keeping copies": ("mailbox", None)})
def test_records_count_in_the_mailbox_and_in_the_sites_state(site, before, later):
    site.configure(site_state="state")
    site.user("joe", mailForwardingAddress=AWAY, mgrpRFC822MailMember=OTHER, mailDeliveryOption=before)
    fail_for(site, OTHER)
    assert site.attempt().code == 75
    site.before_sendmail("")
    site.user("joe", mgrpRFC822MailMember=[AWAY, OTHER], mailDeliveryOption=later)
    site.deliver()
    assert recipients(site) == {AWAY: 1, OTHER: 1} and site.only_stored() and not records(site)


@cases("later, status", {
    "disabled": ({"doorstepStatus": "disabled"}, "5.2.1"),
    "rejects": ({"mailSieveRuleSource": 'require "ereject"; ereject "no";'}, "5.7.1"),
})
def test_a_refusal_at_the_retry_does_not_deny_what_was_delivered(site, later, status):
    site.user("joe", **KEEPS_AND_FORWARDS)
    fail_for(site, AWAY)
    assert site.attempt().code == 75
    site.user("joe", **later)
    assert "was delivered, but" in site.refuses(status, None, "-e")
    assert "was delivered, but" not in site.refuses(status, message(Subject="Another"), "-e")


def test_a_line_that_a_crash_cut_short_spares_nobody(site):
    site.user("joe", **KEEPS_AND_FORWARDS)
    fail_for(site, AWAY)
    site.attempt()
    with records(site)[0].open("a") as record:
        record.write(f"\ndone send {AWAY} ")
    site.attempt()
    site.before_sendmail("")
    site.deliver()
    assert recipients(site) == {AWAY: 1} and site.only_stored()


def test_the_step_records_of_version_0_2_count_also_after_a_change(site):
    def digest(*words, tail=b""):
        return hashlib.sha256("".join(f"{word}\0" for word in ["uid=joe,dc=example,dc=com", *words]).encode()
                              + tail).hexdigest()[:32]

    whole = digest(SENDER, "joe@example.com", "joe@example.com", "", tail=message())
    state = site.mailbox() / "doorstep-state/v1"
    state.mkdir(parents=True)
    (state / f"step0.{digest(whole, '', '')}.864000").touch()
    (state / f"step1.{digest(whole, '', AWAY)}.864000").touch()
    site.user("joe", **KEEPS_AND_FORWARDS, mgrpRFC822MailMember=OTHER)
    fail_for(site, OTHER)
    site.defers("status 75")
    site.before_sendmail("")
    site.user("joe", mailDeliveryOption="mailbox", mgrpRFC822MailMember=[AWAY, OTHER])
    site.deliver()
    assert recipients(site) == {OTHER: 1} and not site.message_files()


def test_a_full_mailbox_does_not_stop_the_forward_and_is_reported(site):
    site.user("joe", **KEEPS_AND_FORWARDS, mailQuota=10)
    assert site.attempt().code == 0 and not site.message_files()
    forwarded, report = site.sent()
    assert forwarded.recipients == [AWAY] and report.recipients == [SENDER] and fields(report)["Status"] == "5.2.2"
    assert "passed on" in readable(report) and b"example.net" not in report.raw and not records(site)


def test_a_full_mailbox_that_defers_forwards_once_meanwhile(site):
    site.configure(mailbox_full="defer")
    site.user("joe", **KEEPS_AND_FORWARDS, mailQuota=10)
    for _ in range(2):
        site.defers("full")
        assert recipients(site) == {AWAY: 1}
    site.user("joe", **KEEPS_AND_FORWARDS)
    site.deliver()
    assert recipients(site) == {AWAY: 1} and site.only_stored()


def test_a_forward_that_fails_does_not_hold_up_the_members(site):
    site.user("joe", mailForwardingAddress=AWAY, mgrpRFC822MailMember=OTHER)
    fail_for(site, AWAY)
    for _ in range(2):
        site.defers("status 75")
        assert recipients(site) == {OTHER: 1}


def test_without_a_place_for_records_nothing_follows_a_deferral(site):
    site.user("joe", uid=None, mailForwardingAddress=AWAY, mgrpRFC822MailMember=OTHER)
    fail_for(site, AWAY)
    site.defers("status 75")
    assert not site.sent()


@cases("failing, state", {"after the copy": (AWAY, None), "after the copy and a forward": (OTHER, None),
                          "with site.state": (OTHER, "state")})
def test_nothing_is_repeated_though_the_entry_gets_another_dn_before_the_retry(site, failing, state):
    site.configure(site_state=state)
    site.user("joe", **KEEPS_AND_FORWARDS, mgrpRFC822MailMember=OTHER)
    fail_for(site, failing)
    assert site.attempt().code == 75
    site.before_sendmail("")
    site.user("joe", base="ou=moved,dc=example,dc=com", **KEEPS_AND_FORWARDS, mgrpRFC822MailMember=OTHER)
    site.deliver()
    assert len(site.message_files()) == 1 and recipients(site) == {AWAY: 1, OTHER: 1}


@cases("days, copies", {"for 10 days": (9.9, 1), "and no longer": (11, 2)})
def test_a_retry_is_remembered(plain_site, days, copies):
    plain_site.user("joe", **KEEPS_AND_FORWARDS, mgrpRFC822MailMember=OTHER)
    fail_for(plain_site, OTHER)
    assert attempt_ago(plain_site, int(days * DAY)).code == 75
    plain_site.before_sendmail("")
    plain_site.deliver()
    assert len(plain_site.stored()) == copies and recipients(plain_site) == {AWAY: copies, OTHER: 1}


@cases("days, rcpt, policy", {"for as long as it may be retried": (9, "250", "DUNNO"),
                              "and no longer": (11, "552 5.2.2", "552 5.2.2")})
def test_an_unfinished_delivery_lets_mail_for_a_full_mailbox_past_rcpt(plain_site, start, days, rcpt, policy):
    plain_site.user("joe", **KEEPS_AND_FORWARDS)
    fail_for(plain_site, AWAY)
    assert attempt_ago(plain_site, days * DAY).code == 75
    plain_site.user("joe", mailQuota=10)
    service = start(Service, plain_site)
    client = service.lmtp()
    client.ask("MAIL FROM:<>")
    assert client.ask("RCPT TO:<joe@example.com>").startswith(rcpt)
    assert service.policy("joe@example.com").startswith(policy)


def test_an_expired_record_of_0_3_lets_no_mail_for_a_full_mailbox_past_rcpt(plain_site, start):
    old_records.write(old_records.in_mailbox(plain_site), old_records.progress(message()), "store ", age=11 * DAY)
    plain_site.user("joe", mailQuota=10)
    assert start(Service, plain_site).policy("joe@example.com").startswith("552 5.2.2")


def test_a_delivery_lists_no_folder_that_grows_with_the_records(plain_site):
    """A little housekeeping is allowed for: the 40 deliveries in between leave several records each."""
    def deliver(number, asks=True, **options):
        sender = f"sender{number}@example.org"
        mail = message(Message_ID=f"<{number}@example.org>", Disposition_Notification_To=sender if asks else None)
        return plain_site.deliver(mail, sender=sender, **options)

    def names_listed(number, asks):
        deliver(number, asks, through=["strace", "-o", plain_site.folder / "trace", "-e", "getdents64"])
        return sum(map(int, re.findall(r"/\* (\d+) entries", (plain_site.folder / "trace").read_text())))

    plain_site.user("joe", doorstepMdnPolicy="always", mailAutoReplyText="Away.",
                    mailSieveRuleSource='require "duplicate"; if duplicate { discard; }')
    assert "mdn=sent reply=sent" in deliver(0)
    few = names_listed(1, asks=True), names_listed(2, asks=False)
    for number in range(3, 43):
        deliver(number)
    many = names_listed(43, asks=True), names_listed(44, asks=False)
    assert max(many) < max(few) + 20
