"""A short, seeded run of each fuzz target."""

import pytest

from fuzz.run import TARGETS, fuzz


@pytest.mark.parametrize("target", TARGETS)
def test_a_parser_survives_mutated_input(target, folder):
    code, report = fuzz(target, folder / target, "-seed=1", "-runs=10000")
    assert code == 0 and "Done 10000 runs" in report, report[-4000:]
