"""Runs each cmocka program, so that one command and one count cover all tests."""

import pathlib

import pytest

from harness.machine import BUILD, run

PROGRAMS = sorted(path.stem for path in pathlib.Path(__file__).parent.glob("*.c"))


@pytest.mark.parametrize("build", ["", "sanitized"], ids=["plain", "sanitized"])
@pytest.mark.parametrize("name", PROGRAMS)
def test_unit(name, build):
    assert b"PASSED" in run(BUILD / build / "tests/unit" / name).stderr
