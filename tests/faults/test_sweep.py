"""Fails each system call of a delivery in turn, and kills the process at each."""

import collections
import random
import re

from faults.scenarios import SCENARIOS, await_children, each_of
from harness.machine import BUILD

ERRORS = [f"error={name}" for name in ("ENOSPC", "EDQUOT", "EIO", "EINTR", "EMFILE")]
KILL, STOP = "signal=KILL", "signal=TERM"
CANNOT_FAIL = re.compile(r"(get[a-z]*id|umask|exit_group|brk|futex|rt_sigreturn)\(")
LOADS_CODE = re.compile(r"^(mmap|mprotect|munmap|rt_sigaction)\(|\.so\b")
ACTS = re.compile(r"(p?write|writev|f(data)?sync|rename|link|unlink|mkdir|connect|send|recv|clone|vfork|wait)\w*\("
                  r"|close\(.*/mail/.*(/tmp/|/maildirsize|/doorstep-state/)|.*O_(CREAT|WRONLY|TMPFILE)")
SHORT_FORM = 80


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
    """A call that writes or sends gets every fault, and one that only looks gets one. Loading code is sampled."""
    chance, is_guarded = random.Random(1), False
    for number, (line, name, nth) in enumerate(own_calls(trace)):
        is_guarded = is_guarded or name == "timer_create"
        errors, signals = [] if CANNOT_FAIL.match(line) else ERRORS, [KILL, *([STOP] if is_guarded else [])]
        kinds = errors + signals
        if LOADS_CODE.search(line) and number % (3 if thorough else 23):
            continue
        if not (thorough and ACTS.match(line)):
            kinds = [chance.choice(kinds)]
        yield from ((bool(ACTS.match(line)), f"--inject={name}:{kind}:when={nth}") for kind in kinds)


def chosen_faults(trace, thorough):
    """The short form takes a sample, of which up to two thirds are calls that write or send."""
    found = list(faults(trace, thorough))
    if thorough:
        return [fault for _, fault in found]
    random.Random(1).shuffle(found)
    acting = [fault for acts, fault in found if acts][:SHORT_FORM * 2 // 3]
    return (acting + [fault for acts, fault in found if not acts])[:SHORT_FORM]


def check_synced(site, trace):
    for path in site.message_files():
        if path.parent.name == "new":
            draft = re.escape(f"/tmp/{path.name.split(',')[0]}")
            steps = rf"fsync\(\d+<[^>]*{draft}>", rf"close\(\d+<[^>]*{draft}>", rf"fsync\(\d+<{path.parent}>"
            assert re.search("(?s:.*)".join(rf"{step}\) += 0\n" for step in steps), trace), "not synced"


@each_of(SCENARIOS)
def test_no_failing_call_and_no_signal_loses_or_bounces_mail(plain_site, scenario, thorough):
    site, tally, problems = plain_site, collections.Counter(), []
    result, trace = traced(site, scenario)
    assert result.code == 0
    scenario.check_safe(site)
    for fault in chosen_faults(trace, thorough):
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
    print(f"{tally.total()} faults; by exit code: {dict(tally)}")
    assert not problems, "\n".join(problems)
    assert tally[0] and tally[75] and tally[-9]


@each_of(SCENARIOS)
def test_short_reads_and_writes_change_nothing(plain_site, scenario):
    result, trace = traced(plain_site, scenario, "-E", f"LD_PRELOAD={BUILD}/tests/faults/short.so")
    assert result.code == 0 and re.search(r"^write\(.*, 1\) += 1$", trace, re.M)
    scenario.check_safe(plain_site)
