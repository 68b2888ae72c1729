"""Just inside each limit mail is delivered, and past it refused, within a cap on memory and processor time."""

import pytest

from harness import bulky
from harness.site import message

CAPPED = ["prlimit", f"--data={200 << 20}", "--cpu=10"]


@pytest.mark.parametrize("make, inside, outside, status, cause", [
    (bulky.header_bytes, 8000000, 8500000, "5.3.4", "8388608 bytes"),
    (bulky.header_fields, 100000, 100001, "5.3.4", "100000 fields"),
    (bulky.mime_parts, 4990, 5001, "5.7.1", "parts"),
    (bulky.mime_depth, 49, 52, "5.7.1", "deep"),
    (bulky.entry_bytes, 8000000, 8500000, "4.3.5", "8388608 bytes")])
def test_a_limit(plain_site, make, inside, outside, status, cause):
    def attempt(amount):
        data, attributes = make(amount)
        plain_site.user("joe", **attributes)
        return plain_site.attempt(data, "-e", through=CAPPED)

    assert attempt(inside).code == 0
    assert cause in attempt(outside).output
    assert attempt(outside).status == attempt(outside * (3 if outside > 1e6 else 100)).status == status
    assert len(plain_site.message_files()) == 1


@pytest.mark.parametrize("flag, status", [("-f", "5.1.7"), ("-d", "5.1.3"), ("-a", "5.1.3")])
def test_the_length_of_an_address(site, flag, status):
    def address(length):
        return "joe+".ljust(length - len("@example.com"), "x") + "@example.com"

    site.deliver(None, flag, address(900))
    for length in 901, 100000:
        assert site.attempt(None, "-e", flag, address(length))[:2] == (77, status)


def test_a_header_that_never_ends_is_not_read_for_ever(plain_site):
    result = plain_site.attempt(through=["sh", "-c", 'yes "X: y" | "$@"', "sh", *CAPPED])
    assert result[:2] == (77, "5.3.4")


@pytest.mark.parametrize("filler", ["\n", " \n", "( "], ids=["empty lines", "blank lines", "parentheses"])
def test_parts_that_are_hard_for_libmagic_fit_the_cap(plain_site, filler):
    plain_site.user("joe", **bulky.INSPECTED)
    plain_site.deliver(message("Content-Type: multipart/mixed; boundary=b", body=f"--b\n\n{filler * 8192}\n" * 300),
                       through=CAPPED)


def test_parts_and_depth_do_not_matter_to_mail_that_is_not_inspected(site):
    for data in bulky.mime_parts(200000)[0], bulky.mime_depth(5000)[0], message():
        site.deliver(data)
    assert len(site.files()) == 3
