"""Loading a library costs more than a whole delivery, so a script loads only what it uses."""

import re

from harness.cases import cases
from harness.service import Service
from harness.site import message

USUAL = message("Cc: =?iso-8859-1?q?J=F6rg?= <j@xn--bcher-kva.example>, team: a@example.org (Ann);",
                "Content-Type: text/plain; charset=utf-8", From='"Doe, J" <j.doe@example.org>',
                Subject="=?utf-8?B?UmVjaG51bmc=?=\n =?utf-8?B?IE3DpHJ6?=", Bcc='"an odd one"@example.org')


@cases("tests, needs_gmime", {
    "text, addresses, dates and expressions": (
        'header :is "subject" "Rechnung März", header :contains "cc" "Jörg", address :domain "from" "example.org", '
        'address "cc" "a@example.org", date "date" "year" "2026", header :regex "subject" "^(Re)+", size :over 1, '
        'header :mime :param "charset" "content-type" "utf-8"', False),
    "an address that is not plain": ('address :localpart "bcc" "an odd one"', True),
    "the body": ('body :contains "hello"', True),
})
def test_a_script_and_a_quota_map_no_library_that_they_do_not_use(plain_site, slapd, start, tests, needs_gmime):
    script = f'require ["body", "date", "fileinto", "mime", "regex"]; if allof ({tests}) {{ fileinto "A"; }}'
    slapd.user("ann", mailQuota="1M", mailSieveRuleSource=script)
    plain_site.use(slapd)
    start(Service, plain_site)
    trace = plain_site.folder / "trace"
    plain_site.deliver(USUAL, to="ann@example.com", through=["strace", "-f", "-y", "-e", "mmap", "-o", trace])
    assert plain_site.only_stored("ann", ".A") and (plain_site.mailbox("ann") / "maildirsize").exists()
    mapped = set(re.findall(r"/([^/]+?)\.so", trace.read_text())) - {"libinih"}
    if needs_gmime:
        assert "libgmime-3.0" in mapped
    else:
        assert mapped == {"ld", "libc"}
