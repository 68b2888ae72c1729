"""Tables of test cases, each case under its name."""

import pytest


def cases(arguments, table):
    """Like pytest.mark.parametrize, from a dict of each case's name to its values."""
    return pytest.mark.parametrize(arguments, list(table.values()), ids=list(table))
