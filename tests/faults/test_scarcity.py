"""Deliveries that run out of something, or that start in a strange state."""

import os
import pathlib
import resource
import signal
import subprocess
import time

import pytest

from faults.scenarios import BASIC_SCENARIOS, each_of
from harness.machine import require_root, wait_for
from harness.site import message

each_scenario = each_of(BASIC_SCENARIOS)


def try_limits(site, scenario, kind, amounts):
    """The amounts have to reach from too little to enough."""
    codes = set()
    for amount in amounts:
        scenario.prepare(site)
        result = site.attempt(scenario.data, through=["prlimit", f"--{kind}={amount}"])
        scenario.check_result(site, result)
        codes.add(result.code)
    assert 0 in codes and len(codes) > 1


@each_scenario
def test_running_out_of_memory_defers(plain_site, scenario):
    try_limits(plain_site, scenario, "as", [int(4e6 * 1.2 ** step) for step in range(24)])


@each_scenario
def test_running_out_of_descriptors_defers(plain_site, scenario):
    try_limits(plain_site, scenario, "nofile", range(4, 16))


@each_scenario
def test_a_file_size_limit_defers(plain_site, scenario):
    """The limit would also cut the files of the test's sendmail."""
    plain_site.before_sendmail("ulimit -S -f unlimited")
    try_limits(plain_site, scenario, "fsize", [f"{size}:unlimited" for size in (0, 100, 1000, 100000, 200000)])


@each_scenario
@pytest.mark.parametrize("room", ["size=4k", "size=128k", "nr_inodes=3", "nr_inodes=6", "nr_inodes=9"])
def test_a_really_full_file_system_loses_nothing(plain_site, scenario, room):
    require_root()
    site, mail = plain_site, plain_site.folder / "mail"
    scenario.prepare(site)
    with subprocess.Popen(["unshare", "--mount", "sh", "-c", f"mount -t tmpfs -o {room} tmpfs {mail} && echo && cat"],
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline()
        inside = ["nsenter", "--mount", f"--target={holder.pid}"]
        result = site.attempt(scenario.data, through=inside)
        subprocess.run(["cp", "-a", f"/proc/{holder.pid}/root{mail}/.", mail], check=True)
    assert result.code == 0 or result.status == "4.3.1"
    assert not [path for path in site.message_files() if path.parent.name == "tmp"]
    scenario.check_result(site, result)


@each_scenario
def test_a_file_system_needs_neither_hard_links_nor_an_exclusive_rename(plain_site, scenario):
    scenario.prepare(plain_site)
    scenario.conclude(plain_site, through=["strace", "-o", "/dev/null", "--inject=renameat2:error=EINVAL",
                                           "--inject=link,linkat:error=EPERM"])
    scenario.check_safe(plain_site)


@each_scenario
@pytest.mark.parametrize("closed", [">&-", "2>&-", ">&- 2>&-", "<&- >&- 2>&-"])
def test_closed_standard_descriptors_harm_no_file(plain_site, scenario, closed):
    scenario.prepare(plain_site)
    result = plain_site.attempt(scenario.data, "-v", through=["sh", "-c", f'exec "$@" {closed}', "sh"])
    assert result.code == (75 if "<" in closed else 0)
    scenario.check_result(plain_site, result)


@pytest.mark.parametrize("name", ["SEGV", "ABRT", "BUS", "ILL", "FPE", "TRAP", "QUIT", "ALRM", "USR1", "XCPU", "HUP"])
def test_a_signal_becomes_a_deferral(plain_site, name):
    plain_site.deliver()
    plain_site.defers("the delivery agent", through=["strace", "-o", "/dev/null", f"--inject=fsync:signal={name}"])


def test_the_time_limit_holds_though_the_mta_blocked_signals(site):
    site.user("joe", mailForwardingAddress="ann@example.net")
    site.before_sendmail('echo $$ >"$outbox/pid"; exec sleep 600')
    site.defers("site.time_limit", None, "-o", "site.time_limit=1s",
                preexec_fn=lambda: signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals()))
    child = pathlib.Path(f"/proc/{(site.folder / 'outbox/pid').read_text().strip()}/cmdline")
    wait_for(lambda: not child.exists() or not child.read_bytes())


def test_files_abandoned_in_tmp_are_cleared_after_36_hours(site):
    site.deliver()
    tmp, hour = site.mailbox() / "tmp", 3600
    ages = {"abandoned": (37, 37), "recent": (35, 35), "being saved": (0, 900), "being copied": (900, 900)}
    for name, (read, written) in ages.items():
        (tmp / name).touch()
        os.utime(tmp / name, (time.time() - read * hour, time.time() - written * hour))
    os.link(tmp / "being copied", site.mailbox() / "cur/old")
    site.deliver()
    assert {path.name for path in tmp.iterdir()} == set(ages) - {"abandoned"}


def test_a_message_over_the_users_limit_is_not_spooled_whole(site):
    site.user("joe", doorstepMaxMessageSize="1K")
    result = site.attempt(message(body="x\n" * 5000000), "-e",
                          preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2 << 20, 2 << 20)))
    assert result[:2] == (77, "5.2.3")
