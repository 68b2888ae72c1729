"""Bounces to SRS addresses that another program wrote with the same secret."""

import base64
import hmac
import itertools
import time

import pytest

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
