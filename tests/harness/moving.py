"""A site that moves from Dovecot to Doorstep: one directory for all set-ups, and both programs on it."""

import shutil

import pytest

from .dovecot_site import ENVIRONMENT, VMAIL, DovecotSite
from .machine import require_root
from .site import Site, ldif_entry
from .slapd import Slapd

FOREIGN = ("enabledService accountStatus shadowAddress mailboxFolder mailboxFormat mailStorageDirectory "
           "mailHomeDirectory mailEnabled mailAlias mailuserquota mailPrimaryAddress univentionMailUserQuota "
           "sAMAccountName storageMaildir mailLocation quotaRule mailUidNumber mailGidNumber").split()
SCHEMA = "".join(f"attributetype ( 2.25.1.{number} NAME '{name}' EQUALITY caseIgnoreMatch "
                 "SUBSTR caseIgnoreSubstringsMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )\n"
                 for number, name in enumerate(FOREIGN))
ENDPOINT = "127.0.0.1:2424"
PEOPLE = "ou=example.com,dc=example,dc=com"


def person(name, **attributes):
    address = f"{name}@Example.com"
    return ldif_entry(name, base=PEOPLE, **{
        "objectClass": ["account", "extensibleObject"], "mailLocalAddress": None, "mail": address,
        "mailPrimaryAddress": address, "sAMAccountName": name, "userPassword": "x", "mailEnabled": "TRUE",
        "accountStatus": "active", "enabledService": ["mail", "lda", "doveadm", "shadowaddress"], **attributes})


def entries(mail):
    """Joe has every attribute, and Ann only those that she must. Both have capitals in their names."""
    return "".join([
        "dn: dc=example,dc=com\nobjectClass: domain\ndc: example\n\n",
        f"dn: {PEOPLE}\nobjectClass: organizationalUnit\nou: example.com\n\n",
        person("Joe", homeDirectory=f"{mail}/Homes/Joe", uidNumber=VMAIL + 1, gidNumber=VMAIL + 2,
               mailQuota=102400, mailuserquota="100k", univentionMailUserQuota=1, quotaRule="*:storage=100K",
               shadowAddress="joseph@example.com", mailAlias="joseph@example.com", mailboxFormat="maildir",
               mailboxFolder="Post", mailHomeDirectory=f"{mail}/book/joe", storageMaildir="example.com/j/joe/",
               mailStorageDirectory=f"{mail}/store/joe", mailLocation=f"maildir:{mail}/store/joe",
               mailForwardingAddress="elsewhere@example.org", mailUidNumber=VMAIL + 5, mailGidNumber=VMAIL + 6),
        person("Ann", homeDirectory=f"{mail}/Homes/Ann", uidNumber=VMAIL + 3, gidNumber=VMAIL + 2,
               storageMaildir="example.com/a/ann/"),
        person("Gone", homeDirectory=f"{mail}/Homes/Gone", uidNumber=VMAIL + 4, gidNumber=VMAIL + 2,
               storageMaildir="example.com/g/gone/", accountStatus="disabled", mailEnabled="FALSE"),
    ])


class Moves:
    """Entries hold paths, so every set-up gets the same folder in turn."""

    def __init__(self, servers, folder, program):
        require_root()
        self.servers, self.folder, self.program = servers, folder / "site", program
        self.slapd = Slapd(servers, folder / "slapd", SCHEMA, entries(self.folder / "mail"))
        self.site = self.dovecot = None

    def begin(self, setup):
        self.end()
        self.folder.mkdir()
        self.site = Site(self.folder, self.program)
        self.dovecot = DovecotSite(self.servers, self.folder, self.slapd, setup)

    def end(self):
        if self.dovecot:
            self.dovecot.stop()
            shutil.rmtree(self.folder)
        self.dovecot = None

    def doorstep(self, *arguments):
        """A subcommand that finds Dovecot's programs. Returns the exit code and the JSON."""
        return self.site.json(*arguments, through=self.dovecot.through, env=ENVIRONMENT)

    def imported(self, *arguments):
        """Installs what the import prints. Returns the exit code, and the harm of each loss by its setting."""
        code, result = self.doorstep("import", "dovecot", self.dovecot.config, *arguments)
        assert "configuration" in result, result
        assert self.slapd.password not in str(result)
        # The port is not the tests' own.
        self.site.config.write_text(result["configuration"].replace(f"= {ENDPOINT}", f"= {self.folder}/lmtp"))
        return code, {loss["setting"]: loss["harms_mail"] for loss in result["not_carried_over"]}

    def differences(self, *arguments):
        """The faults of check --dovecot, each as "topic: detail"."""
        code, result = self.doorstep("check", "--dovecot", self.dovecot.config, *arguments)
        assert code == bool(result["faults"])
        return [f"{fault['check']}: {fault['detail']}" for fault in result["faults"]]


@pytest.fixture(scope="module")
def moves(servers, programs, session_folder, request):
    moves = Moves(servers, session_folder / request.module.__name__, programs["plain"])
    yield moves
    moves.end()
    moves.slapd.stop()
