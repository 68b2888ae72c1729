"""Where the envelope comes from, and the command line."""

import pytest

from harness.cases import cases
from harness.site import asking, message


def trace(site, name="joe"):
    return site.only_stored(name).decode().split("From: ")[0].splitlines()


def test_flags_beat_the_environment_which_beats_the_leading_block(site):
    block = b"Return-Path: <block@x>\nX-Original-To: b@x\nDelivered-To: joe@example.com\n"
    env = {"SENDER": "env@x", "ORIGINAL_RECIPIENT": "e@x"}
    for arguments, variables, sender, original in [
            (["-f", "flag@x", "-d", "joe", "-r", "joe@example.com", "-a", "F@x"],
             env, "flag@x", "F@x"),
            ([], env, "env@x", "e@x"), ([], {}, "block@x", "b@x")]:
        assert site.run(*arguments, data=block + message(), env=variables).code == 0
        assert trace(site) == [f"Return-Path: <{sender}>", f"Original-Recipient: rfc822;{original}",
                               "X-Original-To: b@x", "Delivered-To: joe@example.com"]
        site.files()[0].unlink()


def test_after_the_leading_block_only_a_return_path_is_believed(site):
    site.run("-d", "joe@example.com", data=message("Return-Path: <x@y>", "X-Original-To: x@y"))
    assert trace(site)[:2] == ["Return-Path: <x@y>", "Original-Recipient: rfc822;joe@example.com"]


def test_the_from_line_gives_the_sender(site):
    site.run("-d", "joe@example.com", data=b'From "a b"@x  Mon Dec 21\n' + message())
    assert trace(site)[0] == 'Return-Path: <"a b"@x>'


@cases("flags", {
    "in the environment": [],
    "in flags": ["-f", "j__rg@x", "-a", "o_brien@example.com"],
})
def test_what_postfix_damaged_is_repaired(site, flags):
    site.user("o'brien")
    block = "Return-Path: <jörg@x>\nDelivered-To: o'brien@example.com\n".encode()
    env = {"SENDER": "j__rg@x", "RECIPIENT": "o_brien@example.com"}
    assert site.run(*flags, data=block + message(), env=env).code == 0
    assert trace(site, "o'brien")[:2] == ["Return-Path: <jörg@x>",
                                          "Original-Recipient: rfc822;o'brien@example.com"]


def test_a_block_that_is_not_the_undamaged_form_is_ignored(site):
    site.run("-d", "joe", data=b"Return-Path: <axb@x>\n" + message(), env={"SENDER": "a_b@x"})
    assert trace(site)[0] == "Return-Path: <a_b@x>"


@pytest.mark.parametrize("sender", ["", "<>", "@", "MAILER-DAEMON", "#@[]"])
def test_the_null_sender_has_many_spellings_and_gets_no_answer(site, sender):
    site.user("joe", doorstepMdnPolicy="always")
    site.deliver(asking(), sender=sender)
    assert trace(site)[0] == "Return-Path: <>" and not site.sent()


@cases("arguments, original", {
    "case is kept": (["-a", "Alias@Example.COM"], "rfc822;Alias@Example.COM"),
    "utf-8": (["-a", "jörg@example.com"], "utf-8;jörg@example.com"),
    "xtext beats -a": (["-a", "a@x", "--orcpt", "rfc822;Joe+2Btag@x"], "rfc822;Joe+tag@x"),
    "year as detail": (["--orcpt", "rfc822;joe+2024@x"], "rfc822;joe+2024@x"),
    "digits as detail": (["--orcpt", "rfc822;joe+4567@x"], "rfc822;joe+4567@x"),
    "escaped utf-8": (["--orcpt", r"utf-8;j\x{F6}rg@x"], "utf-8;jörg@x"),
    "x400": (["--orcpt", "x400;C=it; ADMD=garr"], "x400;C=it; ADMD=garr"),
    "empty flags": (["--orcpt", "", "--notify", "", "--ret", ""], "rfc822;joe@example.com"),
})
def test_original_recipient(site, arguments, original):
    site.deliver(None, *arguments)
    assert trace(site)[1] == f"Original-Recipient: {original}"


def test_a_login_name_takes_its_address_from_the_entry_unless_given(site):
    site.user("joe", mailLocalAddress=["@example.com", "alias@example.com", "joe@example.com"])
    site.deliver(to="joe")
    assert trace(site)[2] == "Delivered-To: joe@example.com"
    site.files()[0].unlink()
    site.deliver(None, "-r", "final@example.com", to="joe")
    assert trace(site)[2] == "Delivered-To: final@example.com"


def test_no_envelope_value_adds_a_field_or_a_log_line(site):
    hostile = "a\r\nBcc: x\x1b@example.org"
    line = site.deliver(None, "-a", hostile, "-r", hostile, sender=hostile)
    assert len(trace(site)) == 3 and b"\r" not in site.only_stored()
    assert line.startswith("msgid=<1@example.org> from=") and line.isprintable()


def test_the_message_can_come_from_a_file(site):
    (site.folder / "a b.eml").write_bytes(message(Subject="from a file"))
    site.deliver(b"", "-p", f"file://{site.folder}/a%20b.eml")
    assert b"from a file" in site.only_stored()


@cases("arguments, cause", {
    "abbreviation": (["--v"], "--v"),
    "--version": (["--version"], "deliver nothing"),
    "no value": (["-d", "-e"], "missing"),
    "unknown letter": (["-x"], "unknown option -x"),
    "unknown word": (["--bogus"], "--bogus"),
    "operand": (["stray"], "stray"),
    "bad -o": (["-o", "novalue"], "novalue"),
    "absent file": (["-p", "/absent"], "absent"),
})
def test_a_mistyped_flag_defers(site, arguments, cause):
    site.defers(cause, None, *arguments)


def test_no_recipient_defers(site):
    assert site.run(env={"USER": "joe"})[:2] == (75, "4.3.5")


def test_the_status_line_comes_before_the_steps(site):
    result = site.attempt(None, "-v", to="nobody@example.com")
    assert result[:2] == (67, "5.1.1") and "search (&(" in result.output and not site.sent()


def test_help_and_version(site):
    assert "--orcpt" in site.run("--help").output
    assert site.run("--version")[:2] == (0, "doorstep")
