"""One folder that cannot be used sends only that copy to the inbox."""

from harness.cases import cases

REQUIRE = 'require ["fileinto", "copy", "imap4flags", "encoded-character"];\n'


@cases("name", {"closed": "Shared/helpdesk/Open", "missing": "Missing", "a bad name": "a..b", "empty": "",
                "with NUL": "A${hex:00}b", "too long": "x" * 300, "a file in its place": "File"})
def test_the_other_actions_stand_when_a_folder_is(site, name):
    site.configure(folders_public="Shared/", folders_create="A")
    site.mailbox().mkdir()
    (site.mailbox() / ".File").touch()
    site.user("joe", mailSieveRuleSource=REQUIRE + 'redirect "far@example.net";'
              rf'fileinto :flags "\\Seen \\Deleted" "{name}"; fileinto "A";')
    line = site.deliver()
    assert "sieve_error" in line or "using the inbox" in line
    assert site.only_sent().recipients == ["far@example.net"] and site.only_stored(folder=".A")
    (copy,) = site.files()
    assert ":2," not in copy.name and len(site.message_files()) == 2


@cases("keep", {"keep": "keep FLAGS;", "fileinto": 'fileinto FLAGS "INBOX";'})
def test_the_inboxs_own_copy_keeps_its_flags(site, keep):
    site.user("joe", mailSieveRuleSource=REQUIRE + keep.replace("FLAGS", r':flags "\\Flagged"') + 'fileinto "a..b";')
    site.deliver()
    (copy,) = site.message_files()
    assert copy.name.endswith(":2,F") and "a..b" in (site.mailbox() / "doorstep-sieve.log").read_text()


def test_a_fault_that_may_pass_defers_every_action(site):
    site.configure(folders_create="no")
    site.mailbox().mkdir()
    site.user("joe", mailSieveRuleSource=REQUIRE + 'redirect "far@example.net"; fileinto "A";')
    site.defers("Input/output error", through=["strace", "-o", "/dev/null", "-P", ".A", "--inject=openat:error=EIO"])
    assert not site.sent()
