"""Installed from the package, the tarball or a clone, it works without the source."""

import os
import shutil

import pytest

from harness.machine import BUILD, ROOT, run
from harness.reports import fields
from harness.site import Site, asking

ENVIRONMENT = {"PATH": os.environ["PATH"] + ":/usr/sbin:/sbin", "CI": "true"}


def make(source, *arguments):
    run("make", "-s", "-j2", "-C", source, *arguments, env=ENVIRONMENT)


def check_delivers(folder, program):
    (folder / "site").mkdir()
    site = Site(folder / "site", program)
    site.user("joe", doorstepMdnPolicy="always")
    site.deliver(asking())
    assert site.only_stored().endswith(asking()) and fields(site.only_sent())["Disposition"].endswith("processed")
    assert site.run("check").code == 0
    assert "Content-Language: fr" in site.run("report", "mdn", "-o", "defaults.language=fr", "-f", "a@example.org",
                                              "-d", "joe@example.com").output


@pytest.fixture
def unpacked(folder):
    make(ROOT, "dist", f"BUILD={folder}")
    run("tar", "-xf", *folder.glob("*.tar.gz"), "-C", folder)
    return next(path for path in folder.glob("doorstep-*") if path.is_dir())


def test_the_tarball_and_a_clone_of_it_build_cleanly_with_clang(folder, unpacked):
    """The repository is made here, so that it has the working tree and these tests run from a tarball too."""
    for command in ["init"], ["add", "."], ["commit", "-m", "All"]:
        run("git", "-C", unpacked, "-c", "user.name=Test", "-c", "user.email=test@example.com", *command)
    run("git", "clone", f"file://{unpacked}", folder / "clone")
    make(folder / "clone", "install", "CC=clang", "CFLAGS=-O0", f"DESTDIR={folder}")
    shutil.rmtree(unpacked), shutil.rmtree(folder / "clone")
    check_delivers(folder, folder / "usr/bin/doorstep")


def test_the_debian_package(folder):
    shutil.copytree(BUILD / "obj", folder / "build/obj")
    run("make", "-C", ROOT, "deb", f"BUILD={folder}/build")
    (package,), root = (folder / "build").glob("*.deb"), folder / "root"
    depends = {item.split()[0] for item in run("dpkg-deb", "-f", package, "Depends").stdout.decode().split(",")}
    # The names end in a version, which differs between releases.
    for library in "libc6", "libldap", "libgmime-3.0", "libmagic", "libssl", "libjansson":
        assert any(name.startswith(library) for name in depends), depends
    assert not any(name.endswith("-dev") for name in depends)

    for name in "updates", "info":
        (root / "var/lib/dpkg" / name).mkdir(parents=True)
    (root / "var/lib/dpkg/status").touch()
    run("dpkg", f"--root={root}", f"--log={folder}/log", "--force-depends,script-chrootless,not-root", "-i", package,
        env=ENVIRONMENT)
    shutil.rmtree(folder / "build")
    for path in ("lib/systemd/system/doorstep.service", "usr/share/doorstep/schema/doorstep.ldif",
                 "usr/share/doorstep/examples/access.ldif", "usr/share/man/man5/doorstep.conf.5.gz",
                 "usr/share/bash-completion/completions/doorstep"):
        assert (root / path).is_file()
    assert [path.name for path in (root / "etc").iterdir()] == ["doorstep"] and not list(root.rglob("*.wants"))
    assert "Conffiles:\n /etc/doorstep/doorstep.conf" in (root / "var/lib/dpkg/status").read_text()
    check_delivers(folder, root / "usr/bin/doorstep")


def test_a_module_from_another_build_of_the_same_version_defers(folder, unpacked):
    """The two builds differ in a header that the module does not include, so only the hash can tell."""
    module = "lib/doorstep/mime.so"
    shutil.copytree(BUILD / "obj", unpacked / "build/obj")
    make(unpacked)
    shutil.copytree(unpacked / "build", folder / "first", ignore=shutil.ignore_patterns("obj"))
    built = {path: path.stat().st_mtime_ns for path in unpacked.glob("build/obj/**/*.o")}
    with (unpacked / "lda/agent/options.h").open("a") as header:
        header.write("struct added { int member; };\n")
    make(unpacked)
    assert 0 < sum(path.stat().st_mtime_ns != time for path, time in built.items()) < len(built) / 4

    (folder / "site").mkdir()
    site = Site(folder / "site", unpacked / "build/bin/doorstep")
    site.user("joe", mailSieveRuleSource='require "body"; if body :contains "hello" { keep; }')
    site.deliver()
    shutil.copy(folder / "first" / module, unpacked / "build" / module)
    site.defers("mime.so is from another build")
