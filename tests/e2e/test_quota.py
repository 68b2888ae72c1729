"""Maildir++ quota, and folders chosen by an address's detail."""

import concurrent.futures
import json
import re
import shutil

import pytest

from harness.cases import cases
from harness.dovecot import doveadm, maildir_quota
from harness.machine import MULTIARCH_LIB, run
from harness.site import message, parse

SIZE = 1000
MESSAGE = message(body="x" * (SIZE - 107 - len(message(body=""))))


def usage(site, *arguments):
    found = json.loads(site.run("quota", "joe@example.com", "--json", *arguments).output)
    return found["bytes"], found["messages"]


def on_disk(site):
    return sum(path.stat().st_size for path in site.message_files()), len(site.message_files())


@cases("limit", {
    "bytes": {"mailQuota": 2500},
    "messages": {"doorstepQuotaMessages": 2},
})
def test_a_full_mailbox_refuses_or_defers(site, limit):
    site.user("joe", **limit)
    site.deliver(MESSAGE)
    site.deliver(MESSAGE)
    assert site.attempt(MESSAGE, "-e")[:2] == (77, "5.2.2")
    assert site.defers("full", MESSAGE, "-o", "mailbox.full=defer").status == "4.2.2"
    site.deliver(MESSAGE, "-m", "Trash")
    assert site.only_stored(folder=".Trash")


def test_a_message_that_just_fits_is_stored(site):
    site.user("joe", mailQuota=SIZE)
    site.refuses("5.2.2", MESSAGE + b"x")
    site.deliver(MESSAGE)
    assert SIZE in map(len, site.stored())


@cases("maildirsize", {
    "stale": "5000S\n5000 5\n",
    "negative": "5000S\n-9 -1\n",
    "not a number": "5000S\n1 x\n",
    "no line end": "5000S\n1 1",
    "empty": "",
    "other limit": "9S\n0 0\n",
    "long": "5000S\n" + "0 0\n" * 1280,
    "overflow": "5000S\n" + "9223372036854775807 1\n" * 2,
})
def test_a_stale_damaged_or_long_maildirsize_is_recounted(site, maildirsize):
    site.user("joe", mailQuota=5000)
    site.deliver(MESSAGE, "-m", "Work")
    site.deliver(MESSAGE, "-m", "Trash")
    (site.mailbox() / "cur/no-size-in-the-name").write_text("x" * 7)
    for name in "new", "cur":
        (site.mailbox() / name / ".hidden").write_text("not a message")
    (site.mailbox() / "maildirsize").write_text(maildirsize)
    site.deliver(MESSAGE)
    assert (site.mailbox() / "maildirsize").read_text() == "5000S\n1007 2\n1000 1\n"


def test_a_large_message_counts_whole(site):
    site.user("joe", mailQuota="400K")
    site.refuses("5.2.2", message(body="long\n" * 100000), "-e")


def test_a_changed_limit_of_messages_holds_at_once(site):
    site.user("joe", doorstepQuotaMessages=9)
    site.deliver()
    site.user("joe", doorstepQuotaMessages=1)
    site.refuses("5.2.2")


def test_the_warning_comes_past_90_percent(site):
    site.user("joe", mailQuota=10 * SIZE)
    site.deliver(MESSAGE + b"x" * 7 * SIZE)
    assert "quota=warned" not in site.deliver(MESSAGE)
    assert "quota=warned" in site.deliver() and len(site.stored()) == 4


def test_a_delivery_lists_no_directory_but_tmp(plain_site):
    plain_site.user("joe", mailQuota="1M")
    plain_site.deliver()
    trace = plain_site.folder / "trace"
    plain_site.deliver(through=["strace", "-y", "-o", trace])
    assert "maildirsize" in trace.read_text()
    assert set(re.findall(r"getdents64\(\d+<.*/(\w+)>", trace.read_text())) == {"tmp"}


def test_a_message_that_a_reader_moves_meanwhile_is_counted_once(site):
    for _ in range(5):
        site.deliver(MESSAGE)
    expected = on_disk(site)
    for path in site.files():
        (site.mailbox() / f"cur/{path.name}:2,S").hardlink_to(path)
    assert usage(site, "--recount") == expected


def test_racing_deliveries_keep_to_the_quota_and_warn_once(site):
    site.user("joe", doorstepQuotaMessages=20)
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        codes = list(pool.map(lambda _: site.attempt(None, "-e").code, range(24)))
    warnings = [parse(raw) for raw in site.stored() if b"nearly full" in raw]
    assert sorted(codes) == [0] * 19 + [77] * 5 and len(warnings) == 1
    assert warnings[0]["To"] == "joe@example.com" and usage(site) == on_disk(site)


def test_the_quota_command(site):
    assert usage(site) == (0, 0) and not site.mailbox().exists()
    site.user("joe", mailQuota="10000")
    site.deliver(MESSAGE)
    assert "1000 of 10000 (10%)" in site.run("quota", "joe").output
    site.files()[0].unlink()
    assert (usage(site), usage(site, "--recount")) == ((1000, 1), (0, 0))
    assert site.run("quota", "nobody@example.com").code == 67


def test_maildrop_shares_maildirsize(site, servers):
    def deliverquota(data):
        run(servers / "usr/sbin/deliverquota.maildrop", site.mailbox(), input=data,
            env={"LD_LIBRARY_PATH": servers / MULTIARCH_LIB})

    site.user("joe", mailQuota=10000, doorstepQuotaMessages=50)
    site.deliver(MESSAGE)
    deliverquota(MESSAGE)
    site.deliver(MESSAGE)
    assert usage(site) == on_disk(site)
    assert len((site.mailbox() / "maildirsize").read_text().splitlines()) == 5
    with pytest.raises(AssertionError, match="(?i)quota"):
        deliverquota(MESSAGE * 9)


def test_dovecot_shares_maildirsize(site, servers):
    def dovecot(*arguments, data=None):
        return doveadm(servers, site.mailbox(), *arguments, data=data, settings=maildir_quota("10K"))

    site.user("joe", mailQuota="10K", doorstepQuotaMessages=50)
    site.deliver(message(Subject="old"))
    site.deliver(MESSAGE)
    with pytest.raises(AssertionError, match="Quota exceeded"):
        dovecot("save", data=MESSAGE * 20)
    dovecot("expunge", "mailbox", "INBOX", "subject", "old")
    assert "\n-" in (site.mailbox() / "maildirsize").read_text() and usage(site) == (1000, 1)


@pytest.mark.parametrize("mode, detail, directory", [
    ("no", "lists", ""), ("existing", "lists", ".Lists"), ("existing", "äRGER", ".&AMQ-rger"),
    ("existing", "new", ""), ("create", "LISTS", ".Lists"), ("create", "a.b", ".a.b"),
    ("create", "../../ann", ""), ("create", "", ""), ("create", "inbox", ""),
    pytest.param("create", "x" * 300, "", id="create-too long")])
def test_detail_folders(site, mode, detail, directory):
    for existing in ".Lists", ".&AMQ-rger":
        (site.mailbox() / existing).mkdir(parents=True)
    site.user("joe", doorstepDetailFolders=mode, mailLocalAddress="alias@example.com")
    site.deliver(to=f"alias+{detail}@example.com")
    assert site.message_files() == site.files(folder=directory) != []


def test_a_delimiter_in_the_users_own_address_starts_no_detail(site):
    site.user("joe", doorstepDetailFolders="create", mailLocalAddress="joe+ann@example.com")
    site.deliver(to="joe+ann@example.com")
    assert site.message_files() == site.files() != []


def test_of_folders_that_differ_in_case_the_exact_one_is_taken(site):
    names = "lists", "Lists", "LISTS"
    for name in names:
        (site.mailbox() / f".{name}").mkdir(parents=True)
    site.user("joe", doorstepDetailFolders="existing")
    for name in names:
        site.deliver(to=f"joe+{name}@example.com")
        assert site.only_stored(folder=f".{name}")


def test_a_folder_that_is_made_again_is_subscribed_once(site):
    site.deliver(None, "-m", "Work")
    shutil.rmtree(site.mailbox() / ".Work")
    site.deliver(None, "-m", "Work")
    assert (site.mailbox() / "subscriptions").read_text().split().count("Work") == 1


def test_a_folder_that_is_a_link_is_not_followed(site):
    site.user("joe", doorstepDetailFolders="create")
    site.deliver()
    (site.mailbox() / ".out").symlink_to(site.folder / "outbox")
    assert "using the inbox" in site.deliver(to="joe+out@example.com")
    assert len(site.files()) == 2 and not list((site.folder / "outbox").iterdir())


@pytest.mark.parametrize("before", [None, "Old.Style", "V\t2\n\nOld\tStyle\n"])
def test_dovecot_sees_a_new_folder_subscribed(site, servers, before):
    site.user("joe", doorstepDetailFolders="create")
    site.deliver(None, "-m", "Old.Style" if before else "")
    if before:
        (site.mailbox() / "subscriptions").write_text(before)
    site.deliver(None, "-a", "joe+Café.Menü@example.com", to="joe")
    listed = doveadm(servers, site.mailbox(), "mailbox", "list", "-s")
    assert sorted(listed) == [["Café.Menü"]] + [["Old.Style"]] * bool(before)
