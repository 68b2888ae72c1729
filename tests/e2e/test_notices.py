"""What Doorstep tells a user in their own inbox."""

import concurrent.futures
import os
import time

import pytest

from harness.cases import cases
from harness.machine import require_root
from harness.service import Service
from harness.site import SENDER, logged, message, parse

BROKEN = 'require "fileinto";\n\nfileinto;\n'


def sized(kilobytes):
    return message(body=("x" * 99 + "\n") * 10 * kilobytes)


def notices(site):
    """The text of each, on one line."""
    return sorted(" ".join(mail.get_content().split()) for mail in map(parse, site.stored())
                  if mail["Auto-Submitted"] == "auto-generated")


def a_day_passes(site):
    for path in (site.mailbox() / "doorstep-state").rglob("notice.*"):
        os.utime(path, (time.time() - 86500,) * 2)


def fill(site, **attributes):
    site.configure(report_notices="full, script", quota_warning="no")
    site.user("joe", doorstepQuotaMessages=1, **attributes)
    site.deliver()


def test_the_warning_names_the_sites_level(site):
    site.configure(quota_warning="15%")
    site.user("joe", mailQuota="100K")
    site.deliver(sized(20))
    (text,) = notices(site)
    assert "more than 15% full" in text


def test_each_level_has_its_warning(site):
    site.configure(quota_warning="95%, 80%")
    site.user("joe", mailQuota="100K")
    assert ["quota=warned" in site.deliver(sized(size)) for size in (70, 12, 2, 12, 1)] == [
        False, True, False, True, False]
    assert ["80%" in text for text in notices(site)] == [True, False] and "95%" in notices(site)[1]


def test_a_message_that_crosses_two_levels_brings_the_higher_warning(site):
    site.configure(quota_warning="80%, 95%")
    site.user("joe", mailQuota="100K")
    site.deliver(sized(98))
    (text,) = notices(site)
    assert "95%" in text


def test_a_level_is_told_once_a_day(site):
    def cross():
        for path in site.files():
            path.unlink()
        (site.mailbox() / "maildirsize").unlink(missing_ok=True)
        site.deliver(sized(95))
        return len(notices(site))

    site.user("joe", mailQuota="100K")
    assert [cross(), cross()] == [1, 0]
    a_day_passes(site)
    assert cross() == 1


@pytest.mark.parametrize("key, value", [("quota.warning", "80%, 101%"), ("quota.warning", "80% 95%"),
                                        ("quota.warning", ","), ("report.notices", "full, all")])
def test_a_bad_value_defers(site, key, value):
    site.defers(key, None, "-o", f"{key}={value}")


@cases("full, status", {"refused": ("reject", "5.2.2"), "deferred": ("defer", "4.2.2")})
def test_mail_that_does_not_fit_is_told_once_a_day(site, full, status):
    fill(site)
    site.configure(mailbox_full=full)
    assert [site.attempt(None, "-e").status for _ in range(2)] == [status] * 2
    (text,) = notices(site)
    assert SENDER in text and "could not be delivered" in text
    a_day_passes(site)
    assert logged(site.attempt(None, "-e", "-v").output)["notice"] == "quota-full"
    assert len(notices(site)) == 2


@pytest.mark.parametrize("kind", ["maildir", "count"])
def test_racing_refusals_bring_one_notice_which_the_quota_counts(site, kind):
    site.configure(quota_kind=kind)
    fill(site)
    with concurrent.futures.ThreadPoolExecutor(6) as pool:
        assert set(pool.map(lambda _: site.attempt(None, "-e").code, range(6))) == {77}
    assert len(notices(site)) == 1 and site.json("quota", "joe@example.com")[1]["messages"] == 2


def test_a_refusal_at_rcpt_is_told(site, start):
    fill(site)
    client = start(Service, site).lmtp()
    client.ask(f"MAIL FROM:<{SENDER}>")
    assert [client.ask("RCPT TO:<joe@example.com>")[:9] for _ in range(2)] == ["552 5.2.2"] * 2
    (text,) = notices(site)
    assert SENDER in text


def test_a_refusal_at_the_policy_socket_is_told(site, start):
    fill(site)
    assert start(Service, site).policy("joe@example.com").startswith("552 5.2.2")
    (text,) = notices(site)
    assert "<>" in text


def test_the_policy_socket_stores_the_notice_as_the_mailboxs_owner(site, start):
    require_root()
    fill(site, uidNumber=61011, gidNumber=61011)
    assert start(Service, site).policy("joe@example.com").startswith("552 5.2.2")
    assert len(notices(site)) == 1 and {path.stat().st_uid for path in site.mailbox().rglob("*")} == {61011}


def test_a_script_that_fails_is_told_once_a_day_with_its_line(site):
    site.configure(report_notices="script")
    site.user("joe", mailSieveRuleSource=BROKEN)
    assert ["notice=script-error" in site.deliver() for _ in range(2)] == [True, False]
    (text,) = notices(site)
    assert "script:3:" in text and len(site.stored()) == 3


def test_a_script_of_the_site_is_not_the_users_concern(site):
    (site.folder / "site.sieve").write_text(BROKEN)
    site.configure(report_notices="script", sieve_before="site.sieve")
    assert "sieve_error" in site.deliver() and notices(site) == []


def test_a_later_fault_of_the_site_does_not_hide_the_users(site):
    (site.folder / "site.sieve").write_text("oops")
    site.configure(report_notices="script", sieve_after="site.sieve")
    site.user("joe", mailSieveRuleSource=BROKEN)
    site.deliver()
    assert "script:3:" in notices(site)[0]


@pytest.mark.parametrize("chosen", [None, "none"])
def test_only_the_warning_comes_by_default(site, chosen):
    site.configure(report_notices=chosen, quota_warning="no")
    site.user("joe", doorstepQuotaMessages=1, mailSieveRuleSource=BROKEN)
    site.deliver()
    site.refuses("5.2.2")
    assert notices(site) == []


def test_explain_stores_no_notice(site):
    fill(site)
    assert "5.2.2" in site.run("explain", "-f", SENDER, "-d", "joe@example.com").output
    assert notices(site) == []
