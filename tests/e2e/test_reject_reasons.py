"""RFC 5429 section 2.2: the sender reads the reason of a reject as it was written."""

import pytest

from harness.cases import cases
from harness.reports import fields, readable
from harness.service import Service
from harness.site import message

LONG = "\n".join(f"Line {number} of the reason." for number in range(80))


def rejecting(site, reason, action="reject"):
    site.user("joe", mailSieveRuleSource=f'require "{action}"; {action} "{reason}";')


@pytest.mark.parametrize("reason", ["Adresse gelöscht", LONG, "Адрес удалён\n\n  Спасибо"],
                         ids=["Latin", "long", "lines"])
def test_rfc5429_2_2_what_no_reply_can_hold_goes_in_an_mdn(site, start, reason):
    rejecting(site, reason)
    assert start(Service, site).lmtp().deliver().startswith("250") and not site.files()
    assert fields(site.only_sent())["Disposition"].endswith("deleted") and reason in readable(site.only_sent())


@cases("reason, action, data, words", {
    "short ASCII": ("Go away", "reject", message(), "Go away"),
    "ereject": ("Adresse gelöscht, Größe", "ereject", message(), "Adresse geloscht, Grosse"),
    "no MDN is allowed": ("Déjà vu", "reject", message("Precedence: bulk"), "Deja vu")})
def test_rfc5429_2_2_otherwise_the_refusal_is_the_mtas_to_report(site, start, reason, action, data, words):
    rejecting(site, reason, action)
    client = start(Service, site).lmtp()
    client.address("joe")
    assert client.finish(data).strip() == f"550 5.7.1 {words}" and not site.sent()


def test_an_mdn_that_cannot_be_sent_leaves_the_refusal_to_the_mta(site, start):
    rejecting(site, "Adresse gelöscht")
    site.before_sendmail("exit 1")
    assert start(Service, site).lmtp().deliver().startswith("550 5.7.1")
