"""People whose mail looks automatic are answered, and programs that hardly say so are not."""

import pytest

from harness.site import asking, logged

ANN = "ann@example.org"
THREADED, SUPPRESSING = "In-Reply-To: <0@example.com>", "X-Auto-Response-Suppress: DR"

# Written for this test, and model-labelled: the envelope sender, From, Subject and further fields.
PEOPLE = [
    (ANN, ANN, "Auto: offer for the Golf"),
    (ANN, ANN, "AUTO: Kaufvertrag"),
    (ANN, ANN, "=?utf-8?q?Auto:_T=C3=9CV?="),
    (ANN, ANN, "Re: Auto: offer for the Golf", THREADED),
    (ANN, ANN, "Out of office: who covers for me in May?"),
    (ANN, ANN, "Undeliverable: the parcel came back"),
    (ANN, ANN, "Undeliverable message"),
    (ANN, ANN, "Automatic reply: how do I turn it on?"),
    (ANN, ANN, "Autoreply: draft text for the holidays"),
    (ANN, ANN, "Complaint about message from your sales team"),
    (ANN, ANN, "Lunch", SUPPRESSING),
    (ANN, f'"Ann <> Bob" <{ANN}>', "Our wedding"),
    (ANN, f'"Ann (not the mailer daemon)" <{ANN}>', "Lunch"),
    *((address, address, "Lunch", THREADED) for address in (
        "bruno.reply@example.org", "arno-reply@example.org", "junoreplyard@example.org", "staff@example.org",
        "sysadmin@example.org", "dog-owner@example.org", "bounce-castles@example.org", "jo-bounces@example.org",
        "postmaster.general@example.org", "srs0fan@example.org")),
]
PROGRAMS = [
    (ANN, ANN, "Auto: Lunch", THREADED),
    (ANN, ANN, "Automatic reply: Lunch", SUPPRESSING),
    (ANN, ANN, "=?utf-8?q?Out_of_Office:_Gr=C3=BC=C3=9Fe?=", "References: <0@example.com>"),
    (ANN, f"Mailer Daemon <{ANN}>", "Undeliverable: Lunch"),
    (ANN, "Mail Delivery System <>", "Failure"),
    (ANN, "MAILER-DAEMON", "Failure"),
    (ANN, "No-Reply+42@example.org", "Your order"),
    ("prvs=0123abcdef=postmaster@example.org", ANN, "Failure"),
    ("billing-noreply@example.org", "billing-noreply@example.org", "Invoice", "Feedback-ID: 1:shop"),
    ("news-bounces+joe=example.com@example.org", ANN, "News"),
    ("bounce-17@example.org", ANN, "News"),
]


@pytest.mark.parametrize("mail, is_person", [(PEOPLE, True), (PROGRAMS, False)], ids=["people", "programs"])
def test_a_guess_needs_a_second_sign(plain_site, mail, is_person):
    plain_site.configure(report_hourly_limit=0)
    misjudged = []
    for number, (sender, author, subject, *fields) in enumerate(mail):
        plain_site.user("joe", doorstepMdnPolicy="always", mailAutoReplyText=f"Away {number}.")
        data = asking(*fields, From=author, Subject=subject, Disposition_Notification_To=sender, body=str(number))
        pairs = logged(plain_site.deliver(data, sender=sender))
        if (pairs["mdn"] == pairs["reply"] == "sent") != is_person:
            misjudged.append((author, subject, pairs["mdn"], pairs["reply"]))
    assert misjudged == []
