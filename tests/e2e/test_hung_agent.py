"""A mailbox on a mount that hangs: with each MTA's shipped lines for a command, the mail waits and does not bounce."""

import pytest

from harness import exim, postfix
from harness.hung_mount import HungMount
from harness.machine import require_root
from harness.opensmtpd import SNIPPET, OpenSmtpd
from harness.site import SENDER, message

# Far beyond site.time_limit, and soon enough to show a bounce.
POSTFIX_LIMITS = "command_time_limit = 15s\ndoorstep_time_limit = 15s\n"


@pytest.fixture
def site(plain_site):
    require_root()
    plain_site.configure(outbound_sendmail=None, site_time_limit="1s")
    return plain_site


@pytest.fixture
def mount(site, start):
    """An MTA in a mount namespace of its own sees only what was mounted before it started."""
    return start(HungMount, site.folder / "hung")


def assert_mail_waits(mta, site, mount, account, words):
    mailbox = mta.home(account) / "Maildir"
    site.configure(mailbox_path=mount.place / "Maildir")
    mta.send(SENDER, "joe@example.com", message())
    mta.await_log(words)
    site.configure(mailbox_path=mailbox)
    mta.flush()
    assert mta.all_returned() == [] and len(mta.await_mail(mailbox)) == 1


def test_postfix_defers_under_mailbox_command(site, mount, start):
    lines = postfix.snippet("mailbox-command.cf").replace("bin/doorstep", f"bin/doorstep -c {site.config}")
    mta = start(postfix.Postfix, site.program, main=f"{lines}{POSTFIX_LIMITS}mydestination = example.com\n")
    assert_mail_waits(mta, site, mount, "joe", "status=deferred (Command died with signal 9")


def test_postfix_defers_under_pipe(site, mount, start):
    lines = postfix.snippet("pipe-master.cf").replace("bin/doorstep", f"bin/doorstep -c {site.config}")
    mta = start(postfix.Postfix, site.program, main=postfix.snippet("pipe-main.cf") + POSTFIX_LIMITS, master=lines)
    assert_mail_waits(mta, site, mount, "vmail", "status=deferred (Command died with signal 9")


def test_exim_defers(site, mount, start):
    mta = start(exim.Exim, site, exim.snippet("pipe-transport.conf"))
    assert_mail_waits(mta, site, mount, "vmail", "== joe@example.com")


def test_opensmtpd_defers(site, mount, start):
    mta = start(OpenSmtpd, site, SNIPPET.read_text().replace("time_limit=4m", "time_limit=1s"))
    assert_mail_waits(mta, site, mount, "vmail", "result=TempFail")
