"""A site whose user has a Sieve script, and whose folder of programs a test fills."""

REQUIRE = """require ["fileinto", "copy", "variables", "body", "reject", "ihave", "include", "imap4flags", "relational",
"editheader", "enotify", "spamtestplus", "virustest", "vnd.dovecot.pipe", "vnd.dovecot.filter",
"vnd.dovecot.execute", "vnd.dovecot.debug", "vnd.dovecot.environment", "ereject", "regex", "foreverypart"];
"""


class Scripting:
    def __init__(self, site):
        self.site = site
        self.home, self.programs, self.out = site.folder / "home", site.folder / "programs", site.folder / "out"
        for folder in self.home, self.programs, self.out:
            folder.mkdir()
        self.out.chmod(0o777)
        site.configure(mailbox_user="nobody", sieve_programs="programs")

    def script(self, text, **attributes):
        self.site.user("joe", mailSieveRuleSource=REQUIRE + text, homeDirectory=self.home, **attributes)

    def file(self, name, text):
        """A script in a file, by its path from the site's folder."""
        path = self.site.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(REQUIRE + text)
        return path

    def program(self, name, code):
        """A shell script, which may write in $out."""
        (self.programs / name).write_text(f"#!/bin/sh\nout={self.out}\n{code}\n")
        (self.programs / name).chmod(0o755)

    def written(self):
        return {path.name: path.read_bytes() for path in self.out.iterdir()}

    def folders(self):
        return sorted(path.parts[-3].replace("joe", "INBOX") for path in self.site.message_files())

    def user_log(self):
        return (self.site.mailbox() / "doorstep-sieve.log").read_text()
