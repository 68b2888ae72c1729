"""
A running Dovecot with its users in LDAP, and a set-up that is written once for both 2.3 and 2.4.
The texts of a set-up use 2.3's variables, and @ROOT@ for the site's folder.
"""

import dataclasses
import re
import subprocess

from .dovecot import VERSION, as_installed, by_version
from .machine import Daemon

VMAIL = 5000
ENVIRONMENT = {"PATH": "/usr/sbin:/usr/bin", "TZ": "UTC"}


def in_2_4(text):
    """Spells 2.3's variables as 2.4 does."""
    names = {"u": "user", "n": "user | username", "d": "user | domain", "h": "home", "s": "protocol"}

    def variable(match):
        offset, width, lower, letter, attribute, default = match.groups()
        steps = [names[letter] if letter else f"ldap:{attribute}"]
        steps += [f"default('{default}')"] * bool(default) + ["lower"] * bool(lower)
        steps += [f"substr({offset or 0}, {width})"] * bool(width)
        return "%{" + " | ".join(steps) + "}"

    return re.sub(r"%(?:(\d)\.)?(\d)?(L)?(?:([undhs])|\{ldap:(\w+)(?::(\w+))?\})", variable, text)


def block(heading, *lines):
    return "\n".join([heading + " {", *lines, "}"])


def assignments(**settings):
    return [f"{name} = {value}" for name, value in settings.items() if value not in (None, "")]


@dataclasses.dataclass
class Setup:
    user: str = "{}@example.com"  # how the MTA names a recipient
    filter: str = "(&(objectClass=account)(mail=%u))"
    base: str = "dc=example,dc=com"
    name_format: str = None
    is_static: bool = False  # LDAP is only the password database
    fields: dict = dataclasses.field(default_factory=dict)  # 2.3's names, with %{ldap:...}
    attrs: str = None  # 2.3's user_attrs, to spell the fields another way
    owner: int = VMAIL
    home: str = "@ROOT@/mail/%d/%n"
    driver: str = "maildir"
    path: str = "~/Maildir"
    layout: str = None
    utf8: bool = False
    control: str = None
    index: str = None
    inbox: str = None
    separator: str = None
    prefix: str = ""
    escape: str = None
    auto: dict = dataclasses.field(default_factory=dict)  # each folder's "auto"
    uses: dict = dataclasses.field(default_factory=dict)
    creates: bool = False
    subscribes: bool = False
    public: dict = None  # the public namespace's further settings
    shared: bool = False
    quota: str = None  # the driver
    limit: str = "1M"
    ignored: tuple = ()
    extra: dict = dataclasses.field(default_factory=dict)
    grace: str = None
    script: str = "~/.dovecot.sieve"  # None turns Sieve off
    scripts: str = "~/sieve"
    before: tuple = ()
    after: tuple = ()
    default: str = None
    programs: bool = False
    plugins: tuple = ()
    into: tuple = ()  # further folders for a test to file into
    more: str = ""  # further lines

    def all_plugins(self):
        return [*["quota"] * bool(self.quota), *["listescape"] * bool(self.escape and VERSION == (2, 3)),
                *self.plugins]

    def location(self, name):
        if VERSION != (2, 3):
            return assignments(
                mail_driver=self.driver, mail_path=self.path, mailbox_list_layout=self.layout,
                mailbox_list_utf8="yes" * self.utf8, mail_control_path=self.control, mail_index_path=self.index,
                mail_inbox_path=self.inbox, mailbox_list_storage_escape_char=self.escape)
        options = {"LAYOUT": self.layout, "CONTROL": self.control, "INDEX": self.index, "INBOX": self.inbox}
        parts = [self.driver, self.path, *["UTF-8"] * self.utf8]
        return [f"{name} = " + ":".join(parts + [f"{key}={value}" for key, value in options.items() if value])]

    def mailboxes(self):
        for name in {*self.auto, *self.uses, *by_version([], [*self.ignored, *self.extra])}:
            lines = assignments(auto=self.auto.get(name), special_use=self.uses.get(name))
            if VERSION != (2, 3):
                lines += assignments(quota_ignore="yes" * (name in self.ignored),
                                     quota_storage_extra=self.extra.get(name))
            yield block(f'mailbox "{name}"', *lines)

    def namespaces(self):
        common = assignments(separator=self.separator)
        separator = self.separator or ("/" if self.layout == "fs" else ".")
        yield block("namespace inbox", "inbox = yes", *common, *assignments(prefix=self.prefix), *self.mailboxes())
        if self.public is not None:
            # In 2.4 it would inherit the user's own directories.
            place = Setup(path="@ROOT@/mail/public", layout=self.layout, escape=self.escape,
                          index=self.index and "~/public-index", control=self.control and "~/public-control")
            yield block("namespace public", "type = public", f"prefix = Public{separator}", *common,
                        *place.location("location"), *assignments(**self.public))
        if self.shared:
            yield block("namespace shared", "type = shared", *common, "list = children", "subscriptions = no",
                        *by_version([f"prefix = Shared{separator}%%u{separator}", "location = maildir:%%h/Maildir"],
                                    [f"prefix = Shared{separator}$user{separator}",
                                     "mail_path = %{owner_home}/Maildir"]))

    def plugin_2_3(self):
        rules = [f"*:storage={self.limit}", *(f"{name}:ignore" for name in self.ignored),
                 *(f"{name}:storage=+{size}" for name, size in self.extra.items())]
        settings = {"listescape_char": self.escape, "sieve_default": self.default,
                    "sieve_extensions": "+special-use"}
        if self.quota:
            settings.update(quota=f"{self.quota}:User quota", quota_vsizes="yes" * (self.quota == "count"),
                            quota_grace=self.grace)
        if self.script:
            settings["sieve"] = f"file:{self.scripts};active={self.script}" if self.scripts else self.script
        for stem, values in ("quota_rule", rules * bool(self.quota)), ("sieve_before", self.before), \
                ("sieve_after", self.after):
            settings.update({f"{stem}{number + 1 if number else ''}": value for number, value in enumerate(values)})
        if self.programs:
            settings.update(sieve_plugins="sieve_extprograms", sieve_global_extensions="+vnd.dovecot.filter",
                            sieve_filter_bin_dir="@ROOT@/bin")
        return [block("plugin", *assignments(**settings))]

    def plugin_2_4(self):
        lines = [block("sieve_extensions", "special-use = yes")]
        if self.quota:
            lines += [*assignments(quota_storage_size=self.limit, quota_storage_grace=self.grace),
                      block('quota "User quota"', f"driver = {self.quota}")]
        if self.script:
            lines.append(block("sieve_script personal",
                               *assignments(path=self.scripts or "~/sieve", active_path=self.script)))
        for kind, paths in ("before", self.before), ("after", self.after), ("default", [self.default]):
            lines += [block(f"sieve_script {kind}{number}", f"type = {kind}", f"path = {path}")
                      for number, path in enumerate(paths) if path]
        if self.programs:
            lines += ["sieve_plugins = sieve_extprograms", "sieve_filter_bin_dir = @ROOT@/bin",
                      block("sieve_global_extensions", "vnd.dovecot.filter = yes")]
        return lines

    def fields_2_4(self):
        for name, value in self.fields.items():
            if name == "mail":
                driver, path = re.fullmatch(r"(\w+|%\{.*?\}):(.*)", value).groups()
                yield from (f"mail_driver = {driver}", f"mail_path = {path}")
            elif name == "quota_rule":
                unit, amount = re.fullmatch(r"\*:(\w+)=(.*)", value).groups()
                yield f"quota_storage_size = {amount}" + "K" * (unit == "storage" and amount.endswith("}"))
            else:
                yield f"{name} = {value}"

    def files(self, slapd):
        """The text of dovecot.conf, and of the file with the LDAP settings."""
        iteration = "(&(objectClass=account)(mail=*))"
        lines = [*assignments(mail_home=self.home, mail_uid=self.owner, mail_gid=self.owner,
                              auth_username_format=self.name_format, lda_mailbox_autocreate="yes" * self.creates,
                              lda_mailbox_autosubscribe="yes" * self.subscribes),
                 *self.location("mail_location"), *assignments(mail_plugins=" ".join(self.all_plugins()))]
        if VERSION == (2, 3):
            attrs = self.attrs or ", \\\n  ".join(f"={name}={value}" for name, value in self.fields.items())
            ldap = assignments(uris=slapd.uri, dn=slapd.admin, dnpass=f'"{slapd.password}"', base=self.base,
                               user_filter=self.filter, pass_filter=self.filter, user_attrs=attrs or "=nice=0",
                               iterate_filter=iteration, iterate_attrs="mail=user")
            ours = "driver = ldap", "args = @ROOT@/ldap.conf"
            static = "driver = static", "args = " + " ".join(f"{name}={value}" for name, value in self.fields.items())
            lines += [block("passdb", *ours), block("userdb", *(static if self.is_static else ours)),
                      block("protocol lda", "mail_plugins = $mail_plugins sieve") * bool(self.script),
                      *self.plugin_2_3(), *self.namespaces()]
            return "\n".join([*lines, self.more, ""]), "\n".join([*ldap, ""])
        fields = block("fields", *self.fields_2_4())
        ldap = [*assignments(ldap_uris=slapd.uri, ldap_auth_dn=slapd.admin, ldap_auth_dn_password=slapd.password,
                             ldap_base=self.base),
                block("passdb ldap", f"filter = {self.filter}", block("fields", "password = %{ldap:userPassword}")),
                block("userdb static", fields) if self.is_static else
                block("userdb ldap", f"filter = {self.filter}", fields, f"iterate_filter = {iteration}",
                      block("iterate_fields", "user = %{ldap:mail}"))]
        lines += ["!include ldap.conf", block("protocol lda", block("mail_plugins", "sieve = yes")) * bool(self.script),
                  *self.plugin_2_4(), *self.namespaces()]
        return in_2_4("\n".join([*lines, ""])) + self.more + "\n", in_2_4("\n".join([*ldap, ""]))


class DovecotSite:
    def __init__(self, servers, folder, slapd, setup):
        self.through, self.folder, self.config = as_installed(servers), folder, folder / "dovecot.conf"
        self.daemon = None
        text, ldap = setup.files(slapd)
        head = by_version(["protocols = none"], ["dovecot_config_version = 2.4.0", "dovecot_storage_version = 2.4.0"])
        head += assignments(
            base_dir=folder / "run", state_dir=folder / "state", log_path=folder / "dovecot.log", ssl="no",
            default_login_user="nobody", default_internal_user="daemon", default_internal_group="daemon",
            hostname="mail.example.com", postmaster_address="postmaster@example.com",
            sendmail_path=folder / "sendmail")
        head += [block("service stats", block("unix_listener stats-writer", "mode = 0666"))]
        self.config.write_text("\n".join([*head, text]).replace("@ROOT@", str(folder)))
        (folder / "ldap.conf").write_text(ldap.replace("@ROOT@", str(folder)))
        (folder / "dovecot.log").touch()
        (folder / "dovecot.log").chmod(0o666)

    def start(self):
        self.daemon = Daemon([*self.through, "dovecot", "-F", "-c", self.config], self.folder / "run/auth-userdb",
                             self.folder / "dovecot.log", env=ENVIRONMENT)
        # Joining its view of /usr is cheaper than making another.
        self.through = ["nsenter", "--mount", "--target", self.daemon.process.pid]

    def stop(self):
        if self.daemon:
            # Its services have sessions of their own, and only the master can end them.
            self.daemon.process.terminate()
            self.daemon.process.wait(timeout=60)
            self.daemon.stop()

    def run(self, program, *arguments, data=b""):
        command = [*self.through, program, "-c", self.config, *arguments]
        return subprocess.run([str(word) for word in command], input=data, capture_output=True,
                              env=ENVIRONMENT, cwd="/", timeout=120)

    def deliver(self, data, *arguments):
        return self.run("/usr/lib/dovecot/dovecot-lda", *arguments, data=data).returncode

    def doveadm(self, *arguments):
        """The rows that the command prints."""
        done = self.run("doveadm", "-f", "tab", *arguments)
        assert done.returncode == 0, done.stderr.decode() + self.daemon.said()
        return [line.split("\t") for line in done.stdout.decode().splitlines()[1:]]
