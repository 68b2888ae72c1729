"""Refusing or quarantining kinds of content."""

import base64
import pathlib
import resource

import pytest

from harness.cases import cases
from harness.scripting import Scripting
from harness.service import Service, run_through
from harness.site import asking, message

ELF = pathlib.Path("/bin/true").read_bytes()
WINDOWS = (b"MZ".ljust(24, b"\0") + b"\x40".ljust(36, b"\0") + b"\x80\0\0\0").ljust(128, b"\0") + (
    b"PE\0\0\x4c\x01".ljust(20, b"\0") + b"\xe0\0\x02\x01\x0b\x01".ljust(400, b"\0"))


def leaf(content, label="application/pdf", name="invoice.pdf"):
    return (f'Content-Type: {label}; name="{name}"\nContent-Transfer-Encoding: base64\n\n'
            + base64.encodebytes(content).decode())


def mixed(*parts, boundary="b"):
    return (f"Content-Type: multipart/mixed; boundary={boundary}\n\n"
            + "".join(f"--{boundary}\n{part}\n" for part in parts) + f"--{boundary}--\n")


def attached(part):
    return f"Content-Type: message/rfc822\n\nSubject: inner\n{part}"


def mail(part):
    return asking().split(b"\n\n")[0] + b"\n" + part.encode()


def nested(depth):
    return mixed(nested(depth - 1), boundary=f"b{depth}x") if depth else "\ntext"


CAUGHT = {
    "disguised": mixed("\ntext", leaf(ELF)),
    "disguised for Windows": mixed(leaf(WINDOWS)),
    "by label": leaf(b"harmless", "Video/MP4"),
    "attached": mixed(attached(mixed(leaf(ELF), boundary="c"))),
    "attached and encoded": mixed(leaf(mail(leaf(ELF)), "message/rfc822", "a.eml")),
    "saved as a file": mixed(leaf(b"\xef\xbb\xbfFrom x\nX-A: b\n" + leaf(ELF).encode(), "a/b", "a.EML")),
    "after a long part": mixed("\n" + "text\n" * 300000, leaf(ELF)),
}


@pytest.fixture(autouse=True)
def blocking(site):
    site.user("joe", doorstepMdnPolicy="always", doorstepBlockedType=[
        "application/x-executable", "application/x-dosexec, video/*"])


@pytest.mark.parametrize("kind", CAUGHT)
def test_blocked_content_is_refused_by_name(site, kind):
    result = site.attempt(mail(CAUGHT[kind]), "-e")
    assert result[:2] == (77, "5.7.1") and '"invoice.pdf"' in result.output


@cases("data", {
    "pdf and empty part": mail(mixed("\ntext", leaf(b"%PDF-1.4\n"), leaf(b""))),
    "nested": mail(nested(20)),
    "no header": b"no header",
    "broken header": message("broken line"),
    "text like a header": message(body="Hello\n--\nTo: " + "<mailto:a@example.org>, " * 201),
    "many lines of dashes": message(body="--\n" * 200000),
    "many fields": mail(mixed("a:\n" * 600000)),
    "many groups": mail(attached("To: " + "a:" * 50000)),
    "many addresses": mail(attached("Cc: " + "a,\n " * 40000)),
})
def test_other_content_is_stored(site, data):
    site.deliver(data)
    assert site.only_stored()


@pytest.mark.parametrize("part", [nested(60), mixed(*["\n"] * 6000), mixed(*["\n"] * 200000),
                                  "\n" + "x\n" * 1100000], ids=["deep", "wide", "vast", "large"])
def test_what_cannot_be_inspected_does_not_slip_through(site, part):
    result = site.attempt(mail(part), "-e", "-o", "mailbox.inspect_limit=2M")
    assert result[:2] == (77, "5.7.1") and "inspected" in result.output


@pytest.mark.parametrize("body", ["", "\n", "k"])
def test_a_tiny_text_is_not_taken_for_binary_data(site, body):
    site.user("joe", doorstepBlockedType="application/*")
    site.deliver(message(body=body))
    assert site.only_stored()


def test_a_sentence_is_not_taken_for_uuencoded_binary_data(site):
    site.user("joe", doorstepBlockedType="application/*")
    site.deliver(message(body="Walk on, and\nbegin 100 metres from the gate\nthen turn left at the church.\n"))


@cases("content", {"empty lines": b"\n" * 8192, "before NUL": b"\n" * 8192 + b"\0" * 9,
                   "in UTF-16": b"\xff\xfe" + b"\n\0" * 4096})
def test_blank_parts_take_no_longer_than_text(site, content):
    def seconds(part):
        before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        site.deliver(mail(mixed(*[leaf(part)] * 200)))
        return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before

    site.user("joe", doorstepBlockedType="video/*")
    assert seconds(content) < 2 * seconds(b"a few more words\n" * 480)


def test_quarantined_mail_is_neither_forwarded_nor_answered(site):
    site.configure(mailbox_quarantine="Quarantine")
    site.user("joe", doorstepBlockedType="application/x-*executable", doorstepMdnPolicy="always",
              mailAutoReplyText="Away", mailForwardingAddress="a@example.net",
              mailDeliveryOption="mailbox")
    site.deliver(mail(leaf(ELF)))
    assert site.message_files() == site.files(folder=".Quarantine") != [] and not site.sent()


def test_every_real_message_can_be_inspected(site, corpus):
    site.user("joe", doorstepBlockedType="video/*")
    for path in corpus:
        site.deliver(path.read_bytes())
    assert len(site.files()) == len(corpus)


HIDDEN = "Content-Type: application/pdf\n\n" + base64.encodebytes(ELF).decode()
REVEAL = 'addheader "Content-Transfer-Encoding" "base64";'


@pytest.mark.parametrize("filler", [0, 200000], ids=["in memory", "in a file"])
@cases("script", {"kept": REVEAL, "filed": REVEAL + 'fileinto "A"; deleteheader "Content-Transfer-Encoding";',
                  "redirected": REVEAL + 'redirect "a@example.net";', "piped": REVEAL + 'pipe "drop";',
                  "filtered": 'filter "reveal";', "filtered and edited": 'filter "reveal"; addheader "X" "y";'})
def test_what_a_script_makes_of_the_message_is_inspected(site, script, filler):
    user = Scripting(site)
    user.program("drop", "cat >$out/mail")
    user.program("reveal", "printf 'Content-Transfer-Encoding: base64\\r\\n'; cat")
    user.script(script, doorstepBlockedType="application/x-executable")
    data = mail(HIDDEN + "\n" * filler)
    site.refuses("5.7.1", data, "-e")
    site.deliver(data, "-o", "mailbox.quarantine=Junk")
    assert user.folders() == [".Junk"] and not site.sent() and not user.written()


@pytest.mark.parametrize("first", ["", 'fileinto "Junk";'], ids=["alone", "beside a copy in the quarantine"])
def test_a_user_who_gets_a_message_quarantined_does_not_stop_the_actions_of_the_site(site, first):
    user = Scripting(site)
    user.program("archive", "cat >$out/mail")
    before = user.file("site.sieve", 'redirect :copy "archive@example.net"; pipe :copy "archive";')
    site.configure(mailbox_quarantine="Junk", sieve_before=before)
    user.script(first + 'addheader "Content-Type" "video/mp4"; keep;', doorstepBlockedType="video/*")
    site.deliver()
    assert user.folders() == [".Junk"] and b"Lunch" in user.written()["mail"]
    assert site.only_sent().recipients == ["archive@example.net"]


def test_a_routed_entry_has_its_own_list_and_not_the_default(site):
    site.configure(defaults_blocked_types="application/x-executable")
    site.user("joe", mailRoutingAddress="joe@example.net", doorstepBlockedType="application/x-executable")
    assert "invoice.pdf" in site.refuses("5.7.1", mail(leaf(ELF)), "-e")
    site.user("joe", mailRoutingAddress="joe@example.net")
    site.deliver(mail(leaf(ELF)))
    assert site.only_sent().recipients == ["joe@example.net"]


def test_a_routed_entry_is_quarantined_only_in_a_mailbox_that_exists(site):
    site.configure(mailbox_quarantine="Junk")
    routed = {"doorstepBlockedType": "application/x-executable", "mailRoutingAddress": "joe@example.net"}
    site.user("joe", **routed)
    site.refuses("5.7.1", mail(leaf(ELF)), "-e")
    site.user("joe")
    site.deliver()
    site.user("joe", **routed)
    site.deliver(mail(leaf(ELF)))
    assert len(site.files(folder=".Junk")) == 1 and not site.sent()


def test_a_message_is_inspected_once_for_all_recipients_and_edits(site, start):
    trace = site.folder / "trace"
    for name in "joe", "ann", "bob":
        site.user(name, doorstepBlockedType="image/*" if name != "bob" else "application/pdf",
                  mailSieveRuleSource='require "editheader"; addheader "X" "y"; redirect "a@example.net"; keep;',
                  doorstepMdnPolicy="always")
    site.before_sendmail("sleep 0.2")  # so that each recipient gets a new courier
    run_through(site, "env", "ASAN_OPTIONS=detect_leaks=0", "strace", "-D", "-f", "-o", trace, "-e", "memfd_create")
    client = start(Service, site).lmtp()
    data = mail(leaf(b"%PDF-1.4\n"))
    assert client.deliver_to("joe", "ann", "bob", data=data) == ["250 2.0.0", "250 2.0.0", "550 5.7.1"]
    assert trace.read_text().count('memfd_create("content"') == 1
    assert client.deliver_to("bob", "ann", data=message()) == ["250 2.0.0"] * 2
