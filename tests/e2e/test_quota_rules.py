"""The keys of [quota], and that neither a sender nor a second copy gets round the quota."""

import re

import pytest

from harness.cases import cases
from harness.dovecot import NOBODY, by_version, doveadm, maildir_quota
from harness.machine import require_root, run
from harness.service import Service
from harness.site import message

SIZE = 1000
MESSAGE = message(body="x" * (SIZE - 107 - len(message(body=""))))
KINDS = pytest.mark.parametrize("kind", ["maildir", "count"])


@pytest.fixture(autouse=True)
def no_warning(request):
    request.getfixturevalue("site" if "site" in request.fixturenames else "plain_site").configure(quota_warning="no")


def filing(site, text, quota=2500):
    site.user("joe", mailQuota=quota, mailSieveRuleSource=f'require "fileinto"; {text}')


def used(site, *arguments):
    found = site.json("quota", "joe@example.com", *arguments)[1]
    return found["bytes"], found["messages"]


def listed(trace):
    """The directories of messages whose names were read, from the mailbox on."""
    return set(re.findall(r"getdents64\(\d+<.*/joe/(.*(?:new|cur))>", trace))


BY_DETAIL = ('require ["fileinto", "envelope", "subaddress", "variables"];'
             'if envelope :detail :matches "to" "*" { fileinto "${1}"; }')


@cases("attributes, arguments, address", {
    "detail": ({"doorstepDetailFolders": "existing"}, [], "joe+trash@example.com"),
    "-m": ({}, ["-m", "Trash"], "joe+Trash@example.com"),
    "-m with the detail in -a": ({}, ["-m", "Trash", "-a", "joe+Trash@example.com"], "joe@example.com"),
    "a script that files by detail": ({"mailSieveRuleSource": BY_DETAIL}, [], "joe+Trash@example.com"),
})
@cases("keys", {"ignored": {}, "with extra room": {"quota_ignore": "none", "quota_extra": "Trash = 1M"}})
def test_a_sender_cannot_fill_a_folder_that_the_quota_spares(plain_site, keys, attributes, arguments, address):
    plain_site.configure(**keys)
    plain_site.user("joe", mailQuota=2500, **attributes)
    (plain_site.mailbox() / ".Trash").mkdir(parents=True)
    for _ in range(2):
        plain_site.deliver(MESSAGE, *arguments, to=address)
    plain_site.refuses("5.2.2", MESSAGE, *arguments, to=address)
    assert plain_site.message_files() == plain_site.files(folder=".Trash")


@cases("keys", {"nested": {"folders_layout": "fs"}, "side by side": {}})
def test_a_sender_gains_no_room_by_naming_further_folders_that_a_wildcard_ignores(plain_site, keys):
    plain_site.configure(quota_ignore="Trash/*", **keys)
    plain_site.user("joe", mailQuota=3000, doorstepDetailFolders="create")
    for name in "a", "b":
        plain_site.deliver(MESSAGE, to=f"joe+Trash/{name}@example.com")
    plain_site.refuses("5.2.2", MESSAGE, to="joe+Trash/c@example.com")
    plain_site.deliver(MESSAGE)


@cases("keys, spared", {
    "ignored": ({}, "Trash"),
    "with extra room": ({"quota_ignore": "none", "quota_extra": "Trash = 1M"}, "Trash"),
    "public": ({"folders_public": "Public/ = mail/public users=*"}, "Public/Log"),
})
def test_a_copy_that_the_quota_spares_does_not_stand_in_for_one_that_it_refuses(site, keys, spared):
    site.configure(**keys)
    filing(site, f'fileinto "{spared}"; keep;', quota=SIZE - 1)
    site.refuses("5.2.2", MESSAGE)
    filing(site, f'fileinto "{spared}";', quota=SIZE - 1)
    site.deliver(MESSAGE)


@cases("keys, folders, counted", {
    "none": ({"quota_ignore": "none"}, ["Trash"], 1),
    "a list": ({"quota_ignore": "SPAM, Deleted Items"}, ["SPAM", "Deleted Items", "Trash", "SPAM/Old"], 2),
    "a wildcard": ({"quota_ignore": "Trash/*"}, ["Trash", "Trash/A", "Trash/A/B"], 1),
    "with a prefix": ({"quota_ignore": "INBOX.A, B", "folders_prefix": "INBOX."}, ["INBOX.A", "INBOX.B", "INBOX.C"], 1),
    "nested": ({"folders_layout": "fs"}, ["Trash", "Trash/Old", "A/B/C"], 2),
})
def test_an_ignored_folder_is_neither_added_nor_counted(plain_site, keys, folders, counted):
    plain_site.configure(**keys)
    filing(plain_site, " ".join(f'fileinto "{folder}";' for folder in folders), quota="1M")
    plain_site.deliver(MESSAGE)
    assert used(plain_site) == used(plain_site, "--recount") == (counted * SIZE, counted)


@cases("grace, quota, fits", {
    "none": ("0", 1999, 1),
    "just enough": ("1", 1999, 2),
    "a percentage": ("25%", 1600, 2),
    "too small a percentage": ("24%", 1600, 1),
    "only for the message that crosses the limit": ("1M", 1001, 2),
    "not at the limit": ("1M", 1000, 1),
})
def test_the_grace_lets_the_last_message_go_over(plain_site, grace, quota, fits):
    plain_site.configure(quota_grace=grace)
    plain_site.user("joe", mailQuota=quota)
    for _ in range(fits):
        plain_site.deliver(MESSAGE)
    plain_site.refuses("5.2.2", MESSAGE)


def test_extra_room_is_for_one_folder_and_still_counts(site):
    site.configure(quota_ignore="none", quota_extra="Trash = +1000")
    filing(site, 'fileinto "Trash";', quota=SIZE)
    for _ in range(2):
        site.deliver(MESSAGE)
    site.refuses("5.2.2", MESSAGE)
    assert used(site) == (2 * SIZE, 2)


def test_the_warning_comes_at_the_sites_percentage(site):
    site.configure(quota_warning="15%")
    site.user("joe", mailQuota=10 * SIZE)
    assert ["quota=warned" in site.deliver(MESSAGE) for _ in range(3)] == [False, True, False]


def test_an_agent_that_is_stopped_while_it_stores_the_warning_does_not_ask_for_the_message_again(plain_site):
    """The first sync is that of the recount, the next two are the message's, and the fourth is the warning's."""
    site = plain_site
    site.configure(quota_warning="15%")
    site.user("joe", mailQuota=10 * SIZE)
    site.deliver(MESSAGE)
    stop = ["strace", "-o", "/dev/null", "-e", "fsync", "--inject=fsync:signal=TERM:when=4"]
    assert site.attempt(MESSAGE, through=stop).code == 0
    assert len(site.message_files()) == 2 and used(site) == (2 * SIZE, 2)


def test_dovecot_shares_maildirsize_in_the_control_directory(site, servers):
    control = site.mailbox() / "control"
    site.configure(mailbox_control="mail/{uid}/control")
    site.user("joe", mailQuota="10K")
    site.deliver(MESSAGE)
    doveadm(servers, site.mailbox(), "save", data=b"x: y\n\n", settings=maildir_quota("10K") + by_version(
        [f"mail_location=maildir:{site.mailbox()}:CONTROL={control}"], [f"mail_control_path={control}"]))
    assert used(site) == (SIZE + 6, 2) and not (site.mailbox() / "maildirsize").exists()


def test_counted_quota_holds_whatever_a_reader_saves_and_deletes(site, servers):
    def dovecot(*arguments, data=None):
        return doveadm(servers, site.mailbox(), *arguments, data=data)

    def as_dovecot_counts():
        rows = dovecot("fetch", "size.virtual", "all")
        return sum(int(size) for (size,) in rows), len(rows)

    site.configure(quota_kind="count")
    site.user("joe", mailQuota=5000)
    site.mailbox("").chmod(0o755)
    site.deliver(MESSAGE)
    dovecot("mailbox", "create", "Sent")
    dovecot("save", "-m", "Sent", data=message(Subject="large", body="x\n" * 1100))
    assert used(site) == as_dovecot_counts()
    site.refuses("5.2.2", MESSAGE)
    dovecot("expunge", "mailbox", "Sent", "subject", "large")
    site.deliver(MESSAGE)
    assert used(site) == as_dovecot_counts() and not (site.mailbox() / "maildirsize").exists()


def test_counted_quota_reads_the_names_only_of_folders_that_changed(plain_site):
    def reads():
        trace = plain_site.folder / "trace"
        plain_site.deliver(through=["strace", "-y", "-o", trace, "-e", "getdents64"])
        return listed(trace.read_text())

    plain_site.configure(quota_kind="count")
    plain_site.user("joe", mailQuota="1M")
    for folder in "Work", "Play", "":
        plain_site.deliver(None, "-m", folder)
    assert reads() == set()
    (plain_site.mailbox() / ".Work/cur/saved").write_text("x")
    assert reads() == {".Work/new", ".Work/cur"}
    assert reads() == set() and used(plain_site) == used(plain_site, "--recount")


def test_counted_quota_reads_no_names_to_refuse_mail_again(plain_site):
    trace = plain_site.folder / "trace"
    plain_site.configure(quota_kind="count")
    plain_site.user("joe", mailQuota=2500)
    plain_site.deliver(MESSAGE)
    plain_site.files()[0].rename(plain_site.mailbox() / "cur/seen,S=2000")
    for _ in range(2):
        plain_site.refuses("5.2.2", MESSAGE)
    plain_site.refuses("5.2.2", MESSAGE, "-e", through=["strace", "-y", "-o", trace, "-e", "getdents64"])
    assert "getdents64" in trace.read_text() and listed(trace.read_text()) == set()


@cases("damage", {
    "empty": lambda text: "",
    "another version": lambda text: re.sub(r" \d+ 1;", " 9 1;", text.replace("quota 1", "quota 2")),
    "cut short": lambda text: text[:-5],
    "too high": lambda text: re.sub(r" \d+ 1;", " 999999 1;", text),
})
def test_a_damaged_tally_refuses_nothing_and_is_made_anew(site, damage):
    site.configure(quota_kind="count")
    site.user("joe", mailQuota=5000)
    site.deliver(MESSAGE)
    tally = site.mailbox() / "doorstep-quota"
    tally.write_text(damage(tally.read_text()))
    site.deliver(MESSAGE)
    assert used(site) == used(site, "--recount") and used(site)[1] == 2


@KINDS
def test_the_policy_socket_sees_a_full_mailbox_that_it_can_only_read(plain_site, start, kind):
    require_root()
    site = plain_site
    site.configure(quota_kind=kind, mailbox_user=f"{NOBODY}:{NOBODY}", serve_workers=1)
    site.user("joe", doorstepQuotaMessages=2)
    for _ in range(2):
        site.deliver()
    run("chown", "-R", "0:0", site.mailbox())
    run("chmod", "-R", "a+rX", site.mailbox())
    client = start(Service, site).connect("policy")
    assert client.policy("joe@example.com").startswith("552 5.2.2")
    site.files()[0].unlink()
    assert client.policy("joe@example.com") == "DUNNO"


@KINDS
def test_the_policy_socket_does_not_count_a_full_mailbox_at_each_question(plain_site, start, kind):
    """A message that shrinks in place leaves its folder unchanged, so only a new count would see it."""
    site = plain_site
    site.configure(quota_kind=kind, serve_workers=1)
    site.user("joe", mailQuota=SIZE)
    (site.mailbox() / "cur").mkdir(parents=True)
    unsized = site.mailbox() / "cur/no-size-in-the-name"
    unsized.write_bytes(b"x" * SIZE)
    client = start(Service, site).connect("policy")
    assert client.policy("joe@example.com")[:9] == "552 5.2.2"
    unsized.write_bytes(b"")
    assert client.policy("joe@example.com").startswith("552 5.2.2")
    unsized.rename(unsized.with_name("seen"))
    assert client.policy("joe@example.com") == "DUNNO"
    assert [path.name for path in site.mailbox().iterdir()] == ["cur"]
