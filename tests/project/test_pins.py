"""The pinned requirements follow pyproject.toml. `make lock` repairs a failure here."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def read_pins(file_name):
    """Return the (name, version) pairs of a file."""
    lines = (ROOT / "requirements" / file_name).read_text().splitlines()
    return {
        tuple(line.partition(" ;")[0].split("==")) for line in lines if not line.startswith("#")
    }


@pytest.mark.parametrize(
    ("file_name", "extras"), [("service.txt", []), ("dev.txt", PROJECT["optional-dependencies"])]
)
def test_every_dependency_is_pinned_within_its_range(file_name, extras):
    versions = dict(read_pins(file_name))
    declared = PROJECT["dependencies"] + [
        line for extra in extras for line in PROJECT["optional-dependencies"][extra]
    ]
    for requirement in map(Requirement, declared):
        name = canonicalize_name(requirement.name)
        assert name in versions, "run `make lock`"
        assert versions[name] in requirement.specifier, "run `make lock`"


def test_the_tests_run_on_the_versions_that_the_image_ships():
    assert read_pins("service.txt") <= read_pins("dev.txt")


def test_the_service_needs_no_torch():
    assert "torch" not in dict(read_pins("service.txt"))
