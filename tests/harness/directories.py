"""Samba as a domain controller, and 389 Directory Server. Each has a network of its own, with only loopback."""

import os
import pathlib
import shutil
import signal
import sys
import urllib.parse
import uuid

from .machine import Daemon, require, require_root, run, wait_for
from .site import message

PASSWORD = "Test-Passw0rd"

# Both have their paths and ports compiled in. What they write stays on a tmpfs that only they see.
ENCLOSE = """
ip link set lo up
hostname dc1
mount -t tmpfs -o mode=755 tmpfs layer
for top in usr etc var; do
    mkdir -p layer/$top layer/work/$top layer/package/$top
    [ ! -d "$1/$top" ] || mount --bind "$1/$top" layer/package/$top
    mount -t overlay -o "lowerdir=$PWD/layer/package/$top:/$top,upperdir=$PWD/layer/$top,workdir=$PWD/layer/work/$top" \
        overlay /$top
done
mount -t tmpfs -o mode=755 tmpfs /run
mount -t tmpfs tmpfs /dev/shm
mkdir /run/lock
rm -f /etc/hosts /etc/nsswitch.conf /etc/krb5.conf
echo '127.0.0.1 localhost dc1.ad.example.com ds.example.com dc1' >/etc/hosts
printf '%s: files\\n' passwd group shadow hosts services >/etc/nsswitch.conf
exec "$2" -c '
import signal, socket
signal.signal(signal.SIGCHLD, signal.SIG_IGN)
ready = socket.create_server("ready", family=socket.AF_UNIX)
signal.pause()'
"""


def ldif(dn, **attributes):
    """One entry. A value may be a list."""
    return f"dn: {dn}\n" + "".join(f"{name}: {value}\n" for name, values in attributes.items()
                                   for value in (values if isinstance(values, list) else [values])) + "\n"


def modification(dn, verb="replace", **attributes):
    changes = (ldif("", **{name: values}).replace("dn: ", f"{verb}: {name}", 1)[:-1]
               for name, values in attributes.items())
    return f"dn: {dn}\nchangetype: modify\n" + "-\n".join(changes) + "\n"


def ldapi(path):
    return "ldapi://" + urllib.parse.quote(str(path), safe="")


def options(**keys):
    """Arguments that set these keys of [directory]."""
    return [f"-odirectory.{key}={value}" for key, value in keys.items()]


def remedy(site, *arguments):
    """What 'check' says to do about the server, when it tries that as root."""
    faults = site.json("check", "-omailbox.user=", *arguments)[1]["faults"]
    return " ".join(fault["remedy"] for fault in faults)


def fate(site, to, *arguments, **more):
    """The names of the mailboxes and the addresses that a new message goes to, or the status."""
    files, sent = set(site.message_files()), len(site.sent())
    data = message(To=to, Message_ID=f"<{uuid.uuid4()}@example.org>")
    result = site.attempt(data, "-e", *arguments, to=to, **more)
    if result.code != 0:
        return result.status
    return sorted([path.parent.parent.name for path in set(site.message_files()) - files]
                  + [address for mail in site.sent()[sent:] for address in mail.recipients])


class Directory:
    def __init__(self, servers, folder):
        require_root()
        require((servers / "directories").exists(), "Samba and 389-ds, which 'make test' unpacks")
        self.folder = folder
        (folder / "layer").mkdir(parents=True)
        self.daemon = Daemon(
            ["unshare", "--mount", "--net", "--uts", "--pid", "--kill-child", "--mount-proc", "sh", "-ec", ENCLOSE,
             "sh", servers / "directories", sys.executable], folder / "ready", folder / "log", cwd=folder)
        pid = self.daemon.process.pid
        self.init = int(pathlib.Path(f"/proc/{pid}/task/{pid}/children").read_text())
        self.enter = ["nsenter", f"--target={self.init}", "--mount", "--net", "--uts", "--pid", "--wd"]
        try:
            self.set_up()
        except BaseException:
            self.stop()
            raise

    def stop(self):
        """The first process of a PID namespace takes the others with it."""
        os.kill(self.init, signal.SIGKILL)
        self.daemon.process.wait(30)

    def inside(self, *command, text=""):
        return run(*self.enter, *command, input=text.encode(), env={"PATH": "/usr/sbin:/usr/bin"}).stdout.decode()

    def write(self, path, text):
        self.inside("tee", path, text=text)

    def change(self, text):
        self.inside("ldapmodify", "-a", "-x", *self.as_administrator, text=text)

    def serve(self, site, **settings):
        """Points the site at this server, and has its program run where the server can be reached."""
        program, site.program = site.program, self.folder / "doorstep"
        site.program.write_text(f'#!/bin/sh\nexport ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0\n'
                                f'exec {" ".join(self.enter)} {program} "$@"\n')
        site.program.chmod(0o755)
        (site.folder / "secret").write_text(PASSWORD)
        (site.folder / "secret").chmod(0o600)
        shutil.chown(site.folder / "secret", "nobody")
        run(*self.enter, "install", "-m", "644", self.ca_file, site.folder / "ca.pem")
        site.use(self, directory_ca_file="ca.pem", directory_bind_dn=self.reader,
                 directory_password_file="secret", **settings)


class Samba(Directory):
    host, realm, base = "dc1.ad.example.com", "AD.EXAMPLE.COM", "DC=ad,DC=example,DC=com"
    uri, reader = f"ldaps://{host}", f"CN=reader,CN=Users,{base}"
    ca_file, configuration = "/run/ad/private/tls/ca.pem", "/run/ad/etc/smb.conf"
    privileged = ldapi("/run/ad/private/ldap_priv/ldapi")
    as_administrator = "-H", uri, "-o", f"tls_cacert={ca_file}", "-D", f"Administrator@{realm}", "-w", PASSWORD

    # Samba has none of Exchange's attributes. These have their names, with attributeSyntax and oMSyntax.
    DN, FLAG = (1, 127), (8, 1)
    EXCHANGE = {"msExchRecipientTypeDetails": (16, 65), "targetAddress": (12, 64), "altRecipient": DN,
                "deliverAndRedirect": FLAG, "authOrig": DN, "unauthOrig": DN, "dLMemSubmitPerms": DN,
                "dLMemRejectPerms": DN, "msExchRequireAuthToSendTo": FLAG}

    def set_up(self):
        settings = {"server services": "ldap kdc", "interfaces": "lo", "bind interfaces only": "yes",
                    "vfs objects": "dfs_samba4 acl_xattr xattr_tdb", "dsdb:schema update allowed": "yes"}
        self.inside("samba-tool", "domain", "provision", "--targetdir=/run/ad", "--configfile=/dev/null",
                    f"--realm={self.realm}", "--domain=AD", "--host-name=dc1", "--host-ip=127.0.0.1",
                    "--server-role=dc", "--dns-backend=NONE", f"--adminpass={PASSWORD}",
                    *(f"--option={name}={value}" for name, value in settings.items()))
        self.inside("sh", "-c", f"samba -s {self.configuration} -F --debug-stdout -M single >samba.log 2>&1 &")
        probe = "ldapsearch -x -H ldap://127.0.0.1 -s base -b '' dn 2>/dev/null || true"
        wait_for(lambda: "dn:" in self.inside("sh", "-c", probe), (self.folder / "samba.log").read_text, 120, 0.3)
        schema = f"CN=Schema,CN=Configuration,{self.base}"
        self.change("".join(
            ldif(f"CN={name},{schema}", objectClass="attributeSchema", lDAPDisplayName=name,
                 attributeID=f"1.3.6.1.4.1.32473.1.{number}", attributeSyntax=f"2.5.5.{syntax}", oMSyntax=encoding)
            for number, (name, (syntax, encoding)) in enumerate(self.EXCHANGE.items()))
            + modification("", "add", schemaUpdateNow=1)
            + modification(f"CN=Mail-Recipient,{schema}", "add", mayContain=list(self.EXCHANGE))
            + modification("", "add", schemaUpdateNow=1))
        self.tool("user", "create", "reader", PASSWORD)

    def keytab(self, name):
        """A keytab for this user, and a krb5.conf that would leave all else to the DNS."""
        self.write("/etc/krb5.conf", f"[libdefaults]\ndefault_realm = {self.realm}\n"
                   f"[realms]\n{self.realm} = {{\nkdc = 127.0.0.1\n}}\n")
        self.change(modification(f"CN=DC1,OU=Domain Controllers,{self.base}", "add",
                                 servicePrincipalName=f"ldap/{self.host}"))
        self.tool("domain", "exportkeytab", self.folder / f"{name}.keytab", f"--principal={name}")
        return self.folder / f"{name}.keytab"

    def tool(self, *arguments):
        return self.inside("samba-tool", *arguments, "-s", self.configuration)


class Ds389(Directory):
    host, base = "ds.example.com", "dc=example,dc=com"
    uri, reader = f"ldaps://{host}", f"cn=reader,{base}"
    ca_file = "/etc/dirsrv/ssca/ca.crt"
    as_administrator = "-H", uri, "-o", f"tls_cacert={ca_file}", "-D", "cn=Directory Manager", "-w", PASSWORD

    def set_up(self):
        self.inside("sh", "-c", "id dirsrv || useradd --system --user-group dirsrv")
        self.inside("sed", "-i", "/^with_systemd/s/1/0/", "/usr/share/dirsrv/inf/defaults.inf")
        self.write("/run/answers", f"[general]\nfull_machine_name = {self.host}\nstrict_host_checking = False\n"
                   f"selinux = False\nsystemd = False\n[slapd]\ninstance_name = mail\nroot_password = {PASSWORD}\n"
                   f"[backend-userroot]\nsuffix = {self.base}\nsample_entries = yes\n")
        self.inside("sh", "-c", "dscreate from-file /run/answers >ds.log 2>&1 || { cat ds.log; exit 1; }")
        self.change(ldif(self.reader, objectClass="person", cn="reader", sn="reader", userPassword=PASSWORD))

    def certify(self, subject):
        """The paths of a client's certificate from this server's authority, and of its key."""
        self.inside("openssl", "req", "-newkey", "rsa:2048", "-nodes", "-subj", subject, "-keyout", "client.key",
                    "-out", "client.csr")
        self.inside("certutil", "-C", "-d", "/etc/dirsrv/ssca", "-f", "/etc/dirsrv/ssca/pwdfile.txt", "-a",
                    "-c", "Self-Signed-CA", "-i", "client.csr", "-o", "client.pem")
        return self.folder / "client.pem", self.folder / "client.key"
