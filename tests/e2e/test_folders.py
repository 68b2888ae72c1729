"""Which folder gets a copy, and whether a Dovecot that is set up in the same way shows it there."""

import os
import re
import time

import pytest

from harness.cases import cases
from harness.dovecot import NOBODY, by_version, doveadm, namespaces
from harness.machine import run
from harness.site import asking

DECOMPOSED, COMPOSED = "Cafe\u0301", "Caf\u00e9"


def script(site, text, **attributes):
    site.user("joe", mailSieveRuleSource=f'require ["fileinto", "mailbox", "imap4flags"]; {text}', **attributes)


def site_script(site, text):
    (site.folder / "before.sieve").write_text(f'require ["fileinto", "imap4flags"]; {text}')
    site.configure(sieve_before="before.sieve")


def places(site):
    """The directory of each stored copy, from the folder that holds all mail."""
    return sorted(str(path.parents[1].relative_to(site.folder / "mail"))
                  for path in site.message_files() if path.is_file())


class Reader:
    """Joe's mail, as Dovecot shows it."""

    def __init__(self, site, servers, settings=()):
        if os.geteuid() == 0:
            run("chown", "-R", f"{NOBODY}:{NOBODY}", site.folder / "mail")
        self.ask = lambda *arguments: doveadm(servers, site.mailbox(), *arguments, settings=settings)

    def mail(self, *query):
        rows = self.ask("fetch", "mailbox flags", *query or ["all"])
        return sorted((folder, *sorted(set(flags.split()) - {"\\Recent"})) for folder, flags in rows)

    def folders(self, *options):
        return sorted(name for (name,) in self.ask("mailbox", "list", *options))


def location(mail, v23, *v24):
    return by_version([f"mail_location=maildir:{mail}/joe{v23}"], list(v24))


SLASH = {"inbox": {"separator": "/"}}
FS = (":LAYOUT=fs", "mailbox_list_layout=fs")
SET_UPS = {
    "plain": ({}, lambda mail: [], "Inbox/Work", "INBOX.Work"),
    "slash": ({"folders_separator": "/"}, lambda mail: namespaces(SLASH), "Lists/Été", "Lists/Été"),
    "prefix": ({"folders_separator": ".", "folders_prefix": "INBOX."},
               lambda mail: namespaces({"inbox": {"separator": ".", "prefix": "INBOX."}}),
               "inbox.Work", "INBOX.Work"),
    "nested": ({"folders_layout": "fs"}, lambda mail: location(mail, *FS), "Shops/shop.test", "Shops/shop.test"),
    "utf-8": ({"folders_encoding": "utf-8", "folders_normalize": "yes"},
              lambda mail: location(mail, ":UTF-8", "mailbox_list_utf8=yes"), f"R&D.{DECOMPOSED}", f"R&D.{COMPOSED}"),
    "escape": ({"folders_separator": "/", "folders_escape": "^"},
               lambda mail: namespaces(SLASH) + by_version(["mail_plugins=listescape", "plugin/listescape_char=^"],
                                                           ["mailbox_list_storage_escape_char=^"]),
               "Shops/shop.test", "Shops/shop.test"),
    "an escape that mUTF-7 uses too": (
        {"folders_separator": "/", "folders_escape": "+"},
        lambda mail: namespaces(SLASH) + by_version(["mail_plugins=listescape", "plugin/listescape_char=+"],
                                                    ["mailbox_list_storage_escape_char=+"]),
        "Ϡ+é/Ϡ.x", "Ϡ+é/Ϡ.x"),
    "control": ({"mailbox_control": "mail/control/{uid}"},
                lambda mail: location(mail, f":CONTROL={mail}/control/joe", f"mail_control_path={mail}/control/joe"),
                "A.B", "A.B"),
    "nested, with control and the inbox apart": (
        {"folders_layout": "fs", "mailbox_control": "mail/control/{uid}", "mailbox_inbox": "INBOX"},
        lambda mail: location(mail, f"{FS[0]}:CONTROL={mail}/control/joe:INBOX={mail}/joe/INBOX", FS[1],
                              f"mail_control_path={mail}/control/joe", f"mail_inbox_path={mail}/joe/INBOX"),
        "A/B", "A/B"),
}


@cases("keys, settings, name, shown", SET_UPS)
def test_dovecot_shows_each_copy_with_its_keywords_and_no_other_folder(site, servers, keys, settings, name, shown):
    site.configure(**keys, quota_kind="count")
    script(site, f'fileinto :flags "Work" "{name}"; keep;', doorstepMdnPolicy="always", mailQuota="1M")
    site.deliver(asking())
    reader = Reader(site, servers, settings(site.folder / "mail"))
    assert reader.mail() == sorted([("INBOX", "$MDNSent"), (shown, "$MDNSent", "Work")])
    assert reader.folders("-s") == [shown]
    assert all(shown.startswith(folder) for folder in reader.folders() if folder != "INBOX")


@cases("keys, name, place", {
    "a dot where slashes separate": ({"folders_separator": "/"}, "shop.test", "joe"),
    "without the prefix": ({"folders_prefix": "INBOX."}, "Work", "joe"),
    "with the prefix": ({"folders_prefix": "INBOX."}, "INBOX.Work", "joe/.Work"),
    "a part of a Maildir": ({"folders_layout": "fs"}, "a/new", "joe"),
    "upwards": ({"folders_layout": "fs"}, "../ann", "joe"),
    "as written": ({}, DECOMPOSED, "joe/.Cafe&AwE-"),
    "normalized": ({"folders_normalize": "yes"}, DECOMPOSED, "joe/.Caf&AOk-"),
    "not created": ({"folders_create": "no"}, "Work", "joe"),
    "not in the list": ({"folders_create": "Junk, Sent Items"}, "Work", "joe"),
    "in the list": ({"folders_create": "Junk, Sent Items"}, "Sent Items", "joe/.Sent Items"),
    "in the list, in quotes": ({"folders_create": '"Sent Items", "Junk"'}, "Sent Items", "joe/.Sent Items"),
    "a wildcard in the list": ({"folders_create": "[Lists]/*"}, "[Lists]/a", "joe/.[Lists].a"),
})
def test_the_folder_that_the_mta_names(plain_site, keys, name, place):
    plain_site.configure(**keys)
    plain_site.deliver(None, "-m", name)
    assert places(plain_site) == [place]


def test_only_a_name_outside_ascii_loads_the_unicode_library(plain_site):
    plain_site.configure(folders_normalize="yes")
    trace = plain_site.folder / "trace"
    for name, loads in ("Work", False), (DECOMPOSED, True):
        plain_site.deliver(None, "-m", name, through=["strace", "-o", trace, "-e", "openat"])
        assert ("unicode.so" in trace.read_text()) == loads


def test_where_folders_are_not_created_only_existing_ones_and_create_get_mail(site):
    site.configure(folders_create="no", folders_subscribe="no")
    script(site, 'fileinto :create "Made";')
    site.deliver()
    script(site, 'fileinto "Made";')
    site.deliver()
    script(site, 'fileinto "Missing";')
    site.deliver()
    assert places(site) == ["joe", "joe/.Made", "joe/.Made"]
    assert not (site.mailbox() / "subscriptions").exists() and not (site.mailbox() / ".Missing").exists()


@cases("keys, existing, detail", {
    "prefix": ({"folders_prefix": "INBOX."}, ".Lists", "lists"),
    "nested": ({"folders_layout": "fs", "folders_separator": "."}, "Lists/&AMQ-rger", "lists.ärger"),
    "escape": ({"folders_separator": "/", "folders_escape": "^"}, ".Shop^2eTest", "shop.test"),
})
def test_a_detail_finds_its_folder_in_any_naming(site, keys, existing, detail):
    site.configure(**keys)
    site.user("joe", doorstepDetailFolders="existing")
    (site.mailbox() / existing).mkdir(parents=True)
    site.deliver(to=f"joe+{detail}@example.com")
    assert places(site) == [f"joe/{existing}"]


def test_a_detail_does_not_find_a_folder_that_dovecot_cannot_open(site):
    site.user("joe", doorstepDetailFolders="existing")
    (site.mailbox() / ".Inbox.Work").mkdir(parents=True)
    site.deliver(to="joe+inbox.work@example.com")
    assert places(site) == ["joe"]


@cases("follows, target", {
    "not followed": ("no", ".Sent"),
    "to a folder": ("yes", ".Sent"),
    "to the inbox": ("yes", "."),
    "to nothing": ("yes", ".Gone"),
})
def test_a_linked_folder_gives_no_second_copy(site, follows, target):
    site.configure(folders_aliases=follows)
    (site.mailbox() / ".Sent").mkdir(parents=True)
    (site.mailbox() / ".Alias").symlink_to(target)
    script(site, 'fileinto "Alias"; fileinto "Sent"; keep;')
    site.deliver()
    assert places(site) == ["joe", "joe/.Sent"]


@cases("target, place", {
    "beside it": (".Sent", "joe/.Sent"),
    "by the whole path": ("{joe}/.Sent", "joe/.Sent"),
    "out and in again": ("../joe/.Sent/", "joe/.Sent"),
    "another's folder": ("../joey/.Sent", "joe"),
    "no folder": ("tmp", "joe"),
    "itself": (".Sent Items", "joe"),
})
def test_an_alias_is_followed_only_to_a_folder_of_the_same_mailbox(site, target, place):
    site.configure(folders_aliases="yes")
    for directory in "joe/.Sent", "joe/tmp", "joey/.Sent":
        site.mailbox(directory).mkdir(parents=True)
    (site.mailbox() / ".Sent Items").symlink_to(target.format(joe=site.mailbox()))
    site.deliver(None, "-m", "Sent Items")
    assert places(site) == [place]


@cases("options, layout", {"its own subscriptions": ("", "maildir++"), "the user's": ("subscriptions=user", "fs")})
def test_dovecot_shows_what_a_site_script_files_in_a_public_folder(site, servers, options, layout):
    public = site.mailbox("public")
    site.configure(folders_separator="/", folders_public=f"Public/ = {public} layout={layout} {options}")
    site_script(site, 'fileinto :flags "Work" "Public/News/Old";')
    site.deliver()
    place = by_version({"location": f"maildir:{public}:LAYOUT={layout}"},
                       {"mail_path": public, "mailbox_list_layout": layout})
    site.mailbox().mkdir(exist_ok=True)
    reader = Reader(site, servers, namespaces({**SLASH, "public": {
        "type": "public", "separator": "/", "prefix": "Public/", "subscriptions": "no" if options else "yes",
        **place}}))
    assert reader.mail("mailbox", "Public/*") == [("Public/News/Old", "Work")]
    assert reader.folders("-s") == ["Public/News/Old"]


@cases("users, name, place", {
    "nobody is allowed": ("", "Public/News", "joe"),
    "others are allowed": ("users=ann users=*@example.net", "Public/News", "joe"),
    "by address": ("users=ann users=*@EXAMPLE.com", "Public/News", "public/.News"),
    "by login": ("users=joe", "Public.News", "public/.News"),
    "with the other separator": ("", "Public.News", "joe"),
    "the namespace itself": ("users=*", "Public", "joe"),
    "a prefix without a path": ("users=*", "Shared/ann/News", "joe"),
    "only a similar name": ("", "Publicity", "joe/.Publicity"),
})
def test_a_user_stores_in_a_public_folder_only_if_allowed_and_never_in_a_twin(plain_site, users, name, place):
    plain_site.configure(folders_public=f"Public/ = mail/public {users}, Shared/")
    plain_site.deliver(None, "-m", name)
    script(plain_site, f'fileinto :create "{name}";')
    plain_site.deliver()
    assert places(plain_site) == [place, place]


@pytest.mark.parametrize("step", [1, -1], ids=["listed last", "listed first"])
def test_the_longest_public_prefix_wins(plain_site, step):
    spaces = ["Public/ = mail/public users=*", "Public/Sales/ = mail/sales users=*"]
    plain_site.configure(folders_public=", ".join(spaces[::step]))
    for name in "Public/Sales/Leads", "Public/News":
        plain_site.deliver(None, "-m", name)
    assert places(plain_site) == ["public/.News", "sales/.Leads"]


def test_a_detail_names_no_public_folder(site):
    site.configure(folders_public="Public/ = mail/public users=*")
    site.user("joe", doorstepDetailFolders="create")
    site.deliver(to="joe+Public.News@example.com")
    assert places(site) == ["joe"]


def test_a_public_path_is_a_template_over_the_entry(site):
    site.configure(folders_public="Public/ = mail/{ou}/public users=*")
    site.user("joe", ou="sales")
    site.deliver(None, "-m", "Public/News")
    assert places(site) == ["sales/public/.News"]


def test_an_entry_without_what_the_control_path_needs_defers(site):
    site.configure(mailbox_control="mail/control/{ou}")
    site.defers("mailbox.control")


@cases("key, value, complaint", {
    "a long separator": ("folders.separator", "::", "one punctuation mark"),
    "a prefix without its separator": ("folders.public", "Public = /srv", "such as Public/"),
    "an unknown option": ("folders.public", "Public/ = /srv index=/x", "index=/x"),
    "Dovecot's variables": ("folders.public", "Public/ = /srv/%d", "without $ or %"),
    "an inbox outside": ("mailbox.inbox", "../x", "directory in the mailbox"),
    "a name in Latin-1": ("quota.ignore", "Gel\udcf6scht", "save the file as UTF-8"),
    "too much grace": ("quota.grace", "200%", "percentage"),
    "extra room without a size": ("quota.extra", "Trash", "Trash = 100M"),
})
def test_a_bad_key_defers_and_says_what_is_wrong(plain_site, key, value, complaint):
    plain_site.defers(complaint, None, "-o", f"{key}={value}")


@pytest.mark.parametrize("kind", ["mdbox", "sdbox"])
@cases("path, store", {
    "in its place": ("mail/{uid}", ""),
    "above it": ("mail/{uid}/Maildir", ""),
    "beside it": ("mail/{uid}/Maildir", "mdbox"),
})
def test_a_mailbox_in_dovecots_own_format_defers(plain_site, servers, kind, path, store):
    site, place = plain_site, plain_site.mailbox() / store
    place.mkdir(parents=True)
    doveadm(servers, place, "save", data=b"Subject: old\n\n",
            settings=by_version([f"mail_location={kind}:{place}"], [f"mail_driver={kind}"]))
    before = sorted(site.mailbox().rglob("*"))
    site.mailbox("").chmod(0o755)
    site.configure(mailbox_path=path)
    site.defers("mdbox or sdbox")
    assert "mdbox or sdbox" in site.run("explain", "-d", "joe@example.com").output
    assert "mdbox or sdbox" in site.run("check", "--entries").output
    assert sorted(site.mailbox().rglob("*")) == before


def test_explain_says_when_it_would_create_the_mailbox(site):
    note = f"would create the mailbox {site.mailbox()}"
    assert note in site.run("explain", "-d", "joe@example.com").output and not site.mailbox().exists()
    site.deliver()
    assert "would create" not in site.run("explain", "-d", "joe@example.com").output


def test_explain_names_a_folder_as_its_reader_does(site):
    site.configure(folders_separator="/", folders_escape="^")
    (action,) = site.json("explain", "-d", "joe@example.com", "-m", "a/b.c")[1]["actions"]
    assert (action["folder"], action["path"]) == ("a/b.c", f"{site.mailbox()}/.a.b^2ec")


def pauses(site):
    """How often a delivery pauses for a lock."""
    trace = site.folder / "trace"
    assert "dovecot-uidlist.lock" in site.deliver(through=["strace", "-o", trace, "-e", "poll,ppoll"])
    return len(re.findall(r"poll\(NULL", trace.read_text()))


def test_a_held_lock_is_waited_for_once_whatever_the_keywords_and_folders(plain_site):
    script(plain_site, 'addflag ["a", "b", "c", "\\\\Seen"]; fileinto "Work"; keep;')
    locks = [plain_site.mailbox() / folder / "dovecot-uidlist.lock" for folder in (".Work", "")]
    for lock in locks:
        lock.parent.mkdir(parents=True, exist_ok=True)
        lock.touch()
    assert pauses(plain_site) <= 2000 // 5
    assert pauses(plain_site) == 0
    assert [path.name[-4:] for path in plain_site.message_files()] == [":2,S"] * 4
    for lock in locks:
        os.utime(lock, (time.time() - 200,) * 2)
    assert "warning" not in plain_site.deliver()
    assert any(path.name.endswith(":2,Sabc") for path in plain_site.files())
