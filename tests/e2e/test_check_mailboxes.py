"""What "check --entries" finds in the mailboxes that exist."""

import pytest

from harness.cases import cases
from harness.dovecot import doveadm
from harness.machine import run


def maildirs(site, *paths):
    for path in paths:
        for part in "tmp", "new", "cur":
            (site.mailbox(path) / part).mkdir(parents=True)
        if "/." in path:
            (site.mailbox(path) / "maildirfolder").touch()


def faults(site):
    code, found = site.json("check", "--entries")
    assert code == (1 if found["faults"] else 0)
    return found["faults"]


@cases("keys, existing, complaint", {
    "a twin in lower case": ({"mailbox_path": "mail/Example/{uid}"}, ["example/joe"], "only in letter case"),
    "a twin in capitals": ({}, ["joe", "JOE"], "only in letter case"),
    "a twin in a large directory": ({}, ["Joe", *(f"User{n}" for n in range(100))], "only in letter case"),
    "nested folders": ({}, ["joe", "joe/Work"], "in the layout fs"),
    "Maildir++ folders": ({"folders_layout": "fs"}, ["joe", "joe/.Work"], "in the layout maildir++"),
    "the Maildir is one level down": ({}, ["joe/Maildir"], "there is a Maildir in"),
    "the Maildir is one level up": ({"mailbox_path": "mail/{uid}/Maildir"}, ["joe"], "inside the Maildir"),
    "the inbox is apart": ({}, ["joe/.INBOX"], "the inbox seems to be"),
    "names in UTF-8": ({}, ["joe", "joe/.Été", "joe/.Ärger"], "not in the encoding"),
    "names in UTF-7": ({"folders_encoding": "utf-8"}, ["joe", "joe/.&AMQ-rger"], "not in the encoding"),
    "a twin of a public folder": ({"folders_public": "Public/"}, ["joe", "joe/.Public.News"], "hides the private"),
})
def test_a_mailbox_that_does_not_fit_the_configuration_is_a_fault(plain_site, keys, existing, complaint):
    plain_site.configure(**keys)
    maildirs(plain_site, *existing)
    before = sorted(plain_site.mailbox("").rglob("*"))
    (fault,) = faults(plain_site)
    assert complaint in str(fault) and "uid=joe" in str(fault)
    assert sorted(plain_site.mailbox("").rglob("*")) == before


@pytest.mark.parametrize("name", ["joe", "joe/inbox"])
def test_an_mbox_is_not_a_maildir(site, name):
    site.mailbox(name).parent.mkdir(exist_ok=True)
    site.mailbox(name).write_text("From sender@example.org Mon Dec 21 10:00:00 2026\n")
    assert any("is not a Maildir" in str(fault) for fault in faults(site))


@cases("keys, existing", {
    "no mailbox yet": ({}, ["ann", "Bob"]),
    "Maildir++": ({}, ["joe", "joe/.INBOX.Work", "joe/.R&-D", "joe/.Work.inbox"]),
    "below a prefix": ({"folders_prefix": "INBOX."}, ["joe", "joe/.Inbox.Work"]),
    "nested": ({"folders_layout": "fs", "folders_encoding": "utf-8"}, ["joe", "joe/R&D/Été", "joe/Maildir"]),
})
def test_a_mailbox_that_fits_is_no_fault(site, keys, existing):
    site.configure(**keys)
    maildirs(site, *existing)
    site.mailbox("Joe").symlink_to("joe")
    assert faults(site) == []


def test_a_folder_that_was_escaped_before_it_was_encoded_is_moved_to_where_mail_goes(site):
    site.configure(folders_separator="/", folders_escape="+")
    maildirs(site, "joe", "joe/.&A+AD4APg-+2ex")
    site.mailbox("joe/.&A+AD4APg-+2ex/new/1.lost").write_text("Subject: lost\n\n")
    (fault,) = faults(site)
    run("sh", "-ec", fault["remedy"].split(": ", 1)[1])
    assert faults(site) == []
    site.deliver(None, "-m", "ϠϠϠ.x")
    assert len(site.stored(folder=".&A+2bAD4APg-+2ex")) == 2


@cases("existing", {"alone": [], "beside the right one": ["joe/.INBOX.Joe's"]})
def test_the_remedy_for_a_folder_that_dovecot_cannot_open_brings_its_mail_back(site, servers, existing):
    maildirs(site, "joe", "joe/.Inbox.Joe's", *existing)
    site.mailbox("joe/.Inbox.Joe's/new/1.lost").write_text("Subject: lost\n\n")
    (fault,) = faults(site)
    run("sh", "-ec", fault["remedy"].split(": ", 1)[1])
    assert faults(site) == []
    assert doveadm(servers, site.mailbox(), "fetch", "mailbox hdr.subject", "all") == [["INBOX.Joe's", "lost"]]
