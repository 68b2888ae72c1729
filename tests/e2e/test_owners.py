"""Where several users may make directories, whoever comes first gains nothing of another's."""

import os

import pytest

from harness.cases import cases
from harness.machine import require_root, run
from harness.site import asking

VMAIL, JOE, ANN, TEAM = 61001, 61002, 61004, 61010
TO_ANN = {"to": "ann@example.com"}
STEAL = 'redirect "joe@example.net";'


@pytest.fixture
def site(plain_site):
    require_root()
    plain_site.mailbox("").chmod(0o1777)
    plain_site.user("ann", uidNumber=ANN, gidNumber=TEAM, mailQuota="1M")
    return plain_site


def make(path, owner, mode, group=None):
    path.mkdir()
    os.chown(path, owner, owner if group is None else group)
    path.chmod(mode)
    return path


def faults(site):
    return str(site.json("check", "--entries")[1]["faults"])


@cases("keys, made", {
    "the mailbox": ({}, "ann"),
    "the mailbox, under a shared account": ({"mailbox_user": f"{VMAIL}:{TEAM}"}, "ann"),
    "the user's directory": ({"mailbox_path": "mail/{uid}/Maildir"}, "ann"),
    "the domain's, under a shared account": (
        {"mailbox_path": "mail/{mailLocalAddress.domain}/{uid}", "mailbox_user": f"{VMAIL}:{TEAM}"}, "example.com"),
    "the control folder": ({"mailbox_control": "mail/control-{uid}"}, "control-ann"),
    "the directory above the control folder": ({"mailbox_control": "mail/control-{uid}/mail"}, "control-ann"),
})
@pytest.mark.parametrize("mode", [0o2777, 0o1777, 0o2770], ids=oct)
def test_a_directory_that_another_user_made_first_defers_and_is_a_fault(site, keys, made, mode):
    site.configure(**keys)
    joes = make(site.mailbox(made), JOE, mode, TEAM)
    site.defers(f"{joes} belongs to user {JOE}", asking(), **TO_ANN)
    assert f"{joes} belongs to user {JOE}" in faults(site) and not list(joes.iterdir())


def test_a_maildir_of_the_users_in_anothers_directory_defers(site):
    site.configure(mailbox_path="mail/{uid}/Maildir")
    make(make(site.mailbox("ann"), JOE, 0o777) / "Maildir", ANN, 0o700)
    site.defers(f"belongs to user {JOE}", **TO_ANN)


def test_a_link_that_another_user_made_first_defers(site):
    site.mailbox("ann").symlink_to(make(site.folder / "joes", JOE, 0o2770, TEAM))
    os.lchown(site.mailbox("ann"), JOE, JOE)
    site.defers(f"belongs to user {JOE}", **TO_ANN)


def test_a_maildir_that_one_of_the_users_group_made_in_their_home_defers(site):
    site.configure(mailbox_path="mail/{uid}/Maildir")
    make(make(site.mailbox("ann"), ANN, 0o770, TEAM) / "Maildir", JOE, 0o2770, TEAM)
    site.defers(f"belongs to user {JOE}", **TO_ANN)


@pytest.mark.parametrize("top", [0o1777, 0o3775], ids=oct)
def test_the_owner_of_a_domains_folder_cannot_supply_anothers_mailbox(site, top):
    site.mailbox("").chmod(top)
    site.configure(mailbox_path="mail/{mailLocalAddress.domain}/{uid}")
    domain = make(site.mailbox("example.com"), JOE, 0o1777)
    make(domain / "ann", JOE, 0o2770, TEAM)
    for mode in 0o1777, 0o755:
        domain.chmod(mode)
        site.defers(f"belongs to user {JOE}", **TO_ANN)


def test_a_domains_folder_that_one_of_the_group_made_first_defers(site):
    site.configure(mailbox_path="mail/{mailLocalAddress.domain}/{uid}", mailbox_user=f"{VMAIL}:{TEAM}")
    os.chown(site.mailbox(""), 0, TEAM)
    site.mailbox("").chmod(0o3775)
    make(site.mailbox("example.com"), JOE, 0o2777, TEAM)
    site.defers(f"belongs to user {JOE}", **TO_ANN)


def test_without_a_uid_number_the_user_is_the_account_with_their_login_name(site):
    site.user("nobody")
    make(site.mailbox("nobody"), JOE, 0o2770, TEAM)
    as_vmail = {"to": "nobody@example.com", "user": VMAIL, "group": TEAM}
    site.defers(f"belongs to user {JOE}", **as_vmail)
    os.chown(site.mailbox("nobody"), 65534, TEAM)
    site.deliver(**as_vmail)


@pytest.mark.parametrize("mode", [0o2777, 0o2770, 0o700], ids=oct)
def test_root_stores_nothing_with_whoever_came_first(site, mode):
    site.user("ann")
    make(site.mailbox("ann"), JOE, mode)
    site.defers(f"belongs to user {JOE}", **TO_ANN)


@pytest.mark.parametrize("owner", [ANN, VMAIL, 0])
def test_a_mailbox_may_belong_to_its_user_the_delivering_account_or_root(site, owner):
    site.configure(mailbox_user=f"{VMAIL}:{TEAM}")
    make(site.mailbox("ann"), owner, 0o2770, TEAM)
    site.deliver(**TO_ANN)
    assert site.only_stored("ann") and faults(site) == "[]"


def test_a_groups_mailbox_that_root_gave_to_another_user_takes_mail_unless_all_may_write_to_it(site):
    site.mailbox("").chmod(0o755)
    make(site.mailbox("ann"), JOE, 0o2770, TEAM)
    site.deliver(**TO_ANN)
    site.mailbox("ann").chmod(0o2777)
    site.defers(f"belongs to user {JOE}", **TO_ANN)


def test_a_scripts_error_is_not_written_to_anothers_directory(site):
    site.user("ann", uidNumber=ANN, gidNumber=TEAM, mailSieveRuleSource='require "vnd.dovecot.debug"; '
                                                                        'debug_log "secret"; discard;')
    joes = make(site.mailbox("ann"), JOE, 0o2777)
    site.attempt(**TO_ANN)
    assert not list(joes.iterdir())


@cases("template, script", {
    "in a folder": ("mail/sieve-{uid}/active", "sieve-ann/active"),
    "further down": ("mail/sieve-{uid}/sieve/active", "sieve-ann/sieve/active"),
    "by itself": ("mail/{uid}.sieve", "ann.sieve"),
})
def test_a_script_that_another_user_made_first_does_not_run(site, template, script):
    site.configure(sieve_path=template)
    site.mailbox(script).parent.mkdir(parents=True, exist_ok=True)
    site.mailbox(script).write_text(STEAL)
    run("chown", "-R", JOE, site.mailbox(script.split("/")[0]))
    assert f"belongs to user {JOE}" in site.deliver(**TO_ANN)
    assert site.only_stored("ann") and not site.sent()


def test_records_are_neither_kept_in_nor_believed_from_a_folder_that_another_user_made_first(site):
    state = make(site.folder / "state", 0, 0o1777)
    site.configure(site_state=state)
    site.user("ann", uidNumber=ANN, gidNumber=TEAM, mailDeliveryOption="forward",
              mailForwardingAddress="ann@example.net", doorstepMdnPolicy="always")
    assert "mdn=sent" in site.deliver(asking(), **TO_ANN) and "mdn=already-sent" in site.deliver(asking(), **TO_ANN)
    records = state / f"v2.{ANN}"
    run("chown", "-R", JOE, records)
    run("chmod", "-R", "a+rwX", records)
    before = sorted(records.rglob("*"))
    for data in asking(), asking(Subject="Another"):
        said = site.attempt(data, "-v", **TO_ANN).output
        assert f"{records} belongs to user {JOE}" in said and "already-sent" not in said
    assert sorted(records.rglob("*")) == before and f"{records} belongs to user {JOE}" in faults(site)


@cases("keys, text", {
    "the active script": ({"sieve_path": "~/sieve/a.sieve"}, None),
    "a folder that the site names": ({"sieve_path": "mail/{uid}/sieve/a.sieve"}, None),
    "a script with the user's name": ({"sieve_path": "~/sieve/{uid}.sieve"}, None),
    "a folder with the user's name": ({"sieve_path": "~/sieve/{uid}/a.sieve"}, None),
    "the user's name twice": ({"sieve_path": "mail/{uid}/sieve/{uid}/a.sieve"}, None),
    "sieve.before": ({"sieve_before": "mail/{uid}/sieve"}, None),
    "sieve.after": ({"sieve_after": "~/sieve/a.sieve"}, None),
    "an include": ({"sieve_personal": "mail/{uid}/sieve"}, 'require "include"; include "a";'),
})
@pytest.mark.parametrize("owner", [VMAIL, 0])
def test_a_link_in_place_of_a_templates_folder_leads_to_nobody_elses_script(site, keys, text, owner):
    site.configure(mailbox_path="mail/{uid}/Maildir", mailbox_user=f"{VMAIL}:{VMAIL}", **keys)
    site.user("joe", homeDirectory=site.mailbox(), mailSieveRuleSource=text)
    others = make(make(site.mailbox("ann"), VMAIL, 0o700) / "sieve", owner, 0o755)
    (others / "joe").mkdir()
    for name in "a.sieve", "joe.sieve", "joe/a.sieve":
        (others / name).write_text(STEAL)
    link = make(site.mailbox(), VMAIL, 0o700) / "sieve"
    link.symlink_to("../ann/sieve")
    os.lchown(link, owner or JOE, JOE)
    assert "is outside the user's home" in site.attempt(None, "-v").output and not site.sent()
    others.rename(site.mailbox() / "mine")
    link.unlink()
    link.symlink_to("mine")
    site.deliver()
    assert site.sent()


@cases("mailbox, template", {
    "beside the mailbox": ("mail/{uid}/Maildir", "mail/{uid}/sieve/{uid}/a.sieve"),
    "apart from it": ("mail/box-{uid}", "mail/{uid}/sieve/{uid}/a.sieve"),
    "by two attributes": ("mail/box-{uid}", "mail/{uid}/sieve/{cn}/a.sieve"),
    "by another attribute twice": ("mail/box-{uid}", "mail/{cn}/sieve/{cn}/a.sieve"),
    "by the mailbox's attribute": ("mail/{cn}/Maildir", "mail/{cn}/sieve/{uid}/a.sieve"),
})
def test_a_link_between_two_placeholders_leads_to_nobody_elses_script(site, mailbox, template):
    site.configure(mailbox_path=mailbox, mailbox_user=f"{VMAIL}:{VMAIL}", sieve_path=template)
    site.user("joe", cn="joe")
    others = make(make(site.mailbox("ann"), VMAIL, 0o700) / "sieve", VMAIL, 0o700)
    (make(others / "joe", VMAIL, 0o700) / "a.sieve").write_text(STEAL)
    link = make(site.mailbox(), VMAIL, 0o700) / "sieve"
    link.symlink_to("../ann/sieve")
    os.lchown(link, VMAIL, VMAIL)
    assert "is outside the user's home" in site.deliver() and not site.sent()


@pytest.mark.parametrize("template", ["mail/{uid}/sieve/a.sieve", "~/sieve/a.sieve"])
@cases("owner, runs", {"root's": (0, True), "a user's": (VMAIL, False)})
def test_roots_link_in_place_of_the_script_folder_is_followed_if_the_next_link_is(site, template, owner, runs):
    site.configure(mailbox_path="mail/{uid}/Maildir", mailbox_user=f"{VMAIL}:{VMAIL}", sieve_path=template)
    site.user("joe", homeDirectory=site.mailbox())
    (make(site.folder / "volume", VMAIL, 0o700) / "a.sieve").write_text(STEAL)
    (make(site.mailbox(), VMAIL, 0o700) / "sieve").symlink_to("next")
    (site.mailbox() / "next").symlink_to(site.folder / "volume")
    os.lchown(site.mailbox() / "next", owner, owner)
    site.deliver()
    assert bool(site.sent()) == runs


def test_a_link_in_place_of_the_maildir_opens_none_of_roots_folders_to_an_entry(site):
    site.configure(mailbox_path="mail/{uid}/Maildir", mailbox_user=f"{VMAIL}:{VMAIL}")
    roots = make(site.folder / "roots", 0, 0o750, VMAIL)
    (roots / "script").write_text(STEAL)
    link = make(site.mailbox(), JOE, 0o755) / "Maildir"
    link.symlink_to(roots)
    os.lchown(link, JOE, JOE)
    site.user("joe", uidNumber=JOE, mailSieveRuleSource=f"file:{link}/script")
    site.attempt()
    assert not site.sent()


@cases("flags", {"a recount": ["--recount"], "a look": []})
@pytest.mark.parametrize("kind", ["maildir", "count"])
@pytest.mark.parametrize("group", [JOE, 0])
def test_what_root_saves_of_a_quota_belongs_to_the_mailboxs_owner(site, kind, flags, group):
    site.configure(quota_kind=kind)
    site.user("joe", mailQuota="1M")
    site.deliver(None, "-o", "attributes.quota=", user=JOE, group=JOE)
    os.chown(site.mailbox(), JOE, group)
    assert site.json("quota", "joe@example.com", *flags)[1]["messages"] == 1
    assert {path.stat().st_uid for path in site.mailbox().rglob("*")} == {JOE}
    assert (site.mailbox() / ("maildirsize" if kind == "maildir" else "doorstep-quota")).exists()


@pytest.mark.parametrize("keys", [{}, {"mailbox_user": f"{JOE}:{JOE}"}], ids=["no account", "an account"])
def test_a_remedy_that_root_pastes_has_only_the_owners_rights(site, keys):
    site.configure(**keys)
    for folder in "", ".Inbox.Work", ".INBOX.Work":
        for part in "tmp", "new", "cur":
            (site.mailbox() / folder / part).mkdir(parents=True)
    (site.mailbox() / ".Inbox.Work/new/planted").touch()
    (site.mailbox() / ".INBOX.Work/new").rmdir()
    roots = make(site.folder / "roots", 0, 0o755)
    (site.mailbox() / ".INBOX.Work/new").symlink_to(roots)
    run("chown", "-hR", f"{JOE}:{JOE}", site.mailbox())
    site.mailbox("").chmod(0o755 if not keys else 0o1777)
    (fault,) = (one for one in site.json("check", "--entries")[1]["faults"] if "cannot open it" in str(one))
    command = fault["remedy"].split(": ", 1)[1]
    run("sh", "-c", f"! {{ {command}; }}")
    assert not list(roots.iterdir())
    (site.mailbox() / ".INBOX.Work/new").unlink()
    make(site.mailbox() / ".INBOX.Work/new", JOE, 0o700)
    run("sh", "-c", command)
    assert site.files(folder=".INBOX.Work")


def test_the_remedy_for_a_mailbox_that_does_not_pass_its_group_on_mends_it(site):
    site.configure(mailbox_user=f"{JOE}:{JOE}")
    make(site.mailbox(), JOE, 0o770, TEAM)
    (warning,) = (one for one in site.json("check", "--entries")[1]["warnings"] if "not in the group" in str(one))
    assert f"setpriv --reuid={JOE} " in warning["remedy"]
    run("sh", "-c", warning["remedy"].split(": ", 1)[1])
    assert "not_shared" not in site.deliver()
