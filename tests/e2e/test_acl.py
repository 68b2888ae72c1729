"""Shared and public folders: Doorstep stores where dovecot-lda with the acl plugin does."""

import os
import shutil

import pytest

from harness.cases import cases
from harness.dovecot import by_version
from harness.dovecot_site import VMAIL, Setup, block
from harness.machine import require_root, run
from harness.service import Service
from harness.site import SENDER, message

pytest_plugins = ["harness.moving"]

REQUIRE = 'require ["fileinto", "imap4flags", "variables", "envelope", "subaddress"];\n'
JOE = "user=joe@example.com"
# A folder's own lines, and its lines in the global file.
ACLS = [
    ([], []), ([f"{JOE} lrp"], []), ([f"{JOE} p"], []), ([f"{JOE} lrwsti"], []), ([f"{JOE} lrpws"], []),
    (["user=other@example.com lrp", "owner lrwstipekxa"], []), (["# all", "", "anyone lrp"], []),
    (["authenticated lrp", f"{JOE} lr"], []), (["anyone lrp", f"-{JOE} p"], []), (["-anyone p", f"{JOE} lrp"], []),
    (['"group=Post" lrp'], []), (["group=other lrp"], []), ([f"{JOE} lrp", "group-override=Post"], []),
    (["group=Post lr", "group=Post p"], []), ([], [f"{JOE} lrp"]), ([f"{JOE} lrp"], ["anyone lr"]),
    ([f"-{JOE} p"], ["anyone lrp"]), ([f"{JOE} lrp"], ["-anyone p"]), ([f"{JOE} lrp"], ["user=other lr"]),
]


def make_folder(path, *lines):
    for part in "tmp", "new", "cur":
        (path / part).mkdir(parents=True)
    if lines:
        (path / "dovecot-acl").write_text("".join(f"{line}\n" for line in lines))


def test_the_owner_sees_the_same_mail_after_the_import(moves):
    acl = by_version(block("plugin", "acl = vfile:@ROOT@/acl"), "acl_driver = vfile\nacl_global_path = @ROOT@/acl")
    moves.begin(Setup(separator="/", shared=True, public={}, plugins=["acl"], more=acl,
                      fields={"acl_groups": "%{ldap:mailboxFolder:x}"}, attrs="mailboxFolder=acl_groups"))
    mail, shared = moves.folder / "mail", "Shared/ann@example.com"
    ann, joe = mail / "example.com/ann/Maildir", mail / "example.com/joe"
    names = [shared, *(f"{space}/F{number}" for space in (shared, "Public") for number in range(len(ACLS)))]
    (moves.folder / "acl").write_text("".join(
        f"*/F{number} {line}\n" for number, (_, lines) in enumerate(ACLS) for line in lines))
    moves.dovecot.start()
    assert moves.imported() == (0, {})

    def outcome(deliver):
        for path in mail.iterdir():
            shutil.rmtree(path)
        make_folder(ann, f"{JOE} lrp")
        make_folder(joe / "Maildir")
        for number, (lines, _) in enumerate(ACLS):
            make_folder(ann / f".F{number}", *lines)
            make_folder(mail / f"public/.F{number}", *lines)
        (mail / "public/dovecot-acl").write_text("anyone lrp\n")
        (joe / ".dovecot.sieve").write_text(REQUIRE + "".join(
            rf'if header :is "subject" "{name}" {{ fileinto :flags "\\Seen \\Flagged" "{name}"; }}' for name in names))
        run("chown", "-R", f"{VMAIL}:{VMAIL}", mail)
        for name in names:
            deliver(message(Subject=name, Message_ID=None))
        stored = sorted((str(path.parent.parent), path.name.partition(":2,")[2])
                        for path in moves.site.message_files() if joe not in path.parents)
        seen = moves.dovecot.doveadm("fetch", "-u", "ann@example.com", "mailbox hdr.subject", "all")
        return stored, len(moves.site.message_files()), sorted(seen)

    theirs = outcome(lambda data: moves.dovecot.deliver(data, "-f", SENDER, "-d", "joe@example.com"))
    assert outcome(moves.site.deliver) == theirs
    assert 0 < len(theirs[0]) < len(names) == theirs[1] and ["F1", f"{shared}/F1"] in theirs[2]


@pytest.fixture
def desk(site):
    site.configure(folders_acl="yes", folders_shared="Shared/", folders_public="Public/=mail/public")
    site.user("desk", mailLocalAddress=["desk@example.com", "help@example.com"])
    make_folder(site.mailbox("desk"))
    for name in "desk", "public":
        make_folder(site.mailbox(name) / ".Open", "user=joe lrp")
    return site


def files_into(site, name, **attributes):
    site.user("joe", mailSieveRuleSource=REQUIRE + 'if envelope :detail :matches "to" "*" { set "d" "${1}"; }'
              f'fileinto "{name}";', **attributes)


@cases("name, detail, box", {
    "nothing": ("Shared/desk/Open", "x", "desk"), "the folder": ("Shared/desk/${d}", "Open", "desk"),
    "the owner": ("Shared/${d}", "desk/Open", None), "the owner's end": ("Shared/des${d}/Open", "k", None),
    "the whole name": ("${d}", "Shared/desk/Open", None), "a public name": ("${d}", "Public/Open", None),
    "a public folder": ("Public/${d}", "Open", "public"), "a new folder": ("Shared/desk/Open/${d}", "x", None)})
def test_an_acl_counts_when_the_sender_chose(desk, name, detail, box):
    files_into(desk, name)
    desk.deliver(to=f"joe+{detail}@example.com")
    (copy,) = desk.message_files()
    assert copy.parent.parent == (desk.mailbox(box) / ".Open" if box else desk.mailbox())


def test_the_service_and_explain_find_the_owner_too(desk, start):
    files_into(desk, "Shared/desk@example.com/Open")
    assert "mail/desk/.Open" in desk.run("explain", "-d", "joe@example.com").output
    assert start(Service, desk).lmtp().deliver().startswith("250") and desk.only_stored("desk", ".Open")


def test_a_detail_names_no_shared_folder(desk):
    desk.deliver(None, "-m", "Shared/desk/Open", to="joe+Shared/desk/Open@example.com")
    desk.deliver(None, "-o", "defaults.detail_folders=create", to="joe+Shared/desk/Open@example.com")
    assert len(desk.stored()) == 2


def test_the_quota_is_the_owners_and_so_is_its_warning(desk):
    desk.user("desk", mailQuota=10000)
    files_into(desk, "Shared/desk/Open", mailQuota=5000)
    desk.deliver(message(body="x" * 9000 + "\n"))
    assert desk.only_stored("desk", ".Open") and b"mailbox of desk@example.com" in desk.only_stored("desk")
    assert "owner is full" in desk.deliver(message(body="x" * 2000 + "\n")) and desk.only_stored()


@cases("owner, attributes", {
    "unknown": ("nobody", {}), "disabled": ("desk", {"doorstepStatus": "disabled"}),
    "elsewhere": ("desk", {"mailHost": "other.example.com"}), "named with a detail": ("desk+x", {})})
def test_the_inbox_gets_the_copy_if_the_owner_is(desk, owner, attributes):
    desk.user("desk", **attributes)
    files_into(desk, f"Shared/{owner}/Open")
    assert "sieve_error" in desk.deliver() and desk.only_stored()


def test_another_name_of_the_owner_does_not_get_round_the_global_file(desk):
    (desk.folder / "acl").write_text("Shared/desk@example.com/* anyone lr\n")
    desk.configure(folders_acl=desk.folder / "acl")
    files_into(desk, "Shared/HELP/Open")
    assert "no ACL lets" in desk.deliver() and desk.only_stored()


def test_a_damaged_file_gives_no_rights(desk):
    (desk.mailbox("desk") / ".Open/dovecot-acl").write_text("anyone lrp\n-usr=joe p\n")
    files_into(desk, "Shared/desk/Open")
    assert "no ACL" in desk.deliver() and desk.only_stored()


def test_no_copy_is_stored_that_its_owner_could_not_read(desk):
    require_root()
    os.chown(desk.mailbox("desk") / ".Open", VMAIL, VMAIL)
    files_into(desk, "Shared/desk/Open")
    assert "could not read" in desk.deliver() and desk.only_stored()
