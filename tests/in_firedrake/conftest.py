import pytest

import sminus


@pytest.fixture(autouse=True, scope="session")
def _installed():
    sminus.install()
