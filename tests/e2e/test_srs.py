"""Bounces to SRS addresses that another program wrote with the same secret."""

import base64
import hmac
import itertools
import time

import pytest

from harness.machine import Daemon, free_port
from harness.scripted import ask_table
from harness.site import SENDER

BASE32 = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567"


def srs0(number):
    day = int(time.time()) // 86400 % 1024
    stamp = BASE32[day // 32] + BASE32[day % 32]
    return f"{stamp}example.orgu{number}", f"SRS0={{}}={stamp}=example.org=u{number}", f"u{number}@example.org"


def srs1(number):
    rest = f"=abcd=XY=a.org=u{number}"
    return f"one.example{rest}", f"SRS1={{}}=one.example={rest}", f"SRS0{rest}@one.example"


@pytest.mark.parametrize("form", [srs0, srs1])
@pytest.mark.parametrize("character", "+/-_")
def test_a_hash_counts_in_base64_and_in_base64url(plain_site, form, character):
    (plain_site.folder / "secret").write_text("secret\n")
    plain_site.configure(outbound_forward_sender="srs", outbound_srs_domain="example.com",
                         outbound_srs_secret_file="secret")
    encode = base64.b64encode if character in "+/" else base64.urlsafe_b64encode
    for signed, pattern, target in map(form, itertools.count()):
        digest = encode(hmac.digest(b"secret", signed.lower().encode(), "sha1"))[:4].decode()
        if character in digest:
            break
    plain_site.deliver(sender="", to=pattern.format(digest) + "@example.com")
    assert plain_site.only_sent().recipients == [target]
    forged = digest.replace(character, {"+": "_", "/": "-", "-": "/", "_": "+"}[character])
    assert plain_site.attempt(sender="", to=pattern.format(forged) + "@example.com").code == 67


def use_secret(site, secret):
    (site.folder / "secret").write_bytes(secret)
    site.configure(outbound_forward_sender="srs", outbound_srs_domain="example.com", outbound_srs_secret_file="secret")


def signed_with(secret, length, form=srs0):
    signed, pattern, _ = form(0)
    digest = base64.b64encode(hmac.digest(secret, signed.lower().encode(), "sha1")).decode()
    return pattern.format(digest[:length]) + "@example.com"


@pytest.mark.parametrize("form", [srs0, srs1])
def test_a_hash_may_be_longer_and_all_of_it_counts(site, form):
    use_secret(site, b"secret\n")
    for length in 5, 8, 20:
        site.deliver(sender="", to=signed_with(b"secret", length, form))
    assert [sent.recipients for sent in site.sent()] == [[form(0)[2]]] * 3
    right = signed_with(b"secret", 8, form)
    for wrong in (signed_with(b"secret", 0, form), signed_with(b"secret", 3, form), right[:9] + "0000" + right[13:],
                  right[:13] + "A" * 40 + right[13:]):
        assert site.attempt(sender="", to=wrong).code == 67


def test_postsrsd_shares_a_secret_with_blanks_around_it_and_long_hashes(site, servers):
    use_secret(site, b" secret\t\r\n")
    site.user("joe", mailForwardingAddress="joe@example.net")
    site.deliver()
    forward, reverse = free_port(), free_port()
    postsrsd = Daemon([servers / "usr/sbin/postsrsd", "-4", f"-s{site.folder}/secret", "-dexample.com", "-n12", "-N4",
                       f"-f{forward}", f"-r{reverse}"], reverse, site.folder / "log")
    try:
        assert ask_table(reverse, site.only_sent().sender) == f"200 {SENDER}"
        site.deliver(sender="", to=ask_table(forward, SENDER).removeprefix("200 "))
    finally:
        postsrsd.stop()
    assert site.sent()[-1].recipients == [SENDER]


def test_what_was_signed_with_the_trimmed_secret_still_counts_and_a_blank_line_is_no_secret(site):
    use_secret(site, b" secret \n \n")
    site.deliver(sender="", to=signed_with(b"secret", 4))
    for blank in b"", b" ":
        assert site.attempt(sender="", to=signed_with(blank, 4)).code == 67
