"""The service judges and builds the MDNs of an agent that has its account. Any other agent does that itself."""

import re
import socket
import threading

import pytest

from harness.cases import cases
from harness.machine import require_root
from harness.service import Service
from harness.site import SENDER, asking, logged

REPORT = ('Content-Type: multipart/mixed; boundary="b"',)
TRUSTED = "Authentication-Results: mail.example.com; spf=pass smtp.mailfrom=sender@example.org"


@pytest.fixture
def site(plain_site):
    plain_site.user("joe", doorstepMdnPolicy="always", mailLocalAddress=["joe@example.com", "help@example.com"])
    plain_site.configure(mailbox_user="nobody")
    return plain_site


def deliver(site, data, *arguments, **options):
    """The log's word for the MDN, and whether the agent loaded GMime."""
    trace = site.folder / "mail/trace"
    line = site.deliver(data, *arguments, through=["strace", "-y", "-e", "mmap", "-o", trace], **options)
    return logged(line)["mdn"], "libgmime" in trace.read_text()


def without_chance(mail):
    mail = mail.replace(re.search(rb'boundary="(.*)"', mail)[1], b"")
    return re.sub(rb"(?m)^(Date|Message-ID): .*", b"", mail)


@cases("data, policy, sender, word", {
    "plain": (asking("References: <a@x>", "X-Odd : \0\n folded", Subject="Grüße"), "always", SENDER, "sent"),
    "a tagged sender": (asking(), "always", f"prvs=0123456789={SENDER}", "sent"),
    "another address": (asking(), "always", "other@example.org", "address-mismatch"),
    "a report in the body": (asking(*REPORT, body="--b\nContent-Type: multipart/report\n\n"), "always", SENDER,
                             "is-report"),
    "a stranger": (asking(), "internal", SENDER, "not-internal"),
    "no proof": (asking(), "authenticated", SENDER, "not-authenticated"),
    "proof": (asking(TRUSTED), "authenticated", SENDER, "sent"),
})
def test_the_service_answers_as_the_agent_would(site, start, data, policy, sender, word):
    site.user("joe", doorstepMdnPolicy=policy, mailLocalAddress=["joe@example.com", "help@example.com"])
    site.configure(site_trusted_authserv_ids="mail.example.com")
    start(Service, site)
    assert deliver(site, data, "-a", "help@example.com", sender=sender) == (word, False)
    alone = "-o", "directory.service=", "-o", f"mailbox.path={site.folder}/mail/alone"
    assert deliver(site, data, "-a", "help@example.com", *alone, sender=sender) == (word, True)
    if word == "sent":
        by_service, by_agent = (without_chance(sent.raw) for sent in site.sent())
        assert by_service == by_agent


def test_the_service_reads_no_message_of_another_account(site, start):
    require_root()
    site.configure(serve_trusted_users="61011:61011", site_log="stderr")
    service = start(Service, site, user=61010)
    assert deliver(site, asking(), user=61011) == ("sent", True)
    assert "lookup:" not in service.daemon.said()


def test_a_header_too_large_for_a_request_is_left_to_the_agent(site, start):
    start(Service, site)
    assert deliver(site, asking(*["X-Long: " + "x" * 900] * 300)) == ("sent", True)


def test_the_wording_of_the_site_holds(site, start):
    (site.folder / "mdn-processed.txt").write_text("Subject: Danke\n\nAngekommen.\n")
    site.configure(report_templates=site.folder)
    start(Service, site)
    assert deliver(site, asking())[0] == "sent" and b"Angekommen." in site.only_sent().raw


@cases("answer", {"an older service": b"33:6:failed,5:4.5.0,12:unknown verb,,", "one that dies": b""})
def test_the_agent_does_without(site, answer):
    def serve(listener):
        for _ in "lookup", "verdict":
            with listener.accept()[0] as agent:
                agent.recv(65536)
                agent.sendall(answer)

    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(site.folder / "old"))
        listener.listen()
        threading.Thread(target=serve, args=[listener], daemon=True).start()
        site.configure(directory_service="old")
        assert deliver(site, asking()) == ("sent", True)
