"""A recipient controls their home, their Maildir, their environment and their entry, and gains nothing."""

import os
import shutil

import pytest

from harness.cases import cases
from harness.machine import require_root, run
from harness.site import asking, message

VMAIL, JOE, ANN = 61001, 61002, 61004
SECRET = b"0 ann-secret\n"


@pytest.fixture(autouse=True)
def as_root():
    require_root()


class Neighbours:
    """Joe is up to something. Ann has a mailbox that Doorstep, when it is not run as Joe, can write to."""

    def __init__(self, site, mode):
        self.site, self.home, self.anns = site, site.mailbox(), site.mailbox("ann") / "Maildir"
        self.maildir, self.secret = self.home / "Maildir", self.anns / "cur/secret"
        self.options = {"user": JOE, "group": JOE, "extra_groups": []} if mode == "as joe" else {}
        self.identity = {"uidNumber": JOE, "gidNumber": JOE} if mode == "from root to joe" else {}
        site.configure(mailbox_path="mail/{uid}/Maildir", sieve_path="mail/{uid}/script",
                       mailbox_user=f"{VMAIL}:{VMAIL}" if mode == "as a shared account" else None)
        for maildir in self.maildir, self.anns:
            for name in "tmp", "new", "cur":
                (maildir / name).mkdir(parents=True)
        self.secret.write_bytes(SECRET)
        for name, owner in ("joe", JOE), ("ann", ANN):
            run("chown", "-R", f"{owner}:{VMAIL}", site.mailbox(name))
            run("chmod", "-R", "g+w,o=", site.mailbox(name))
        (site.folder / "mail").chmod(0o755)

    def plant(self, name, kind, target):
        path = self.home / name
        shutil.rmtree(path, ignore_errors=True)
        {"link": os.symlink, "hard link": os.link, "fifo": lambda _, path: os.mkfifo(path, 0o666)}[kind](target, path)
        if kind != "hard link":
            os.lchown(path, JOE, JOE)

    def attempt(self, *arguments, **attributes):
        """A delivery that touches every kind of file. Ann's stay as they were, and unknown."""
        def anns_files():
            return {path: path.is_file() and path.read_bytes() for path in self.site.mailbox("ann").rglob("*")}

        self.site.user("joe", **{"homeDirectory": self.home, "doorstepMdnPolicy": "always", "mailQuota": "1M",
                                 **self.identity, **attributes})
        before = anns_files()
        result = self.site.attempt(asking(), "-v", *arguments, **self.options)
        assert result.code in (0, 75) and anns_files() == before
        assert result.code == 75 or " status=2.0.0 " in result.output, result.output
        written = [path.read_bytes() for path in self.home.rglob("*")
                   if path.is_file() and not path.samefile(self.secret)]
        assert not any(b"ann-secret" in seen for seen in [
            result.output.encode(), *written, *(sent.raw for sent in self.site.sent())])
        return result


@pytest.fixture(params=["as root", "from root to joe", "as joe", "as a shared account"])
def world(request, plain_site):
    return Neighbours(plain_site, request.param)


def test_without_a_trick_the_mail_arrives(world):
    result = world.attempt("-m", "Work")
    assert result.code == 0 and "mdn=sent" in result.output and "warning" not in result.output


@pytest.mark.parametrize("name, target, code", [
    ("Maildir", "", 75), ("Maildir/tmp", "tmp", 75), ("Maildir/new", "new", 75), ("Maildir/.Work", "", 0),
    ("Maildir/doorstep-state", "", 0)])
def test_a_link_to_anothers_directory_is_not_followed(world, name, target, code):
    world.plant(name, "link", world.anns / target)
    assert world.attempt("-m", "Work").code == code


def test_a_link_to_the_users_own_directory_is_followed(world):
    world.maildir.rename(world.home / "Elsewhere")
    world.plant("Maildir", "link", "Elsewhere")
    assert world.attempt().code == 0 and world.site.files(folder="Elsewhere")


@cases("path, mode, code", {
    "through one that only root can write to": ("mail/{uid}/link/box", 0o755, 0),
    "through one that its group can write to": ("mail/{uid}/link/box", 0o775, 75),
    "no further than that": ("mail/{uid}/link", 0o755, 75),
})
def test_a_users_link_leads_to_roots_directory_and(plain_site, path, mode, code):
    world = Neighbours(plain_site, "as a shared account")
    volume = plain_site.folder / "volume"
    for name in "box", "tmp", "new", "cur":
        (volume / name).mkdir(parents=True)
        os.chown(volume / name, VMAIL, VMAIL)
    volume.chmod(mode)
    world.plant("link", "link", volume)
    plain_site.configure(mailbox_path=path)
    assert world.attempt().code == code


def test_a_link_that_root_made_is_followed(plain_site):
    volume = plain_site.folder / "volume"
    volume.mkdir()
    os.chown(volume, VMAIL, VMAIL)
    os.chown(plain_site.folder / "mail", JOE, JOE)
    plain_site.mailbox().symlink_to(volume)
    plain_site.deliver(user=VMAIL)
    assert plain_site.only_stored()


def test_an_entry_that_names_anothers_mailbox_as_its_store_gets_its_script_but_no_mail(plain_site):
    plain_site.configure(mailbox_user=f"{VMAIL}:{VMAIL}")
    plain_site.user("old")
    plain_site.deliver(message(body="ann-secret"), to="old@example.com")
    old = plain_site.mailbox("old")
    (old / "script").write_text('require "fileinto"; fileinto "Work";')
    (old / "script").chmod(0o640)
    os.chown(old / "script", 0, VMAIL)
    plain_site.user("joe", mailMessageStore=old, mailSieveRuleSource=f"file:{old}/script",
                    mailAutoReplyText=f"file:{plain_site.files('old')[0]}")
    assert "belongs to another" in plain_site.deliver() and plain_site.stored("old", ".Work") and not plain_site.sent()
    for name in "dovecot-uidlist", ".Work/dovecot.index.cache", "text":
        (old / name).write_text("Away.")
        plain_site.user("joe", mailMessageStore=old, mailAutoReplyText=f"file:{old}/{name}")
        assert ("reply=sent" if name == "text" else "belongs to another") in plain_site.deliver()


@pytest.mark.parametrize("kind", ["link", "hard link", "fifo"])
@pytest.mark.parametrize("name", ["script", "Maildir/maildirsize", "Maildir/maildirsize.pending",
                                  "Maildir/doorstep-sieve.log", "Maildir/dovecot-keywords", "Maildir/subscriptions"])
def test_a_planted_file_is_neither_read_nor_written_nor_waited_for(world, name, kind):
    (world.home / "script").write_text("broken")
    (world.home / name).unlink(missing_ok=True)
    world.plant(name, kind, world.secret)
    assert world.attempt(*(["-m", "Work"] if name.endswith("subscriptions") else [])).code == 0


@pytest.mark.parametrize("setting", ["mailAutoReplyText", "mailSieveRuleSource"])
@pytest.mark.parametrize("trick", ["plain", "dots", "link", "hard link", "home", "root as home", "linked home"])
def test_an_entry_cannot_have_anothers_file_read(world, setting, trick):
    path = {"dots": f"{world.home}/../ann/Maildir/cur/secret", "link": world.home / "text",
            "hard link": world.home / "text"}.get(trick, world.secret)
    home = {"home": world.anns, "root as home": world.site.folder, "linked home": world.home / "text"}
    world.plant("text", trick if "link" in trick.split() else "link", world.anns if trick in home else world.secret)
    result = world.attempt(**{setting: f"file:{path}", "homeDirectory": home.get(trick, world.home)})
    assert result.code == 0 and ("reply=failed" in result.output or "sieve_error" in result.output)


@pytest.mark.parametrize("key", [None, "outbound_srs_secret_file", "directory_password_file", "news_password_file",
                                 "directory_keytab", "directory_key_file"])
@pytest.mark.parametrize("place", ["home", "text folder"])
def test_an_entry_cannot_have_the_sites_secrets_read(plain_site, key, place):
    secret = plain_site.folder / "secret"
    secret.write_bytes(SECRET)
    secret.chmod(0o640)
    os.chown(secret, VMAIL if key else 0, VMAIL)
    plain_site.configure(mailbox_user=f"{VMAIL}:{VMAIL}", **({key: secret} if key else {}),
                         site_text_folders=plain_site.folder if place == "text folder" else None)
    plain_site.user("joe", homeDirectory=plain_site.folder if place == "home" else None,
                    mailAutoReplyText=f"file:{secret}")
    assert ("site's secrets" if key else "private to root") in plain_site.deliver() and not plain_site.sent()


@cases("account, where, is_shared, is_read", {
    "in the home": (VMAIL, "home", False, True),
    "in the Maildir": (VMAIL, "mail/joe", False, True),
    "in a text folder": (VMAIL, "texts", True, True),
    "anywhere else": (VMAIL, "texts", False, False),
    "in another's mailbox that is a text folder": (VMAIL, "mail/ann", True, True),
    "in another's mailbox": (VMAIL, "mail/ann", False, False),
    "as root, in the Maildir": (None, "mail/joe", False, False),
    "as root, in a text folder": (None, "texts", True, False),
})
def test_whether_an_entrys_file_is_read(plain_site, account, where, is_shared, is_read):
    place = plain_site.folder / where
    (place / "cur").mkdir(parents=True)
    (place / "text").write_text("Away.")
    run("chown", "-R", account or 0, place)
    plain_site.configure(mailbox_user=account and f"{account}:{account}",
                         site_text_folders=place if is_shared else None)
    plain_site.user("joe", homeDirectory=plain_site.folder / "home", mailAutoReplyText=f"file:{place}/text")
    assert ("reply=sent" if is_read else "reply=failed") in plain_site.deliver()


@cases("login", {
    "dots first": "../mail/ann",
    "dots last": "ann/Maildir/..",
    "two values": ["joe", "ann"],
})
def test_an_attribute_cannot_climb_into_anothers_path(world, login):
    assert world.attempt(uid=login).code == 75


def test_the_site_can_ignore_an_entrys_own_store(world):
    assert world.attempt("-o", "attributes.store=", mailMessageStore=world.anns).code == 0


def test_as_joe_no_store_and_no_environment_reaches_anns_mail(plain_site):
    world = Neighbours(plain_site, "as joe")
    world.options["env"] = {"HOME": str(world.anns.parent), "TMPDIR": str(world.anns / "tmp"), "USER": "ann"}
    assert world.attempt(mailMessageStore=world.anns).code == 75
    assert world.attempt("-d", "who@example.com", "-o", "site.unknown_recipient=home").code == 75


@pytest.mark.parametrize("kind", ["uid", "gid"])
def test_a_set_uid_or_set_gid_copy_refuses_to_run(plain_site, kind):
    plain_site.defers("set-uid", through=["setpriv", "--clear-groups", f"--r{kind}={JOE}", f"--e{kind}={ANN}"])


def test_sendmail_runs_as_the_mail_account_without_roots_groups(plain_site):
    plain_site.configure(mailbox_user=f"{VMAIL}:{VMAIL}")
    plain_site.user("joe", mailForwardingAddress="ann@example.net")
    plain_site.before_sendmail('{ id -u; id -ru; id -G; } >"$outbox/seen"')
    plain_site.deliver(message(), extra_groups=[0, 4])
    assert (plain_site.folder / "outbox/seen").read_text().split() == [str(VMAIL)] * 3


def test_root_becomes_the_entrys_owner(site):
    site.user("joe", uidNumber=61002, gidNumber=61003, homeDirectory=site.mailbox())
    site.configure(mailbox_path=None)
    site.deliver()
    (file,) = site.files(folder="Maildir")
    assert (file.stat().st_uid, file.stat().st_gid) == (61002, 61003)


@cases("settings, owner", {
    "other attributes": ({"attributes_uid": "mailUid, uidNumber", "attributes_gid": "mailGid"}, (61005, 61006)),
    "a fixed group": ({"attributes_gid": "", "defaults_gid": 61007}, (61002, 61007)),
    "no default attributes": ({"directory_default_attributes": "no", "attributes_address": "mailLocalAddress"},
                              (61002, 61003)),
})
def test_uid_and_gid_are_settings(plain_site, settings, owner):
    plain_site.user("joe", uidNumber=61002, gidNumber=61003, mailUid=61005, mailGid=61006)
    plain_site.configure(**settings)
    plain_site.deliver()
    assert [(file.stat().st_uid, file.stat().st_gid) for file in plain_site.files()] == [owner]


def test_a_fixed_group_alone_makes_nobody_an_owner(plain_site):
    plain_site.configure(defaults_gid=61007)
    plain_site.user("joe", mailForwardingAddress="ann@example.net")
    plain_site.deliver()


def test_the_sites_account_comes_first(site):
    site.user("joe", uidNumber=61002, gidNumber=61002)
    site.configure(mailbox_user="nobody")
    site.deliver()
    assert site.files()[0].stat().st_uid == 65534


@pytest.mark.parametrize("uid, gid", [(0, 5), (5, 0), (-1, 5), (4294967295, 5),
                                      (4294967296, 5), ("root", 5), (5, None)])
def test_an_entry_cannot_keep_root(site, uid, gid):
    site.user("joe", uidNumber=uid, gidNumber=gid)
    site.defers("uidNumber")


def test_root_follows_no_path_from_the_directory(site):
    site.user("joe", mailMessageStore=site.mailbox("x"))
    site.defers("root does not follow")
    site.user("joe", homeDirectory=site.mailbox("x"))
    site.configure(mailbox_path=None)
    site.defers("root does not follow")
