"""A block list works with any libmagic, or defers."""

import io
import random
import zipfile

from harness.cases import cases
from harness.machine import require_root

from test_blocked_types import leaf, mail

DOCX = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"


def archive(*names, size=500, comment=b""):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as writer:
        writer.comment = comment
        for name in names:
            writer.writestr(name, random.Random(1).randbytes(size))
    return packed.getvalue()


def unlabelled(content):
    return mail(leaf(content, "application/octet-stream"))


PLAIN = archive("a.txt")
JAR = archive("META-INF/MANIFEST.MF", "a.class")
DOCUMENT = archive("[Content_Types].xml", "_rels/.rels", "word/document.xml")


@cases("blocked, content", {
    "zip": ("application/zip", PLAIN),
    "zip by its other name": ("application/x-zip-compressed", PLAIN),
    "zip with a comment": ("application/zip", archive("a.txt", comment=b"Hello")),
    "zip larger than the sample": ("application/zip", archive("a.bin", size=1_200_000)),
    "zip behind other data": ("application/zip", b"\1\2\3" * 50 + PLAIN),
    "zip that starts with a manifest": ("application/zip", JAR),
    "jar": ("application/java-archive", JAR),
    "document": (DOCX, DOCUMENT),
})
def test_an_unlabelled_archive_is_refused(site, blocked, content):
    site.user("joe", doorstepBlockedType=blocked)
    site.refuses("5.7.1", unlabelled(content))


@cases("blocked, content", {
    "document is no zip": ("application/zip", DOCUMENT),
    "zip is no document": (f"{DOCX}, application/java-archive", PLAIN),
    "zip is no unknown data": ("application/octet-stream", PLAIN),
})
def test_another_kind_of_archive_is_stored(site, blocked, content):
    site.user("joe", doorstepBlockedType=blocked)
    site.deliver(mail(leaf(content)))
    assert site.only_stored()


def test_this_libmagic_passes_every_self_check(plain_site):
    for blocked in ("application/zip", "application/java-archive", "application/gzip", "application/vnd.rar",
                    "application/x-7z-compressed", "application/x-dosexec", "application/x-executable", "video/mp4"):
        plain_site.user("joe", doorstepBlockedType=blocked)
        plain_site.deliver()


def test_a_libmagic_that_misses_a_blocked_type_defers(site):
    require_root()
    rules = site.folder / "magic"
    rules.write_text("0 string 7z data\n!:mime application/octet-stream\n")
    misled = ["unshare", "--mount", "sh", "-ec", 'mount --bind "$0" /etc/magic; exec "$@"', rules]
    site.user("joe", doorstepBlockedType="application/x-7z-compressed")
    site.defers("libmagic does not recognise application/x-7z-compressed", through=misled)
    site.user("joe", doorstepBlockedType="application/zip")
    site.deliver(through=misled)
