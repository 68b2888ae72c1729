"""mailbox.user is read from /etc/passwd where that is safe, with the C library's own result."""

import random
import subprocess

from harness.machine import require_root

OWN_FILES = 'mount --bind "$0/passwd" /etc/passwd && mount --bind "$0/nsswitch" /etc/nsswitch.conf && exec "$@"'
ACCOUNTS = ["vmail:x:{0}:{1}::/:/bin/sh", " vmail:x:{0}:{1}::/:", "vmail :x:{0}:{1}::/:", "VMAIL:x:{0}:{1}::/:",
            "#vmail:x:{0}:{1}::/:", "+vmail:x:{0}:{1}::/:", "vmail2:x:{0}:{1}::/:", "vmail:x:{0}x:{1}::/:",
            "vmail:x::{1}::/:", "vmail:x:{0}:{1}", "vmail", "", "other:vmail:{0}:{1}::/:", "vmail::0{0}:{1}:::\r",
            "filler:x:1:1:" + "x" * 17000 + ":/:"]
SOURCES = ["passwd: files", "passwd:   files absent", "passwd:\tfiles\tabsent", "passwd: absent", "#passwd: absent",
           "passwd: absent [UNAVAIL=return] files", "passwd: files [SUCCESS=continue] absent", "group: files",
           "passwd : absent", "passwd: filesystem"]


def with_files(site, accounts, sources):
    require_root()
    (site.folder / "passwd").write_text("\n".join(accounts) + "\n")
    (site.folder / "nsswitch").write_text("\n".join(sources) + "\n")
    site.configure(mailbox_user="vmail")
    return ["unshare", "--mount", "sh", "-c", OWN_FILES, site.folder]


def test_the_account_is_the_one_that_getent_finds(plain_site, thorough):
    site, chance, found = plain_site, random.Random(1), 0
    for number in range(1000 if thorough else 40):
        accounts = [line.format(62000 + place, 63000 + place) for place, line in enumerate(chance.sample(ACCOUNTS, 5))]
        inside = with_files(site, accounts, [SOURCES[0], *chance.sample(SOURCES, chance.randint(0, 1))])
        entry = subprocess.run([*inside, "getent", "passwd", "vmail"], capture_output=True, text=True).stdout
        site.configure(mailbox_path=f"mail/{number}")
        if entry:
            site.deliver(through=inside)
            status = site.files(str(number))[0].stat()
            assert [str(status.st_uid), str(status.st_gid)] == entry.split(":")[2:4], accounts
            found += 1
        else:
            site.defers("there is no account", through=inside)
    assert 0 < found < number


def test_a_local_account_needs_no_name_service(plain_site):
    trace = plain_site.folder / "trace"
    inside = with_files(plain_site, [ACCOUNTS[0].format(62000, 63000)], ["passwd:         files systemd"])
    plain_site.deliver(through=[*inside, "strace", "-e", "%file,connect", "-o", trace])
    assert "/etc/passwd" in trace.read_text() and "nscd" not in trace.read_text()
