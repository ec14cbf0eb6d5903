"""Settings that must be in place before any library loads, and the shared fixtures."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from benchmarks.isolation import isolate

# Every xdist worker loads this file, so each has its own LSL session and scratch folders.
isolate()

# Workers take whole files in this order, and then the rest. Short files come last, so that the
# workers finish together.
SLOWEST_FIRST = ("tests/integration/training/", "tests/browser/", "tests/integration/")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_xdist_setupnodes():
    """Compile the kernels before the workers start, or each of them would."""
    from support.processes import compile_kernels

    compile_kernels()


def pytest_collection_modifyitems(config, items):
    from eegaffect.inference.backend import cuda_works

    items.sort(key=lambda item: [not item.nodeid.startswith(path) for path in SLOWEST_FIRST])
    if (needy := [item for item in items if item.get_closest_marker("gpu")]) and not cuda_works():
        items[:] = [item for item in items if item not in needy]
        config.hook.pytest_deselected(items=needy)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("EEGAFFECT_TEST_NO_SKIPS"):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    folder = os.environ.get("EEGAFFECT_TEST_DATA")
    if not folder:
        pytest.skip("set EEGAFFECT_TEST_DATA to test on real recordings")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def simulated_manifest(tmp_path_factory):
    """Six simulated people on an Insight, small enough to train on in seconds."""
    from eegaffect.montage.presets import HEADSETS
    from eegaffect_train.simulation.cohort import Cohort
    from eegaffect_train.simulation.layouts import write_manifest

    folder = tmp_path_factory.mktemp("cohort")
    write_manifest(folder, Cohort(subjects=6, trials=6, seconds=20), HEADSETS["insight"])
    return folder / "manifest.csv"


@pytest.fixture
def live():
    from support.live import Live

    running = Live()
    yield running
    running.close()


@pytest.fixture(autouse=True)
def _no_outlet_outlives_its_test():
    from support.outlets import close_all

    yield
    close_all()
