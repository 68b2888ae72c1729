"""One LMTP transaction with many recipients: their lookups, their owners, and hard links."""

import contextlib
import os
import pathlib
import re

import pytest

from harness.disk import Disk
from harness.hung_mount import HungMount
from harness.ldap_proxy import LdapProxy
from harness.machine import free_port, require_root, wait_for
from harness.service import Service, children, run_through, without_received
from harness.site import SENDER, message

TEAM = "ORCPT=rfc822;team@example.com"
NAMES = [f"user{number}" for number in range(12)]


def send(client, *names, data=None, parameters=TEAM):
    assert client.pipeline(*names, parameters=parameters) == ["250 2.1.5"] * len(names)
    client.send(data)
    assert client.replies(len(names)) == ["250 2.0.0"] * len(names)


def inode(site, name):
    (path,) = site.files(name)
    return path.stat().st_dev, path.stat().st_ino


@pytest.fixture
def team(site):
    for name in NAMES:
        site.user(name)
    site.configure(mailbox_hard_links="yes")
    return site


def test_pipelined_recipients_cost_one_search_and_the_odd_ones_their_own(site, slapd, start):
    proxy = start(LdapProxy, slapd)
    for name in NAMES:
        slapd.user(name)
    site.use(slapd, directory_uri=proxy.uri)
    client = start(Service, site).lmtp()
    send(client, *NAMES)
    assert proxy.searches == 1 and all(site.only_stored(name) for name in NAMES)
    assert client.pipeline("user1", "who", "user2+x", "a>b", "former", "USER3") == [
        "250 2.1.5", "550 5.1.1", "250 2.1.5", "501 5.5.4", "550 5.2.1", "250 2.1.5"]


def test_recipients_are_served_side_by_side_and_answered_in_order(site, start):
    site.user("first", mailForwardingAddress="first@example.net")
    site.user("second", mailForwardingAddress="second@example.net")
    site.before_sendmail('case "$*" in *first@*) until [ -e "$outbox/go" ]; do sleep 0.05; done; exit 75;; esac\n'
                         'touch "$outbox/go"')
    assert [reply[:3] for reply in start(Service, site).lmtp().deliver_to("first", "second")] == ["451", "250"]


@pytest.mark.parametrize("body", ["x\n", "line\n" * 50000], ids=["small", "spooled"])
def test_copies_with_the_same_bytes_are_one_file_that_each_quota_counts(team, start, body):
    for name in NAMES:
        team.user(name, mailQuota="1M")
    send(start(Service, team).lmtp(), *NAMES, data=message(body=body))
    expected = f"Return-Path: <{SENDER}>\nOriginal-Recipient: rfc822;team@example.com\n".encode() + message(body=body)
    stored = team.only_stored(NAMES[0])
    lines = stored.count(b"\n")
    assert without_received(stored) == expected
    assert len({inode(team, name) for name in NAMES}) == 1 and len(team.message_files()) == len(NAMES)
    for name in NAMES:
        assert team.only_stored(name) == stored
        assert team.files(name)[0].name.endswith(f",S={len(stored)},W={len(stored) + lines}")
        usage = (team.mailbox(name) / "maildirsize").read_text().splitlines()[1:]
        assert sum(int(line.split()[0]) for line in usage) == len(stored)


@pytest.mark.parametrize("key, parameters", [(None, TEAM), ("yes", "")], ids=["by default", "other bytes"])
def test_other_copies_are_files_of_their_own_with_delivered_to(team, start, key, parameters):
    team.configure(mailbox_hard_links=key)
    send(start(Service, team).lmtp(), "user0", "user1", parameters=parameters)
    for name in "user0", "user1":
        assert team.files(name)[0].stat().st_nlink == 1
        assert f"\nDelivered-To: {name}@example.com\n".encode() in team.only_stored(name)


def test_an_edit_a_shared_folder_and_another_file_system_get_a_copy(team, start):
    require_root()
    team.user("user1", mailSieveRuleSource='require "editheader"; addheader "X-Seen" "yes";')
    team.mailbox("user2").mkdir()
    team.mailbox("user2").chmod(0o770)
    team.mailbox("user4").mkdir()
    start(Disk, team.mailbox("user4"), megabytes=8)
    team.mailbox("user4").chmod(0o700)
    send(start(Service, team).lmtp(), *NAMES[:5])
    assert [team.files(name)[0].stat().st_nlink for name in NAMES[:5]] == [2, 1, 1, 2, 1]
    assert [b"X-Seen" in team.only_stored(name) for name in NAMES[:5]] == [False, True, False, False, False]
    assert team.only_stored("user4") == team.only_stored("user0")
    assert team.files("user2")[0].stat().st_mode & 0o060 and not team.files("user0")[0].stat().st_mode & 0o060


def test_an_entry_that_comes_twice_gets_one_link(team, start):
    send(start(Service, team).lmtp(), "user0", "user1", "user0", "user1+x")
    assert inode(team, "user0") == inode(team, "user1") and len(team.message_files()) == 2


@pytest.mark.parametrize("body", ["x\n", "line\n" * 50000], ids=["small", "spooled"])
def test_root_delivers_as_each_entrys_user_and_links_only_one_owners_copies(team, start, body):
    require_root()
    owners = {"user0": (61010, 61020), "user1": (61011, 61021), "user2": (61010, 61020)}
    for name, (uid, gid) in owners.items():
        team.user(name, uidNumber=uid, gidNumber=gid, doorstepQuotaMessages=1 if name == "user1" else 9)
    client = start(Service, team).lmtp()
    send(client, *owners, data=message(body=body))
    assert client.pipeline("user1", "joe") == ["552 5.2.2", "250 2.1.5"]
    for name, owner in owners.items():
        assert (team.files(name)[0].stat().st_uid, team.files(name)[0].stat().st_gid) == owner
    assert inode(team, "user0") == inode(team, "user2") and team.files("user0")[0].stat().st_nlink == 2


def test_each_link_is_synced_before_it_is_moved(plain_site, start):
    site, trace = plain_site, plain_site.folder / "trace"
    site.user("ann")
    site.configure(mailbox_hard_links="yes")
    run_through(site, "strace", "-D", "-f", "-y", "-e", "fsync,linkat,renameat2", "-o", trace)
    send(start(Service, site).lmtp(), "joe", "ann")
    order = r"(?s)linkat\(.*fsync\(\d+<[^>]*/joe/\w+/\d.*renameat2\(.*fsync\(\d+<[^>]*/ann/new>"
    wait_for(lambda: re.search(order, trace.read_text()), trace.read_text)


@pytest.mark.parametrize("call, folder_name", [("renameat2", "tmp"), ("fsync", "new")], ids=["before", "after"])
def test_a_crash_around_the_move_of_a_link_leaves_one_copy_after_the_retry(plain_site, start, call, folder_name):
    site, program = plain_site, plain_site.program
    site.user("ann")
    site.configure(mailbox_hard_links="yes", defaults_copies="once")
    for name in "tmp", "new", "cur":
        (site.mailbox("ann") / name).mkdir(parents=True)
    run_through(site, "strace", "-D", "-f", "-o", "/dev/null", "-P", site.mailbox("ann") / folder_name,
                f"--inject={call}:signal=KILL")
    client = (service := start(Service, site)).lmtp()
    client.pipeline("joe", "ann", parameters=TEAM)
    client.send()
    assert client.replies(2) == ["250 2.0.0", "451 4.3.0"] and site.files()[0].stat().st_nlink == 2
    service.stop()
    site.program = program
    send(start(Service, site).lmtp(), "joe", "ann")
    assert site.only_stored("joe") and site.only_stored("ann") and len(site.message_files()) == 2


def test_entries_that_share_an_address_keep_their_own_users_and_none_outlives_the_time_limit(site, start):
    require_root()
    for name, uid in ("ann", 61010), ("sue", None), ("zed", None):
        site.user(name, mailLocalAddress="desk@example.com", uidNumber=uid, gidNumber=uid)
    site.configure(directory_shared_address="all", serve_user="61001:61001", serve_time_limit="1s")
    start(HungMount, site.mailbox("zed"))
    service = start(Service, site)
    assert service.lmtp().deliver_to("desk") == ["451 4.4.7"]
    assert [site.files(name)[0].stat().st_uid for name in ("ann", "sue")] == [61010, 61001]
    wait_for(lambda: not any(waits_for_disk(one, site) for one in pathlib.Path("/proc").glob("[0-9]*")), seconds=9)


def waits_for_disk(process, site):
    with contextlib.suppress(OSError):
        return bytes(site.config) in (process / "cmdline").read_bytes() and ") D " in (process / "stat").read_text()


def users_who_hold(service, port):
    """Of the service's processes that have its end of a TCP connection open."""
    rows = [line.split() for line in pathlib.Path("/proc/net/tcp").read_text().splitlines()]
    sockets = {f"socket:[{row[9]}]" for row in rows if row[1].endswith(f":{port:04X}") and row[3] == "01"}
    processes = [pathlib.Path(f"/proc/{pid}") for worker in service.workers() for pid in (worker, *children(worker))]
    return {int(re.search(r"Uid:\s*(\d+)", (one / "status").read_text())[1]) for one in processes
            if sockets & {os.path.realpath(path).rsplit("/")[-1] for path in (one / "fd").iterdir()}}


def test_root_speaks_no_lmtp_and_leaves_entries_without_numbers_to_serve_user(site, start):
    require_root()
    site.user("ann", uidNumber=61010, gidNumber=61010, mailForwardingAddress="far@example.net")
    site.user("boss", uidNumber=0, gidNumber=0)
    port = free_port()
    site.configure(serve_user="61001:61001", serve_lmtp=f"127.0.0.1:{port}")
    site.before_sendmail('echo $(id -u) $(id -G) >"$outbox/id"')
    client = (service := start(Service, site)).lmtp()
    wait_for(lambda: users_who_hold(service, port) == {61001})
    assert client.deliver_to("joe", "boss", "ann") == ["250 2.0.0", "451 4.3.5", "250 2.0.0"]
    assert site.files()[0].stat().st_uid == 61001 and (site.folder / "outbox/id").read_text() == "61010 61010\n"


@pytest.mark.parametrize("kind", ["unix", "tcp"])
@pytest.mark.parametrize("user, account, warns", [(61001, None, True), (61001, "61001:61001", False), (0, None, False)])
def test_check_warns_of_a_service_that_cannot_become_each_user(plain_site, start, kind, user, account, warns):
    require_root()
    plain_site.configure(mailbox_user=account, **({"serve_lmtp": f"127.0.0.1:{free_port()}"} if kind == "tcp" else {}))
    start(Service, plain_site, user=user)
    assert ("doorstep-root.service" in plain_site.run("check").output) == warns
