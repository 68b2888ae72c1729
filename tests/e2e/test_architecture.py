"""The code keeps to the table of folders in docs/architecture.md."""

import collections
import graphlib
import re

import pytest

from harness.machine import BUILD, ROOT, run

SOURCES = sorted(path.relative_to(ROOT) for top in ("lda", "mime", "report") for path in (ROOT / top).rglob("*.[ch]"))
MODULES = "lda/modules"


def folder_of(path):
    return str(path).rpartition("/")[0]


def included_by(path):
    """A module's header stands for the headers whose functions it offers."""
    for name in re.findall(r'#include "(.*)"', (ROOT / path).read_text()):
        yield from included_by(name) if name.endswith("_module.h") else [name]


def symbols(kind):
    objects = {f"{BUILD}/obj/{path.with_suffix('.o')}": path for path in SOURCES if path.suffix == ".c"}
    for line in run("nm", "-AgP", kind, *objects).stdout.decode().splitlines():
        name, symbol = line.split()[:2]
        yield objects[name.removesuffix(":")], symbol


@pytest.fixture(scope="module")
def uses():
    """Each file with each file that it includes or links to. Anybody may load a module."""
    homes = {symbol: path for path, symbol in symbols("--defined-only")}
    pairs = {(path, name) for path in SOURCES for name in included_by(path)}
    pairs |= {(path, homes[symbol]) for path, symbol in symbols("--undefined-only") if symbol in homes}
    return [(str(user), str(used)) for user, used in pairs if MODULES not in (folder_of(user), folder_of(used))]


@pytest.fixture(scope="module")
def levels():
    rows = [re.findall(r"`(\S+)/`", line.split("|")[1])
            for line in (ROOT / "docs/architecture.md").read_text().splitlines() if line.startswith("| `")]
    return {folder: number for number, row in enumerate(rows) for folder in row}


def test_the_table_has_every_folder_and_no_other(levels):
    assert set(levels) == set(map(folder_of, SOURCES))


def test_nothing_uses_a_folder_above_its_own(uses, levels):
    assert len(uses) > 500
    assert sorted(pair for pair in uses if levels[folder_of(pair[1])] < levels[folder_of(pair[0])]) == []


def test_no_stage_uses_another(uses):
    stages = {f"lda/delivery/{name}" for name in ("resolve", "plan", "execute", "notify")}
    assert stages <= {folder_of(user) for user, _ in uses}
    assert sorted(pair for pair in uses if len(stages & set(map(folder_of, pair))) > 1) == []


def test_no_folders_use_each_other_in_a_circle(uses):
    graph = collections.defaultdict(set)
    for user, used in uses:
        graph[folder_of(user)] |= {folder_of(used)} - {folder_of(user)}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > 10


def test_no_two_source_files_have_one_name():
    names = collections.Counter(path.name for path in SOURCES if path.suffix == ".c")
    assert [name for name, count in names.items() if count > 1] == []


def test_every_file_that_the_pages_name_exists():
    pages = (ROOT / "docs/architecture.md").read_text() + (ROOT / "docs/development.md").read_text()
    names = re.findall(r"`((?:lda|mime|report|tests)/[a-z_/.]+)`", pages)
    assert len(names) > 30 and [name for name in names if not (ROOT / name).exists()] == []
