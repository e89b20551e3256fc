import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def outside():
    """The folder of other people's data, which the project does not ship."""
    folder = os.environ.get("MSE_OUTSIDE_DATA")
    if not folder:
        pytest.skip("MSE_OUTSIDE_DATA is not set: see docs/data.md")
    return Path(folder).resolve()
