"""site.log: syslog, standard error, or a file."""

import datetime
import os
import re
import socket

import pytest

from harness.cases import cases
from harness.machine import require_root, wait_for
from harness.service import Service, run_through
from harness.site import logged

LINE = re.compile(r"(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3})Z doorstep\[\d+\]: (.*)")
OWN_DEV = """mkdir -p "$0/dev" && mount -t tmpfs tmpfs "$0/dev" && touch "$0/dev/null" &&
mount --bind /dev/null "$0/dev/null" && ln -s "$0/syslog" "$0/dev/log" && mount --rbind "$0/dev" /dev && exec "$@"
"""


@pytest.fixture
def enclosed(plain_site):
    """A site whose /dev/log is the file "syslog" of its folder, if there is one."""
    require_root()
    run_through(plain_site, "unshare", "--mount", "sh", "-c", OWN_DEV, plain_site.folder)
    return plain_site


def syslog_daemon(site, kind=socket.SOCK_DGRAM):
    (site.folder / "syslog").unlink(missing_ok=True)
    daemon = socket.socket(socket.AF_UNIX, kind)
    daemon.settimeout(30)
    daemon.bind(str(site.folder / "syslog"))
    return daemon


def statuses(path):
    lines = [LINE.fullmatch(line)[2] for line in path.read_text().splitlines()]
    return [logged(line)["status"] for line in lines if "status=" in line]


def deliver_by_lmtp(service):
    client = service.lmtp()
    assert client.deliver().startswith("250") and client.ask("QUIT")


def test_syslog_gets_the_line_with_facility_mail(enclosed):
    with syslog_daemon(enclosed) as daemon:
        line = enclosed.deliver()
        assert re.fullmatch(r"<22>doorstep\[\d+\]: (.*)", daemon.recv(9999).decode())[1] == line
    with syslog_daemon(enclosed, socket.SOCK_STREAM) as daemon:
        daemon.listen()
        line = enclosed.deliver()
        with daemon.accept()[0] as client:
            assert client.recv(9999).decode().endswith(f"]: {line}\0")


def test_without_syslog_the_agent_stays_silent(enclosed):
    assert enclosed.attempt() == (0, "", "")


def test_the_service_uses_standard_error_only_while_there_is_no_syslog(enclosed, start):
    service = start(Service, enclosed)
    deliver_by_lmtp(service)
    for _ in "started", "restarted":
        with syslog_daemon(enclosed) as daemon:
            deliver_by_lmtp(service)
            assert b"status=2.0.0" in daemon.recv(9999)
    assert len(service.log_of("joe@example.com")) == 1 and service.daemon.said().count("ready") == 1


def test_a_delivery_does_not_read_the_time_zone(plain_site):
    trace = plain_site.folder / "trace"
    plain_site.deliver(env={"TZ": "Europe/Berlin"}, through=["strace", "-e", "%file", "-o", trace])
    assert "doorstep.conf" in trace.read_text() and "zoneinfo" not in trace.read_text()


@cases("attributes, to, code, status", {
    "delivered": ({"doorstepMdnPolicy": "nonsense"}, "joe", 0, "2.0.0"),
    "forwarded": ({"mailForwardingAddress": "private@example.net"}, "joe", 0, "2.0.0"),
    "unknown": ({}, "who", 67, "5.1.1"),
    "refused": ({"doorstepStatus": "disabled"}, "joe", 77, "5.2.1"),
    "bad entry": ({"mailQuota": "lots"}, "joe", 75, "4.3.5"),
    "bad mailbox": ({"uid": "blocked"}, "joe", 75, "4.3.0"),
})
def test_on_standard_error_the_status_comes_first_and_a_sender_learns_nothing(site, attributes, to, code, status):
    site.configure(site_log="StdErr")
    site.user("joe", **attributes)
    site.mailbox("blocked").touch()
    result = site.attempt(None, "-e", to=f"{to}@example.com")
    *before, line = result.output.splitlines()
    assert result.code == code and [first.split()[0] for first in before] == [status] * (code != 0)
    assert logged(LINE.fullmatch(line)[2])["status"] == status
    assert not re.search(r"/|dc=example|private@", line)


def test_a_file_gets_whole_lines_with_the_time_in_utc(site):
    site.configure(site_log="log")
    line = site.deliver(env={"TZ": "Asia/Tokyo"})
    written = LINE.fullmatch((site.folder / "log").read_text().removesuffix("\n"))
    age = datetime.datetime.now(datetime.timezone.utc) - datetime.datetime.fromisoformat(written[1] + "+00:00")
    assert written[2] == line and abs(age.total_seconds()) < 600
    site.ldif.unlink()
    site.defers("directory.ldif")
    assert statuses(site.folder / "log") == ["2.0.0", "4.3.0"]


def test_a_file_that_cannot_be_written_costs_no_mail_and_no_line(enclosed):
    enclosed.configure(site_log="absent/log")
    with syslog_daemon(enclosed) as daemon:
        enclosed.deliver()
        assert b"site.log: cannot open" in daemon.recv(9999) and b"status=2.0.0" in daemon.recv(9999)
    assert "site.log: cannot write" in enclosed.run("check").output


def test_root_follows_no_link_of_the_mail_account(site):
    require_root()
    (site.folder / "precious").write_text("")
    (site.folder / "log").symlink_to("precious")
    site.configure(site_log="log")
    site.deliver()
    assert statuses(site.folder / "precious") == ["2.0.0"]
    os.lchown(site.folder / "log", 61001, 61001)
    site.deliver()
    assert statuses(site.folder / "precious") == ["2.0.0"]


@pytest.mark.parametrize("log", ["logs/link/precious", "logs/link/new", "roots-link", "logs/second-name"])
def test_root_reaches_none_of_its_files_through_a_link_in_the_logs_folders(site, log):
    require_root()
    logs, precious = site.folder / "logs", site.folder / "etc/precious"
    for folder in logs, precious.parent:
        folder.mkdir()
    precious.touch()
    (logs / "link").symlink_to("../etc")
    os.link(precious, logs / "second-name")
    (site.folder / "roots-link").symlink_to("logs/link/precious")
    for path in logs, logs / "link":
        os.lchown(path, 61001, 61001)
    site.configure(site_log=log)
    site.deliver()
    assert list(precious.parent.iterdir()) == [precious] and not precious.read_text()
    assert "site.log: cannot write" in site.run("check").output


@pytest.mark.parametrize("log", ["logs/log", "roots-link"])
@pytest.mark.parametrize("mode", [0o755, 0o775, 0o1777], ids=oct)
def test_a_log_may_have_a_second_name_where_only_root_can_write(site, log, mode):
    require_root()
    logs = site.folder / "logs"
    logs.mkdir()
    logs.chmod(mode)
    (logs / "log").touch()
    os.link(logs / "log", site.folder / "backup")
    (site.folder / "roots-link").symlink_to("logs/log")
    site.configure(site_log=log)
    site.deliver()
    assert statuses(logs / "log") == (["2.0.0"] if mode == 0o755 else [])


def test_a_log_is_reached_through_roots_links_to_a_folder_or_a_descriptor(site):
    require_root()
    (site.folder / "link").symlink_to(".")
    site.deliver(None, "-o", f"site.log={site.folder}/link/log")
    assert statuses(site.folder / "log") == ["2.0.0"]
    reader, writer = os.pipe()
    (site.folder / "descriptor").symlink_to(f"/proc/self/fd/{writer}")
    for place in site.folder / "descriptor", f"/dev/fd/{writer}":
        site.deliver(None, "-o", f"site.log={place}", pass_fds=[writer])
    os.close(writer)
    with open(reader) as pipe:
        assert pipe.read().count("status=2.0.0") == 2


def test_a_file_survives_rotation_after_root_is_given_up(site, start):
    require_root()
    log, first, second = (site.folder / name for name in ("log", "log.1", "log.2"))
    site.configure(site_log="log", mailbox_user="61001:61001")
    service = start(Service, site)
    deliver_by_lmtp(service)
    site.deliver()
    assert log.stat().st_uid == 61001

    # The service may not create a file here, so it goes on in the old one.
    log.rename(first)
    deliver_by_lmtp(service)
    assert len(statuses(first)) == 3

    # As logrotate's "create" does.
    log.touch()
    os.chown(log, 61001, 61001)
    deliver_by_lmtp(service)
    assert len(statuses(log)) == 1

    os.chown(site.folder, 61001, 61001)
    log.rename(second)
    deliver_by_lmtp(service)
    service.reload()
    wait_for(lambda: "reloaded" in log.read_text())
    assert [len(statuses(path)) for path in (first, second, log)] == [3, 1, 1]
