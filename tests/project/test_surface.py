"""The public names, signatures, messages, flags, settings and routes, against a list that may only grow."""

import pytest

import fmc
from tests.project import surface


@pytest.fixture(scope="module")
def facts():
    return surface.facts()


def test_all_that_is_listed_still_holds(facts):
    broken = surface.broken(surface.listed(), facts)
    assert not broken, "\n".join(["users rely on these, so change the code and not the list:", *broken])


def test_all_that_is_public_is_listed(facts):
    new = sorted(facts - surface.listed())
    assert not new, "\n".join(["if these are meant to be public for good, `make surface` adds them:", *new])


@pytest.mark.parametrize(
    ("changed", "breaks"),
    [
        (lambda case, result, more=1: None, False),
        (lambda case, result=None: None, False),
        (lambda case, result, *, more: None, True),
        (lambda result, case: None, True),
        (lambda case, *, result: None, True),
        (lambda case, outcome: None, True),
    ],
)
def test_adding_to_the_list_cannot_hide_a_break(changed, breaks):
    before, after = (set(surface.signature("verify", function)) for function in (fmc.verify, changed))
    assert bool(surface.broken(before | after, after)) == breaks
