import pytest
from hypothesis import HealthCheck, settings

import support  # noqa: F401  (registers the checkout as the package `caudal`)

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def english_and_metric():
    import caudal

    yield
    caudal.set_display()
