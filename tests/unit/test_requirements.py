"""What pyproject.toml and constraints.txt ask for on each platform, without a package index."""

import tomllib
from itertools import chain

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from support import ROOT
from support.platforms import PLATFORMS, PYTHONS

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
WITH_EXTRAS = [*PROJECT["dependencies"], *chain(*PROJECT["optional-dependencies"].values())]
PINS = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if line[0] != "#"]

on_each_platform = pytest.mark.parametrize("platform", PLATFORMS.values(), ids=PLATFORMS)


def applying(lines, platform):
    environment = {"sys_platform": platform.system, "platform_machine": platform.machine}
    requirements = map(Requirement, lines)
    return [each for each in requirements if not each.marker or each.marker.evaluate(environment)]


@on_each_platform
@pytest.mark.parametrize("lines", [PROJECT["dependencies"], WITH_EXTRAS], ids=["base", "extras"])
def test_there_is_exactly_one_onnx_runtime(platform, lines):
    names = {each.name for each in applying(lines, platform)}
    assert {name for name in names if name.startswith("onnxruntime")} == {platform.runtime}


@on_each_platform
def test_the_pins_meet_the_requirements(platform):
    pins = {each.name: next(iter(each.specifier)).version for each in applying(PINS, platform)}
    for each in applying(WITH_EXTRAS, platform):
        assert each.name not in pins or each.specifier.contains(pins[each.name], prereleases=True)


@on_each_platform
def test_only_intel_macs_are_held_back(platform):
    wanted, intel = applying(WITH_EXTRAS, platform), platform is PLATFORMS["mac-intel"]
    for name, first_without_wheel in {"llvmlite": "0.46.0", "numba": "0.63.0"}.items():
        allowed = all(first_without_wheel in each.specifier for each in wanted if each.name == name)
        assert allowed != intel
    assert any(each.name == "torch" for each in wanted) != intel


def test_no_brainflow_that_imports_pkg_resources_is_allowed():
    """Up to 5.20 it does so on import, and current setuptools no longer has it."""
    (brainflow,) = (r for r in map(Requirement, PROJECT["dependencies"]) if r.name == "brainflow")
    assert list(brainflow.specifier.filter(["5.12.0", "5.20.1", "5.21.0"])) == ["5.21.0"]


def test_the_readme_names_the_pythons_that_can_install_it():
    allowed = SpecifierSet(PROJECT["requires-python"]).filter(f"3.{n}" for n in range(8, 20))
    assert tuple(allowed) == PYTHONS
    assert f"Python {PYTHONS[0]} to {PYTHONS[-1]}" in (ROOT / "README.md").read_text()
