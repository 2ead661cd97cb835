"""Every kernel of the package, found by importing all of its modules."""

import importlib
import pkgutil
from types import CodeType, ModuleType

from numba.core.dispatcher import Dispatcher

import relmodel


def all_kernels():
    names = (each.name for each in pkgutil.walk_packages(relmodel.__path__, "relmodel."))
    modules = [importlib.import_module(name) for name in names if not name.endswith("__main__")]
    return {each for module in modules for each in vars(module).values() if isinstance(each, Dispatcher)}


def _names(code):
    return set(code.co_names).union(*(_names(each) for each in code.co_consts if isinstance(each, CodeType)))


def used_by(kernel):
    """The global values that a kernel's code names, directly or as members of a module."""
    names, known = _names(kernel.py_func.__code__), kernel.py_func.__globals__
    values = [known[name] for name in names & known.keys()]
    modules = [vars(each) for each in values if isinstance(each, ModuleType)]
    return values + [members[name] for members in modules for name in names & members.keys()]


def never_called():
    """The names of the kernels that this process has not called, neither itself nor through another."""
    kernels = all_kernels()
    reached, waiting = set(), {each for each in kernels if each.signatures}
    while waiting:
        reached.add(kernel := waiting.pop())
        waiting |= {each for each in used_by(kernel) if isinstance(each, Dispatcher)} - reached
    return sorted(f"{each.__module__}.{each.__name__}" for each in kernels - reached)
