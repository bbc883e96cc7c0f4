import os
import tempfile

from hypothesis import HealthCheck, settings

settings.register_profile(
    "ca",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("ca")


def pytest_configure(config):
    """Keep kernels out of the user's cache. The workers of one test run share theirs."""
    if "CA_CACHE_DIR" not in os.environ:
        folder = tempfile.TemporaryDirectory(prefix="ca-tests-")
        os.environ["CA_CACHE_DIR"] = folder.name
        config.add_cleanup(folder.cleanup)
