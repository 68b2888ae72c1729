"""doorstep explain."""

import json
import os
import pty
import re

import pytest

from harness.cases import cases
from harness.machine import ROOT
from harness.site import SENDER, asking, message

SCRIPT = 'require ["fileinto", "duplicate", "imap4flags"]; if not duplicate { fileinto :flags "x" "Büro"; }'


def explain(site, data=b"", *arguments, to="joe@example.com"):
    return site.json("explain", "-f", SENDER, "-d", to, *arguments, data=data)


def snapshot(site):
    return {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in site.folder.rglob("*")}


def test_it_shows_each_stage_with_its_sources(site):
    site.user("joe", doorstepMdnPolicy="always", mailSieveRuleSource=SCRIPT, mailDeliveryOption="mailbox",
              mailForwardingAddress="ann@example.net")
    site.configure(defaults_quota="1M")
    code, shown = site.json("explain", "-d", "joe+x@example.com", data=asking(), env={"SENDER": SENDER})
    assert code == 0 and shown["envelope"]["sender"] == {"value": SENDER, "source": "SENDER"}
    assert [search["found"] for search in shown["searches"]] == [[], [shown["entry"]]]
    assert shown["settings"]["mdn"] == {"values": ["always"], "source": "attribute", "origin": "doorstepMdnPolicy"}
    assert shown["settings"]["quota"] == {"values": ["1M"], "source": "default", "origin": f"{site.config}:10"}
    assert shown["settings"]["status"] == {"values": ["active"], "source": "default", "origin": None}
    assert shown["actions"] == [
        {"action": "store", "folder": "Büro", "path": f"{site.mailbox()}/.B&APw-ro", "flags": ["x"]},
        {"action": "forward", "to": ["ann@example.net"], "sender": SENDER}]
    assert {name: report["reason"] for name, report in shown["reports"].items()} == {
        "dsn": "not-requested", "mdn": "sent", "reply": "not-configured"}


@cases("attributes", {
    "every feature": {
        "doorstepMdnPolicy": "always", "mailAutoReplyText": "Away.", "mailSieveRuleSource": SCRIPT, "mailQuota": "1M"},
    "broken script": {"mailSieveRuleSource": "broken"},
    "reject": {"mailSieveRuleSource": 'require "reject"; reject "no";'},
    "disabled": {"doorstepStatus": "disabled"},
    "on hold": {"doorstepStatus": "hold"},
    "quota": {"doorstepQuotaMessages": 1},
    "bad value": {"mailQuota": "lots"},
    "routed": {"mailRoutingAddress": "ann@example.net"},
    "unknown": {"mailLocalAddress": "other@example.com"},
})
def test_it_changes_nothing_and_foretells_the_delivery(site, attributes):
    site.user("joe", **attributes)
    for _ in "first", "again":
        before = snapshot(site)
        code, shown = explain(site, asking())
        assert snapshot(site) == before
        result = site.attempt(asking(), "-v")
        logged = dict(re.findall(r" (status|dsn|mdn|reply)=(\S+)", result.output.splitlines()[-1]))
        assert (code, shown["result"]["status"]) == (result.code, logged.pop("status"))
        assert {name: report["reason"] for name, report in shown["reports"].items() if name in logged} == logged


def test_on_a_terminal_it_needs_no_message_and_reads_well(site):
    site.user("joe", doorstepMdnPolicy="internal", doorstepReplySubject="a\x1b[2Jb")
    master, terminal = pty.openpty()
    result = site.run("explain", "-f", SENDER, "-d", "joe", stdin=terminal)
    os.close(master), os.close(terminal)
    for text in ("No message was given", "(uid=joe)", "internal  (attribute doorstepMdnPolicy)",
                 f"INBOX in {site.mailbox()}", "the sender is not in site.domains"):
        assert text in result.output
    assert result.code == 0 and "\x1b" not in result.output


@pytest.mark.parametrize("locked, code", [("new", 75), (".Work/tmp", 75), ("", 0)])
def test_it_foresees_a_folder_that_cannot_be_written(site, locked, code):
    options = {"user": 65534} if os.geteuid() == 0 else {}
    folder = ["-m", "Work"] if "Work" in locked else []
    site.deliver(None, *folder, **options)
    (site.mailbox() / locked).chmod(0o500)
    assert site.run("explain", "-d", "joe", *folder, **options).code == code
    assert site.attempt(None, *folder, **options).code == code
    (site.mailbox() / locked).chmod(0o700)


@cases("attributes, code", {
    "forward": ({"mailForwardingAddress": "ann@example.net"}, 75),
    "dsn": ({"doorstepStatus": "disabled"}, 77),
})
def test_it_foresees_a_missing_sendmail(site, attributes, code):
    site.user("joe", **attributes)
    site.configure(outbound_sendmail="absent")
    assert explain(site)[0] == site.attempt().code == code


def test_it_foresees_the_inbox_for_a_folder_that_is_a_link(site):
    site.deliver()
    (site.mailbox() / ".Work").symlink_to(site.folder)
    assert explain(site, b"", "-m", "Work")[1]["actions"][0]["folder"] == "INBOX"


def test_an_outage_shows_the_search_that_got_no_answer(site):
    site.ldif.unlink()
    code, shown = explain(site, message(Subject="\udcff"), "-a", "\udcff@example.com".encode(errors="surrogateescape"))
    assert code == 75 and [search["found"] for search in shown["searches"]] == [None]


def test_every_reason_in_the_manual_has_its_words():
    pages = "".join((ROOT / f"docs/{page}.md").read_text() + "\n" for page in ("reports", "mailbox"))
    tables = "".join(re.findall(r"\| Reason.*?\n\n", pages, re.S))
    reasons = re.findall(r"`([a-z-]+)`", "".join(line.split("|")[1] for line in tables.splitlines() if line))
    source = (ROOT / "lda/commands/explain/reasons.c").read_text()
    assert len(reasons) > 25 and [reason for reason in reasons if json.dumps(reason) not in source] == []
