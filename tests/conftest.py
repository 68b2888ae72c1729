"""Fixtures. A test that takes `site` runs under ASan and UBSan, and with --thorough also without."""

import contextlib
import os
import pathlib
import re
import shutil
import stat
import tempfile

import pytest

from harness.machine import BUILD, require
from harness.site import Site
from harness.slapd import Slapd


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="run the long form of every test")


def pytest_collection_modifyitems(config, items):
    def is_plain_twin(item):
        return hasattr(item, "callspec") and item.callspec.params.get("site") == "plain"

    if not config.getoption("thorough"):
        items[:] = [item for item in items if not is_plain_twin(item)]


@pytest.fixture
def thorough(request):
    return request.config.getoption("thorough")


@contextlib.contextmanager
def open_folder():
    """A scratch folder that other users can enter, unlike pytest's own."""
    with tempfile.TemporaryDirectory(prefix="doorstep-") as name:
        os.chmod(name, 0o755)
        yield pathlib.Path(name)


@pytest.fixture(scope="session")
def session_folder():
    os.umask(0o022)
    with open_folder() as folder:
        yield folder


@pytest.fixture
def folder():
    with open_folder() as folder:
        yield folder


@pytest.fixture(scope="session")
def programs(session_folder):
    for name, build in ("plain", BUILD), ("sanitized", BUILD / "sanitized"):
        for part in "bin", "lib":
            shutil.copytree(build / part, session_folder / name / part)
    return {name: session_folder / name / "bin/doorstep" for name in ("plain", "sanitized")}


@pytest.fixture(params=["plain", "sanitized"])
def site(request, folder, programs):
    yield Site(folder, programs[request.param])
    findings = "".join(path.read_text() for path in (folder / "sanitizer").iterdir())
    assert not findings, findings


@pytest.fixture
def plain_site(folder, programs):
    """For tests of memory, limits and linking, which sanitizers would distort."""
    return Site(folder, programs["plain"])


def is_usable_in_place(path):
    """The servers run as other users, and their configurations take only plain paths."""
    is_open = all(folder.stat().st_mode & stat.S_IXOTH for folder in [path, *path.parents])
    return is_open and re.fullmatch(r"[\w/.-]+", str(path), re.ASCII)


@pytest.fixture(scope="session")
def servers(session_folder):
    require((BUILD / "servers/packages").exists(), "the servers that 'make test' unpacks")
    unpacked = (BUILD / "servers").resolve()
    if is_usable_in_place(unpacked):
        return unpacked
    return shutil.copytree(unpacked, session_folder / "servers", symlinks=True)


@pytest.fixture
def start(servers, folder):
    """start(Server, ...) runs a private server until the test ends."""
    started = []

    def start_server(kind, *arguments, **options):
        place = folder / f"{kind.__name__.lower()}{len(started)}"
        started.append(kind(servers, place, *arguments, **options))
        return started[-1]

    yield start_server
    for server in reversed(started):
        server.stop()


@pytest.fixture
def slapd(start):
    return start(Slapd)


@pytest.fixture(scope="session")
def corpus():
    """Real messages, which are not part of the project."""
    place = pathlib.Path(os.environ.get("DOORSTEP_CORPUS", BUILD.parent / "../shared/corpus"))
    paths = sorted(place.rglob("*.eml"))
    if not paths:
        pytest.skip("no real messages: set DOORSTEP_CORPUS to a folder of .eml files")
    return paths


def pytest_unconfigure(config):
    if hasattr(config, "workerinput"):
        return
    stats = config.pluginmanager.get_plugin("terminalreporter").stats
    passed, failed, errors, skipped = (
        len(stats.get(name, [])) for name in ("passed", "failed", "error", "skipped"))
    print(f"{passed} passed, {failed + errors} failed" + (f", {skipped} skipped" * bool(skipped)))
