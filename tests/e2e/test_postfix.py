"""From SMTP through real Postfix and real slapd to a Maildir, and the reports back."""

import shutil

import pytest

from harness.dovecot import doveadm
from harness.machine import BUILD, ROOT, require_root, run
from harness.postfix import Postfix, snippet
from harness.site import SENDER, Site, asking, message, parse


def make(build, target, *variables):
    run("make", "-C", ROOT, target, f"BUILD={build}", *variables)


@pytest.fixture(scope="session")
def own_build(session_folder):
    """A copy of the objects, so that another SYSCONFDIR leaves the real build alone."""
    return shutil.copytree(BUILD / "obj", session_folder / "build/obj").parent


@pytest.fixture
def site(folder, own_build):
    """Doorstep as installed, so that it finds its configuration without a flag."""
    require_root()
    make(own_build, "install", f"PREFIX={folder}/usr", f"SYSCONFDIR={folder}/etc")
    return Site(folder / "etc/doorstep", folder / "usr/bin/doorstep")


@pytest.fixture
def local(site, slapd, start):
    postfix = start(Postfix, site.program, main=snippet("mailbox-command.cf") + (
        "mydestination = example.com\n"
        "virtual_alias_maps = inline:{support@example.com=joe@example.com}\n"))
    site.use(slapd, mailbox_path=postfix.home("{uid}/Maildir"), outbound_sendmail=postfix.sendmail)
    return postfix


def test_mail_arrives_and_its_mdn_comes_back(local, servers):
    local.send(SENDER, "Support@example.com",
               asking("Original-Recipient: rfc822;forged@x", "Return-Path: <forged@x>"))
    maildir = local.home("joe") / "Maildir"
    stored = parse(*local.await_mail(maildir))
    assert stored.get_all("Return-Path") == [f"<{SENDER}>"]
    assert stored.get_all("Original-Recipient") == ["rfc822;Support@example.com"]
    assert stored.get_all("Delivered-To") == ["joe@example.com"]
    (mdn,) = local.await_returned()
    assert mdn.startswith(b"Return-Path: <>") and b"MDN-sent-automatically; processed" in mdn
    local.home("joe").chmod(0o755)
    assert doveadm(servers, maildir, "fetch", "hdr.subject", "all") == [["Lunch"]]


@pytest.mark.parametrize("name, address, kind", [("o'brien", "o'brien@example.com", "rfc822"),
                                                 ("jörg", "joerg@example.com", "utf-8")])
def test_addresses_that_postfix_damages_arrive_whole(local, slapd, name, address, kind):
    slapd.user(name, mailLocalAddress=address)
    local.send(f"{name}@example.org", f"{name}+Tag@example.com", message())
    (stored,) = local.await_mail(local.home(name) / "Maildir")
    assert stored.decode().startswith(f"Return-Path: <{name}@example.org>\n"
                                      f"Original-Recipient: {kind};{name}+Tag@example.com\n")
    assert stored.count(b"Delivered-To:") == 1


def test_a_disabled_account_gives_one_dsn(local):
    local.send(SENDER, "former@example.com", message())
    (dsn,) = local.await_returned()
    assert b"Status: 5.2.1" in dsn
    local.await_log("status=sent (delivered to command")
    assert "status=bounced" not in local.daemon.said()


def test_mail_waits_out_a_directory_outage(local, slapd):
    slapd.stop()
    local.send(SENDER, "joe@example.com", message())
    local.await_log("dsn=4.4.3, status=deferred")
    slapd.start()
    local.flush()
    assert len(local.await_mail(local.home("joe") / "Maildir")) == 1


def test_the_pipe_transport(site, slapd, start):
    postfix = start(Postfix, site.program, main=snippet("pipe-main.cf"),
                    master=snippet("pipe-master.cf"))
    site.use(slapd, outbound_sendmail=postfix.sendmail)
    postfix.send("", "support+x@example.com", message())
    (stored,) = postfix.await_mail(site.mailbox())
    assert stored.startswith(b"Return-Path: <>\nOriginal-Recipient: rfc822;support+x@example.com\n"
                             b"Delivered-To: support+x@example.com\n")
    postfix.send(SENDER, "nobody@example.com", message())
    assert b"Status: 5.1.1" in postfix.await_returned()[0]


def test_install_and_uninstall_keep_the_configuration(folder, own_build):
    make(own_build, "install", f"DESTDIR={folder}")
    config = folder / "etc/doorstep/doorstep.conf"
    config.write_text("mine")
    make(own_build, "install", f"DESTDIR={folder}")
    assert b"/etc/doorstep/" in run(folder / "usr/bin/doorstep", "--help").stdout
    make(own_build, "uninstall", f"DESTDIR={folder}")
    assert [path for path in folder.rglob("*") if path.is_file()] == [config]
    assert config.read_text() == "mine"
