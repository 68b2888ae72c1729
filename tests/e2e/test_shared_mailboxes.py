"""The group and the mode of what is created, where several users need it."""

import os
import stat

import pytest

from harness.cases import cases
from harness.dovecot import doveadm
from harness.machine import require_root
from harness.site import asking

JOE, ANN, TEAM = 61002, 61004, 61010


@pytest.fixture
def site(plain_site):
    require_root()
    return plain_site


def as_user(user, *groups):
    return {"user": user, "group": user, "extra_groups": groups}


def make_shared(site, mode):
    site.mailbox().mkdir()
    os.chown(site.mailbox(), JOE, TEAM)
    site.mailbox().chmod(mode)


def rights(path):
    return stat.S_IMODE(path.stat().st_mode), path.stat().st_gid


@cases("mode, groups, directories, kind", {
    "set-group-id": (0o2770, [TEAM], 0o2770, "maildir"),
    "set-group-id, by one who is not in the group": (0o2770, [], 0o2770, "maildir"),
    "open to others too": (0o775, [TEAM], 0o770, "count"),
})
def test_all_that_is_new_in_a_shared_maildir_is_the_groups_and_nobody_elses(site, mode, groups, directories, kind):
    make_shared(site, mode)
    site.configure(quota_kind=kind)
    site.user("joe", doorstepMdnPolicy="always", mailQuota="1M", mailSieveRuleSource="broken")
    site.deliver(asking(), "-m", "Work", **as_user(JOE, *groups))
    made = list(site.mailbox().rglob("*"))
    assert {"subscriptions", "dovecot-keywords", "doorstep-state"} <= {path.name for path in made}
    for path in made:
        assert rights(path) == (directories if path.is_dir() else 0o660, TEAM), path


def test_another_member_delivers_to_a_shared_maildir_and_reads_all_of_it(site, servers):
    make_shared(site, 0o2770)
    site.user("joe", doorstepMdnPolicy="always", mailQuota="1M")
    for number, user in enumerate([JOE, ANN]):
        line = site.deliver(asking(Subject=number), "-m", "Work", **as_user(user, TEAM))
        assert "warning" not in line and "mdn=sent" in line
    assert len(doveadm(servers, site.mailbox(), "fetch", "hdr.subject", "all", user=TEAM)) == 2


def test_a_group_that_cannot_be_given_the_copy_is_logged_and_no_other_gets_it(site):
    make_shared(site, 0o770)
    assert "not_shared=" in site.deliver(**as_user(JOE))
    assert {rights(path)[0] for path in site.mailbox().rglob("*")} == {0o700, 0o600}


def test_a_maildir_that_its_group_may_only_read_gets_private_files(site):
    make_shared(site, 0o2750)
    site.deliver(**as_user(JOE, TEAM))
    assert rights(site.files()[0])[0] == 0o600


@pytest.mark.parametrize("name", ["subscriptions", "maildirsize", ".Work/dovecot-keywords"])
def test_a_replaced_file_keeps_its_group_and_mode(site, name):
    site.user("joe", doorstepMdnPolicy="always", mailQuota="1M")
    (site.mailbox() / ".Work").mkdir(parents=True)
    path = site.mailbox() / name
    path.touch(0o644)
    os.chown(path, 0, TEAM)
    site.deliver(asking(), "-m", "Play" if name == "subscriptions" else "Work")
    assert path.read_text() and rights(path) == (0o644, TEAM)


@cases("path, domain_from", {
    "template": ("mail/{mailLocalAddress.domain}/{uid}", "path"),
    "template with an end": ("mail/{mailLocalAddress.domain}/{uid}/Maildir", "path"),
    "home directory": ("{homeDirectory}/Maildir", "home"),
})
@pytest.mark.parametrize("started_as", ["root", "the user"])
def test_users_with_their_own_uids_share_the_domains_folder_and_not_their_own(site, path, domain_from, started_as):
    site.configure(mailbox_path=path, mailbox_control="mail/control/{mailLocalAddress.domain}/{uid}")
    domain = site.mailbox("example.com")
    for name, user in ("joe", JOE), ("ann", ANN):
        site.user(name, uidNumber=user, gidNumber=user, homeDirectory=domain / name, mailQuota="1M")
        site.run("explain", "-d", f"{name}@example.com")
        assert not (domain / name).exists() and domain.exists() == (name == "ann")
        site.deliver(to=f"{name}@example.com", **(as_user(user) if started_as == "the user" else {}))
        assert rights(domain / name) == (0o700, user)
    assert rights(domain)[0] == 0o1777
    assert domain.stat().st_uid == (0 if (started_as, domain_from) == ("root", "path") else JOE)


def test_with_one_account_the_domains_folder_is_private(site):
    site.configure(mailbox_path="mail/{mailLocalAddress.domain}/{uid}", mailbox_user=f"{JOE}:{JOE}")
    site.deliver()
    assert rights(site.mailbox("example.com")) == (0o700, JOE)


def test_check_names_a_domains_folder_that_one_user_has_to_themselves(site):
    site.configure(mailbox_path="mail/{mailLocalAddress.domain}/{uid}")
    site.user("joe", uidNumber=JOE, gidNumber=JOE)
    site.mailbox("example.com").mkdir(0o700)
    os.chown(site.mailbox("example.com"), ANN, ANN)
    assert f"{site.mailbox('example.com')} is private to user {ANN}" in site.run("check", "--entries").output
