"""A parametrised case has a name. A file that would give one a number is not collected."""

import pytest

REMEDY = "name the cases with harness.cases.cases()"


def pytest_make_parametrize_id(val, argname):
    shows_itself = val is None or isinstance(val, (str, bytes, int, float)) or hasattr(val, "__name__")
    if not shows_itself:
        pytest.fail(f"the cases would be called {argname}0, {argname}1 and so on: {REMEDY}", pytrace=False)


def pytest_generate_tests(metafunc):
    for mark in metafunc.definition.iter_markers("parametrize"):
        if isinstance(mark.kwargs.get("ids"), range):
            pytest.fail(f"the cases of {metafunc.function.__name__} are numbered: {REMEDY}", pytrace=False)
