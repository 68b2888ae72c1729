"""A private OpenLDAP server with Doorstep's schemas."""

import urllib.parse

from .machine import MULTIARCH_LIB, ROOT, Daemon, free_port, make_certificate, run
from .site import ldif_entry

STOCK_SCHEMAS = "core", "cosine", "nis", "inetorgperson", "misc"
OWN_SCHEMAS = "netscape-mail", "doorstep"


def slapd_command(servers):
    return "env", f"LD_LIBRARY_PATH={servers / MULTIARCH_LIB}", servers / "usr/sbin/slapd"


class Slapd:
    base = "dc=example,dc=com"
    admin = "cn=admin,dc=example,dc=com"
    password = "s3cret word"

    def __init__(self, servers, folder, extra="", entries=None, own_schemas=OWN_SCHEMAS, checks_entries=True):
        """The directory starts as the sample one, unless entries are given."""
        self.servers, self.folder = servers, folder
        self.port, self.tls_port = free_port(), free_port()
        self.uri = f"ldap://127.0.0.1:{self.port}"
        self.ldaps = f"ldaps://127.0.0.1:{self.tls_port}"
        self.ldapi = "ldapi://" + urllib.parse.quote(str(folder / "ldapi"), safe="")
        (folder / "db").mkdir(parents=True)
        self.certificate, key = make_certificate(folder, "slapd")
        schemas = [servers / f"etc/ldap/schema/{name}.schema" for name in STOCK_SCHEMAS]
        schemas += [ROOT / f"config/schema/{name}.schema" for name in own_schemas]
        (folder / "slapd.conf").write_text("".join(f"include {path}\n" for path in schemas) + f"""
modulepath {servers}/usr/lib/ldap
moduleload back_mdb
moduleload syncprov
sasl-host localhost
TLSCertificateFile {self.certificate}
TLSCertificateKeyFile {key}
database mdb
maxsize 1073741824
dbnosync
suffix "{self.base}"
rootdn "{self.admin}"
rootpw "{self.password}"
directory {folder}/db
index objectClass,mailLocalAddress,uid eq
{extra}
""")
        if entries is None:
            entries = (ROOT / "config/directory.ldif").read_text()
        run(*slapd_command(servers), "-T", "add", "-q", *["-s"] * (not checks_entries), "-f", folder / "slapd.conf",
            input=entries.encode())
        self.start()

    def start(self):
        self.daemon = Daemon(
            [*slapd_command(self.servers), "-d", "none", "-f", self.folder / "slapd.conf",
             "-h", f"{self.ldapi} {self.ldaps} {self.uri}"], self.port, self.folder / "log")

    def stop(self):
        self.daemon.stop()

    def change(self, ldif, dn=None, password=None):
        run("ldapmodify", "-a", "-M", "-x", "-H", self.uri, "-D", dn or self.admin,
            "-w", password or self.password, input=ldif.encode())

    def user(self, name, **attributes):
        self.change(ldif_entry(name, **attributes))

    def replace(self, name, attribute, value, **bind):
        self.change(f"dn: uid={name},{self.base}\nchangetype: modify\n"
                    f"replace: {attribute}\n{attribute}: {value}\n", **bind)
