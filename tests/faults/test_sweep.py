"""Fails each system call of a delivery in turn, and kills the process at each."""

import collections
import re

import pytest

from faults.scenarios import SCENARIOS, await_children
from harness.machine import BUILD

ERRORS = [f"error={name}" for name in ("ENOSPC", "EDQUOT", "EIO", "EINTR", "EMFILE")]
KILL, STOP = "signal=KILL", "signal=TERM"
CANNOT_FAIL = re.compile(r"(get[a-z]*id|umask|exit_group|brk|futex|rt_sigreturn)\(")
LOADS_CODE = re.compile(r"^(mmap|mprotect|munmap|rt_sigaction)\(|\.so\b")


def traced(site, scenario, *options):
    """The result of a delivery under strace, and its system calls."""
    scenario.prepare(site)
    result = site.attempt(scenario.data, through=["strace", "-y", "-o", site.folder / "trace", *options])
    return result, (site.folder / "trace").read_text(errors="replace")


def own_calls(trace):
    """Each call from main() on, as its line, its name, and its number among those of that name."""
    counts, started = collections.Counter(), False
    for call in re.finditer(r"^(\w+)\(.*", trace, re.M):
        counts[call[1]] += 1
        started = started or '"/dev/null"' in call[0]
        if started:
            yield call[0], call[1], counts[call[1]]


def faults(trace, thorough):
    """Calls that load a library get one fault each. The short form gives that to all, and skips most of those."""
    is_guarded = False
    for number, (line, name, nth) in enumerate(own_calls(trace)):
        is_guarded = is_guarded or name == "timer_create"
        kinds = [*([] if CANNOT_FAIL.match(line) else ERRORS), KILL, *([STOP] if is_guarded else [])]
        if LOADS_CODE.search(line) and not thorough and number % 23:
            continue
        if LOADS_CODE.search(line) or not thorough:
            kinds = [kinds[number % len(kinds)]]
        yield from (f"--inject={name}:{kind}:when={nth}" for kind in kinds)


def check_synced(site, trace):
    for path in site.message_files():
        if path.parent.name == "new":
            draft = re.escape(f"/tmp/{path.name.split(',')[0]}")
            steps = rf"fsync\(\d+<[^>]*{draft}>", rf"close\(\d+<[^>]*{draft}>", rf"fsync\(\d+<{path.parent}>"
            assert re.search("(?s:.*)".join(rf"{step}\) += 0\n" for step in steps), trace), "not synced"


@pytest.mark.parametrize("name", SCENARIOS)
def test_no_failing_call_and_no_signal_loses_or_bounces_mail(plain_site, name, thorough):
    site, scenario, tally, problems = plain_site, SCENARIOS[name], collections.Counter(), []
    result, trace = traced(site, scenario)
    assert result.code == 0
    scenario.check_safe(site)
    for fault in faults(trace, thorough):
        result, trace = traced(site, scenario, fault)
        tally[result.code] += 1
        if "signal" in fault:
            await_children(site)
        try:
            assert result.code != -9 or KILL in fault
            if result.code == 0:
                check_synced(site, trace)
            scenario.check_result(site, result)
        except AssertionError as error:
            problems.append(f"{fault} {re.findall(r'.*INJECTED.*', trace)}: {str(error)[:300]}")
    print(f"{name}: {tally.total()} faults; by exit code: {dict(tally)}")
    assert not problems, "\n".join(problems)
    assert tally[0] and tally[75] and tally[-9]


@pytest.mark.parametrize("name", SCENARIOS)
def test_short_reads_and_writes_change_nothing(plain_site, name):
    scenario = SCENARIOS[name]
    result, trace = traced(plain_site, scenario, "-E", f"LD_PRELOAD={BUILD}/tests/faults/short.so")
    assert result.code == 0 and re.search(r"^write\(.*, 1\) += 1$", trace, re.M)
    scenario.check_safe(plain_site)
