"""Fixtures for disturbed deliveries."""

import pytest


@pytest.fixture
def scenario(request, plain_site, start):
    """One of faults.scenarios, for which the site is set up."""
    return request.param.set_up(plain_site, start)
