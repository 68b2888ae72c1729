"""Blocked content is found wherever a reader's program would find it, however the message is written."""

import base64
import binascii
import email
import email.policy
import random
import struct

import pytest

from harness.cases import cases
from harness.verdicts import false_tests
from test_blocked_types import ELF, mail

PROGRAM = ELF[:300]
BASE64 = base64.encodebytes(PROGRAM)
QUOTED = b"".join(b"=%02X" % byte for byte in PROGRAM)
ENCODED = b"Content-Transfer-Encoding: base64\n\n"
PART = b"Content-Type: application/pdf\n" + ENCODED + BASE64


@pytest.fixture(autouse=True)
def blocking(site):
    site.user("joe", doorstepBlockedType="application/x-executable")


def uuencoded(content, name=b"a.pdf"):
    lines = [binascii.b2a_uu(content[start:start + 45]) for start in range(0, len(content), 45)]
    return b"begin 644 %s\n%s \nend\n" % (name, b"".join(lines))


def encoded(name, body):
    return b"Content-Type: application/pdf\nContent-Transfer-Encoding: %s\n\n%s" % (name, body)


def split(parameters, boundary, part=PART, kind=b"multipart/mixed"):
    return b"Content-Type: %s; %s\n\n--%s\n%s\n--%s--\n" % (kind, parameters, boundary, part, boundary)


def within(part, boundary=b"outer"):
    return split(b"boundary=" + boundary, boundary, part)


def python_finds_it(data):
    return any((part.get_payload(decode=True) or b"").startswith(PROGRAM[:20])
               for policy in (email.policy.compat32, email.policy.default)
               for part in email.message_from_bytes(data, policy=policy).walk())


def assert_refused(site, part):
    assert "executable" in site.refuses("5.7.1", mail("") + part)


TWO_WAYS = b"\n\n--a\n\ntext\n--b\n" + PART + b"--b--\n"
BY_PYTHON = {
    "the first of two types": b"Content-Type: multipart/mixed; boundary=b\nContent-Type: text/plain" + TWO_WAYS,
    "the first of two encodings": encoded(b"base64\nContent-Transfer-Encoding: 7bit", BASE64),
    "the first of two encodings is none": encoded(b"binary\nContent-Transfer-Encoding: base64", PROGRAM),
    "a boundary like an encoded word": split(b'boundary="=?utf-8?q?b?="', b"=?utf-8?q?b?="),
    "a boundary as an encoded word": split(b'boundary="=?utf-8?q?b?="', b"b"),
    "a boundary with a comment": split(b"boundary=(a)b", b"(a)b"),
    "a boundary in a comment": split(b"x=y (; boundary=b; ); boundary=a", b"b"),
    "a boundary in angle brackets": split(b"boundary=<b>", b"b"),
    "a boundary that ends in a blank": split(b'boundary="b "', b"b"),
    "a plain boundary beside sections": split(b"boundary*0=a; boundary=b", b"b"),
    "an empty boundary": split(b'boundary=""', b""),
    "text after a quoted boundary": split(b'boundary="b"c', b"b"),
    "a boundary without a value": split(b"boundary", b""),
    "a boundary that ends in a backslash": split(b'boundary="b\\', b"b"),
    "uue": encoded(b"uue", uuencoded(PROGRAM)),
    "x-uuencode": encoded(b"x-uuencode", b"text\n" + uuencoded(PROGRAM)),
    "base64 after padding": encoded(b"base64", b"====\n" + BASE64),
    "padding within base64": encoded(b"base64", BASE64[:1] + b"=" + BASE64[1:]),
    "a false delimiter within base64": within(encoded(b"base64", BASE64[:2] + b"\n--.!\n" + BASE64[2:]), b"."),
    "base64 that is none": encoded(b"base64", b"\n" + PROGRAM[:24] + b"AA"),
    "a soft line break with CR": encoded(b"quoted-printable", b"=\rjunk\n" + QUOTED),
    "a multipart with no boundary": b"Content-Type: multipart/mixed\n" + ENCODED + BASE64,
    "a multipart with no delimiter": b"Content-Type: multipart/mixed; boundary=b\n\n" + PROGRAM,
    "a type with a comment": b"Content-Type: (x) multipart/mixed; boundary=b\n\n" + PROGRAM + b"\n--b\n\ntext\n",
    "a header without its empty line": within(b"Content-Transfer-Encoding: base64\n" + BASE64),
    "CR for line ends": within(b"\ntext\r--outer\r" + PART.replace(b"\n", b"\r")),
    "CR within a field": within(b"X: a\r" + ENCODED + BASE64),
    "a part after the closing delimiter": within(b"--outer--\n" + PART),
    "one boundary twice": within(b"Content-Type: multipart/digest; boundary=outer\n\n--outer\n" + ENCODED + BASE64),
    "a digest": split(b"boundary=b", b"b", b"\n" + PART, b"multipart/digest"),
    "message/partial": b"Content-Type: message/partial; id=a; number=1; total=1\n\n" + PART,
    "message/anything": b"Content-Type: message/x\n\n" + PART,
    "a message that is not encoded": b"Content-Type: message/rfc822\n" + ENCODED + PART,
    "a delivery status": b"Content-Type: message/delivery-status\n\nA: b\n\nC: d\n\n" + ENCODED[:-1] + BASE64,
}


@cases("part", BY_PYTHON)
def test_what_python_decodes_is_refused(site, part):
    for placed in part, within(b"Content-Type: message/rfc822\n\n" + part, b"top"):
        assert python_finds_it(mail("") + placed)
        assert_refused(site, placed)


BY_DOVECOT = {
    "a comment before the encoding": encoded(b"(x) base64", BASE64),
    "the last of two encodings": encoded(b"7bit\nContent-Transfer-Encoding: base64", BASE64),
    "a blank before the colon": within(b"Content-Transfer-Encoding : base64\n\n" + BASE64),
    "a stray line in the header": within(b"stray\n" + PART),
    "text after the boundary": split(b"boundary=b", b"b and more"),
    "a long boundary": split(b"boundary=" + b"b" * 100, b"b" * 80 + b"c" * 20),
    "a boundary that needs quotes": split(b"boundary=b/c", b"b"),
    "a boundary in sections": split(b"boundary*1=c; boundary*0=b", b"bc"),
    "a soft line break after blanks": encoded(b"quoted-printable", b"= \n" + QUOTED),
}


@cases("part", BY_DOVECOT)
def test_what_dovecot_decodes_is_refused(site, servers, part):
    assert false_tests(site, mail("") + part, ['body :content "" :matches "?ELF*"'], servers) == []
    assert_refused(site, part)


def tnef(*attributes):
    return b"\x78\x9f\x3e\x22\1\0" + b"".join(
        struct.pack("<BII", 2, tag, len(data)) + data + struct.pack("<H", sum(data) % 65536)
        for tag, data in attributes)


ATTACHMENT, TITLE, DATA, PROPERTIES = (0x69002, bytes(14)), 0x18010, 0x6800f, 0x69005


def winmail(content):
    return tnef(ATTACHMENT, (DATA, b"harmless"), ATTACHMENT, (TITLE, b"inner.pdf\0"), (DATA, content))


def as_property(tag, content):
    return tnef(ATTACHMENT, (PROPERTIES, struct.pack("<4I", 1, tag, 1, len(content)) + content + bytes(3)))


def as_file(content):
    return encoded(b"base64", base64.encodebytes(content))


@cases("part", {
    "the last of two types": b"Content-Type: text/plain\nContent-Type: multipart/mixed; boundary=b" + TWO_WAYS,
    "the last of two boundaries": b"Content-Type: multipart/mixed; boundary=a; boundary=b" + TWO_WAYS,
    "text after the encoding": encoded(b"base64x", BASE64),
    "base64 in padded pieces": encoded(b"base64", b"".join(base64.encodebytes(bytes([byte])) for byte in PROGRAM)),
    "an encoded multipart":
        b"Content-Type: multipart/mixed; boundary=b\n" + ENCODED + base64.encodebytes(b"--b\n" + PART),
    "uuencoded text": b"\nSee this.\n\n" + uuencoded(b"harmless") + uuencoded(PROGRAM) + b"Bye\n",
    "uuencoded text after a false start": b"\nbegin 644 a\n" + uuencoded(PROGRAM),
    "uuencoded text late in base64": ENCODED + base64.encodebytes(b"text\n" * 300000 + uuencoded(PROGRAM)),
    "uuencoded text as a file": as_file(uuencoded(PROGRAM)),
    "uuencoded text in HTML": b"Content-Type: text/html\n\n" + uuencoded(PROGRAM),
    "uuencoded text in a prologue": within(b"\ntext").replace(b"\n\n", b"\n\n" + uuencoded(PROGRAM), 1),
    "uuencoded text in an epilogue": within(b"\ntext") + uuencoded(PROGRAM),
    "delimiters of a boundary that is not named": split(b"x=y", b"b"),
    "TNEF": as_file(winmail(PROGRAM)),
    "uuencoded TNEF": b"\n" + uuencoded(winmail(PROGRAM), b"WINMAIL.DAT"),
    "a property in TNEF": as_file(as_property(0x37010102, PROGRAM)),
    "an attached message in TNEF": as_file(as_property(0x3701000d, bytes(16) + winmail(PROGRAM))),
    "a saved message in TNEF": as_file(winmail(b"Received: by a\n" + PART)),
})
def test_what_other_programs_unpack_is_refused(site, part):
    assert_refused(site, part)


def test_a_packed_file_is_refused_by_its_own_name(site):
    for part in as_file(winmail(PROGRAM)), b"\n" + uuencoded(PROGRAM, b"inner.pdf"):
        assert "inner.pdf" in site.refuses("5.7.1", mail("") + part)


@cases("part", {
    "a later fragment": b"Content-Type: message/partial; id=a; number=2\n\n" + BASE64,
    "TNEF with a wrong checksum": as_file(winmail(PROGRAM).replace(b"harmless", b"Harmless")),
    "TNEF with endless attachments": as_file(tnef(*[ATTACHMENT] * 6000)),
    "endless starts of uuencoded text": b"\n" + b"begin 644 a\n" * 20000,
    "too many types": b"".join(b"Content-Type: a/b%d\n" % number for number in range(300)) + b"\n",
})
def test_what_cannot_be_read_counts_as_blocked(site, part):
    result = site.attempt(mail("") + part, "-e")
    assert result[:2] == (77, "5.7.1") and "inspected" in result.output and "ERROR" not in result.output


def test_an_odd_message_without_blocked_content_is_stored(site):
    harmless = b"%PDF-1.4\n".ljust(len(PROGRAM), b"x")
    parts = [as_file(winmail(harmless)), b"\nbegin at noon\n" + uuencoded(harmless), b"\nquoted:\n--\n" + PART]
    for part in [*BY_PYTHON.values(), *BY_DOVECOT.values()]:
        parts.append(part.replace(b"f0VMRg", b"JVBERi").replace(b"VMRg", b"BERi").replace(b"ELF", b"PDF")
                     .replace(b"=7F", b"=25").replace(uuencoded(PROGRAM), uuencoded(harmless)))
    for part in parts:
        site.deliver(mail("") + part)


def damaged(generator, part):
    pieces = [b"\n", b"\r", b" ", b"=", b'"', b"(", b")", b";", b"\\", b"--", b"--b\n", b"--b--\n", b"--bb\n", b"x",
              b"Content-Type: text/plain\n", b"Content-Type: message/rfc822\n\n", ENCODED[:-1], b"; boundary=bb",
              b"Content-Type: multipart/mixed; boundary=b\n", b"From x\n"]
    for _ in range(generator.randint(1, 4)):
        places = [at + after for at, byte in enumerate(part[:500]) if byte in b'\n:;="/' for after in (0, 1)]
        at = generator.choice(places)
        part = part[:at] + generator.choice(pieces) + part[at + generator.choice([0, 0, 1]):]
    return part


@pytest.mark.parametrize("seed", range(2), ids="seed {}".format)
def test_seeded_damage_hides_nothing_that_python_decodes(site, seed, thorough):
    generator = random.Random(seed)
    for _ in range(3000 if thorough else 60):
        data = mail("") + within(damaged(generator, within(generator.choice([*BY_PYTHON.values()]), b"b")), b"bb")
        try:
            is_found = python_finds_it(data)
        except (AttributeError, IndexError, ValueError):  # its parser of fields has faults of its own
            continue
        assert not is_found or site.attempt(data, "-e").status == "5.7.1", data
