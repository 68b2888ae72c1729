"""Entries of any schema, and a slapd schema that can hold them."""

import base64
import re

from .slapd import STOCK_SCHEMAS, Slapd

BUILT_IN = {"dn", "ref", "referral", "extensibleobject"}
BASE = "dc=example,dc=com"
TOP = f"dn: {BASE}\nobjectClass: dcObject\nobjectClass: organization\ndc: example\no: Example\n\n"


def entry(name, *classes, **attributes):
    """The entry NAME,dc=example,dc=com. A value may be a list; "_" in an attribute's name is "-"."""
    naming, value = name.split(",")[0].split("=", 1)
    attributes = {"objectClass": list(classes) or "top", naming: value, **attributes}
    lines = [f"dn: {name},{BASE}"]
    for attribute, values in attributes.items():
        for one in values if isinstance(values, list) else [values]:
            lines.append(f"{attribute.replace('_', '-')}:: {base64.b64encode(str(one).encode()).decode()}")
    return "\n".join(lines) + "\n\n"


def schema_for(servers, ldif):
    """Defines every attribute and class in the entries that slapd does not know already."""
    folder = servers / "etc/ldap/schema"
    text = "".join((folder / f"{name}.schema").read_text() for name in STOCK_SCHEMAS)
    known = {name.lower() for names in re.findall(r"NAME\s+(\([^)]*\)|'[^']*')", text)
             for name in re.findall(r"'([^']*)'", names)} | BUILT_IN
    attributes = sorted({name for name in re.findall(r"(?m)^([\w-]+):", ldif) if name.lower() not in known})
    classes = {base64.b64decode(name).decode() for name in re.findall(r"(?m)^objectClass:: (.*)", ldif)}
    return "".join(
        [f"attributetype ( 2.25.1.{number} NAME '{name}' SUP name )\n" for number, name in enumerate(attributes)]
        + [f"objectclass ( 2.25.2.{number} NAME '{name}' AUXILIARY )\n"
           for number, name in enumerate(sorted(classes)) if name.lower() not in known])


def foreign_slapd(servers, folder, ldif, extra=""):
    """A server with just these entries, loaded without a check of their classes."""
    return Slapd(servers, folder, schema_for(servers, ldif) + extra, TOP + ldif, own_schemas=[], checks_entries=False)
