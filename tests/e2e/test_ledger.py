"""The ledger stays bounded, and what it holds is text that anybody may have written."""

import os

from harness import old_records
from harness.cases import cases
from harness.past import DAY
from harness.service import Service
from harness.site import asking, logged, message

DROPS_DUPLICATES = 'require "duplicate"; if duplicate { discard; }'


@cases("version", {"of this release": "v2", "of earlier ones": "v1"})
def test_expired_records_go_without_a_cron_job_and_live_ones_stay(plain_site, version):
    folder = plain_site.mailbox() / "doorstep-state" / version
    for number in range(600):
        old_records.write(folder, f"mdn.{number:032}.{DAY}", age=2 * DAY if number % 3 else 0)
    plain_site.user("joe", mailSieveRuleSource=DROPS_DUPLICATES)
    for number in range(12):
        plain_site.deliver(message(Message_ID=f"<{number}@example.org>"))
    assert sorted(path.name for path in folder.glob("mdn.*")) == [f"mdn.{n:032}.{DAY}" for n in range(0, 600, 3)]


def test_an_answer_is_not_repeated_when_the_entry_moves(plain_site):
    settings = {"doorstepMdnPolicy": "always", "mailAutoReplyText": "Away."}
    plain_site.user("joe", **settings)
    plain_site.deliver(asking())
    plain_site.user("joe", base="ou=moved,dc=example,dc=com", **settings)
    pairs = logged(plain_site.deliver(asking()))
    assert pairs["mdn"] == pairs["reply"] == "already-sent"


def test_a_ledger_that_cannot_be_written_makes_no_duplicate(plain_site):
    plain_site.user("joe", mailSieveRuleSource=DROPS_DUPLICATES)
    plain_site.deliver(message(Message_ID=None))
    (plain_site.mailbox() / "doorstep-state").write_text("")
    plain_site.deliver()
    plain_site.deliver()
    assert len(plain_site.stored()) == 3


def test_a_deferred_message_leaves_no_mark_and_no_claim(plain_site):
    plain_site.user("joe", mailSieveRuleSource=DROPS_DUPLICATES + ' else { redirect "ann@example.net"; }')
    plain_site.before_sendmail("exit 75")
    plain_site.defers("status 75")
    assert not list(plain_site.mailbox().rglob("*duplicate*"))


def defer_with_mdn_due(site):
    settings = {"mailDeliveryOption": "mailbox", "mailForwardingAddress": "ann@example.net"}
    site.user("joe", doorstepMdnPolicy="always", **settings)
    site.before_sendmail("exit 75")
    assert site.attempt(asking()).code == 75
    site.before_sendmail("")
    site.user("joe", **settings)
    (copy,) = site.files()
    assert copy.name.endswith(":2,a")
    return copy


def test_mdnsent_is_taken_off_a_copy_that_has_been_read_meanwhile(site):
    copy = defer_with_mdn_due(site)
    unique = copy.name.partition(":")[0]
    copy.rename(site.mailbox() / "cur" / f"{unique}:2,Sa")
    site.deliver(asking())
    assert [path.name for path in site.message_files()] == [f"{unique}:2,S"]


@cases("place, name", {"by its folder": ("../ann", "x:2,a"), "by its name": ("", "../../ann/new/x:2,a")})
def test_a_forged_record_renames_nothing_in_another_mailbox(plain_site, place, name):
    defer_with_mdn_due(plain_site)
    (other := plain_site.mailbox("ann") / "new").mkdir(parents=True)
    (other / "x:2,a").touch()
    (record,) = plain_site.mailbox().rglob("effects.*")
    record.write_text(f"done store {place} a{name} .\n")
    plain_site.deliver(asking())
    assert os.listdir(other) == ["x:2,a"]


def test_a_copy_that_a_later_plan_dropped_is_not_owed(plain_site):
    keeps = {"mailForwardingAddress": "ann@example.net", "mailDeliveryOption": "mailbox"}
    plain_site.configure(mailbox_full="defer")
    plain_site.before_sendmail("exit 75")
    for change in {"mailQuota": 10}, {"mailSieveRuleSource": 'require "fileinto"; fileinto "A";'}, {}:
        plain_site.user("joe", **keeps, **change)
        assert plain_site.attempt().code == 75
    assert len(plain_site.message_files()) == 1


def test_many_expired_records_leave_a_full_mailbox_refused(plain_site, start):
    for number in range(300):
        old_records.write(plain_site.mailbox() / "doorstep-state/v2/unfinished", f"effects.{number:032}.{10 * DAY}",
                          age=11 * DAY)
    plain_site.user("joe", mailQuota=10)
    assert start(Service, plain_site).policy("joe@example.com").startswith("552 5.2.2")
