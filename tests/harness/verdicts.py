"""Many Sieve tests on one message, in one run of Doorstep and one of real Pigeonhole."""

from .pigeonhole import doorstep, pigeonhole

RECIPIENT = "joe@example.com"
REQUIRE = ('require ["body", "comparator-i;ascii-numeric", "date", "encoded-character", "imap4flags", "index", '
           '"mime", "regex", "relational", "variables"];\n')
BITS_IN_A_FLAG = 40


def quoted(text):
    """A Sieve string that is exactly this text."""
    return '"%s"' % "".join(
        letter if letter.isprintable() and letter not in '"\\$' else "${unicode:%x}" % ord(letter) for letter in text)


def script_of(tests):
    """Each flag that it sets is a number, a dash, and a 0 or 1 for each of some tests."""
    lines = [REQUIRE]
    for first in range(0, len(tests), BITS_IN_A_FLAG):
        lines.append(f'set "bits" "{first:06}-";')
        lines += [f'if {test} {{ set "bits" "${{bits}}1"; }} else {{ set "bits" "${{bits}}0"; }}'
                  for test in tests[first:first + BITS_IN_A_FLAG]]
        lines.append('addflag "${bits}";')
    return "\n".join([*lines, "keep;\n"])


def false_tests(site, data, tests, servers=None):
    """The tests that are false of a message: in Doorstep, or with "servers" in Pigeonhole."""
    script, mail = site.folder / "mail/script.sieve", site.folder / "message.eml"
    script.write_text(script_of(tests))
    mail.write_bytes(data)
    if servers is None:
        actions = doorstep(site, script, mail, RECIPIENT)
    else:
        actions = pigeonhole(servers, script, mail, RECIPIENT)
    assert actions is not None, "the script failed"
    ((_, _, flags),) = actions
    bits = "".join(flag.split("-")[1] for flag in sorted(flags))
    return [test for test, bit in zip(tests, bits, strict=True) if bit == "0"]


def assert_true_in_both(site, servers, data, tests):
    theirs, ours = false_tests(site, data, tests, servers), false_tests(site, data, tests)
    assert not theirs, f"false in Pigeonhole: {theirs}"
    assert not ours, f"false in Doorstep: {ours}"


def assert_same_verdicts(site, servers, data, tests):
    """Some tests have to be true and some false, or the agreement would prove little."""
    theirs, ours = false_tests(site, data, tests, servers), false_tests(site, data, tests)
    assert 0 < len(theirs) < len(tests)
    assert ours == theirs, f"false only here: {set(ours) - set(theirs)}; in Pigeonhole: {set(theirs) - set(ours)}"
