"""The first promise: what a program could use in a release is still there."""

import inspect
from pathlib import Path

import pytest

from release.surface import names, surface

HERE = Path(__file__).parent
REFERENCE = " ".join(
    page.read_text("utf-8") for page in HERE.parents[1].glob("docs/reference/*.md")
)


def test_the_public_interface_is_the_promised_one():
    promised, present = set((HERE / "surface.txt").read_text().splitlines()), set(surface())
    assert sorted(promised - present) == [], "this would break users' programs"
    assert sorted(present - promised) == [], "if this is to be kept for good, add it to surface.txt"


@pytest.mark.parametrize(
    ("name", "value"), list(names()), ids=lambda each: each if isinstance(each, str) else ""
)
def test_each_name_has_a_docstring_and_a_place_in_the_reference(name, value):
    assert name.rpartition(".")[2] in REFERENCE
    if inspect.isclass(value) or inspect.isfunction(value):
        assert value.__doc__
