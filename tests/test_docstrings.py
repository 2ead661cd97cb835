"""Every public name teaches its use: each argument, real types, and an example that runs."""

import dataclasses
import doctest
import inspect
import re
from functools import cached_property

import numpy as np
import pytest
from matplotlib import pyplot

import relmodel as rm
from tests.test_public_surface import RETURNED


def function_of(member):
    if isinstance(member, property | cached_property):
        return member.fget if isinstance(member, property) else member.func
    return getattr(member, "__func__", member)


def public_members():
    """Each method and property once, under the class that first declares it."""
    found = {}
    for kind in (each for name in rm.__all__ if inspect.isclass(each := getattr(rm, name))):
        for owner in (each for each in kind.__mro__ if each.__module__.startswith("relmodel.")):
            for name, member in vars(owner).items():
                if not name.startswith("_") and inspect.isfunction(function := function_of(member)):
                    inherited = any(hasattr(base, name) for base in owner.__mro__[1:])
                    if function.__doc__ or not inherited:
                        found[f"{owner.__name__}.{name}"] = member
    return found


PUBLIC = {name: getattr(rm, name) for name in rm.__all__} | public_members()
PROPERTIES = {name for name, each in PUBLIC.items() if isinstance(each, property | cached_property)}


def text_of(name):
    return inspect.cleandoc(function_of(PUBLIC[name]).__doc__ or "")


def signature_of(name):
    thing = function_of(PUBLIC[name])
    if name in RETURNED or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return inspect.Signature()
    return inspect.signature(thing)


def entries(text, heading):
    """The names that a numpydoc section describes."""
    section = re.search(rf"^{heading}\n-+\n(.*?)(?=^\w[\w ]*\n-+\n|\Z)", text, re.S | re.M)
    return (
        set(re.findall(r"\w+", " ".join(re.findall(r"^(\S[^:\n]*).*\n +\S", section[1], re.M)))) if section else set()
    )


@pytest.mark.parametrize("name", PUBLIC)
def test_each_argument_is_described(name):
    assert text_of(name)
    assert entries(text_of(name), "Parameters") == set(signature_of(name).parameters) - {"self", "cls"}


@pytest.mark.parametrize("name", [name for name in sorted(RETURNED) if dataclasses.is_dataclass(PUBLIC[name])])
def test_each_field_of_a_result_is_described(name):
    kinds = [each for each in PUBLIC[name].__mro__ if dataclasses.is_dataclass(each)]
    described = set().union(*(entries(inspect.cleandoc(each.__doc__), "Attributes") for each in kinds))
    assert {each.name for each in dataclasses.fields(PUBLIC[name]) if not each.name.startswith("_")} <= described


@pytest.mark.parametrize("name", PUBLIC)
def test_nothing_is_typed_as_any(name):
    thing, signature = PUBLIC[name], signature_of(name)
    types = [signature.return_annotation, *(each.annotation for each in signature.parameters.values())]
    if dataclasses.is_dataclass(thing):
        types += [each.type for each in dataclasses.fields(thing) if not each.name.startswith("_")]
    assert "Any" not in types


@pytest.mark.parametrize("name", [name for name in PUBLIC if name not in PROPERTIES])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    example = doctest.DocTestParser().get_doctest(text_of(name), {"rm": rm, "np": np}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example)
    pyplot.close("all")
    assert outcome.attempted > 0 == outcome.failed
