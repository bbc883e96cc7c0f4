"""A digest of everything that goes into compiled code, so that a stale copy is never used."""

import enum
import functools
import hashlib
import pickle
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ca_core.model.pipeline import Pipeline
from ca_core.model.references import is_helper, is_library, plain, reachable, references


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def of_functions(*roots: Callable[..., Any]) -> str:
    """Covers the functions' code, their helpers', and the present value of all that they use.

    File names, line numbers and comments do not count.
    """
    functions = reachable(*roots)
    parts = []
    for function in functions:
        used = [(each.name, _value(each.value, functions)) for each in references(function)]
        defaults = function.__defaults__, function.__kwdefaults__
        parts.append((_code(function.__code__), used, _value(defaults, functions)))
    return digest([functions.index(plain(root)) for root in roots], parts)


def of_pipeline(pipeline: Pipeline) -> str:
    shape = [
        (stage.name, stage.slot, stage.barrier, stage.varies, stage.arguments)
        for stage in pipeline.stages
    ]
    parameters = [(each.name, each.type_name, each.bounds) for each in pipeline.parameters.values()]
    code = of_functions(*(stage.function for stage in pipeline.stages))
    return digest(shape, parameters, pipeline.fields, code)


def of_class(kind: type) -> str:
    """Covers the methods and plain attributes of an observer or a theory."""
    members = [
        (name, value)
        for base in kind.__mro__
        if not base.__module__.startswith(("ca_core.", "builtins"))
        for name, value in sorted(vars(base).items())
    ]
    methods = [value for _, value in members if isinstance(value, FunctionType)]
    plain_data = [
        (name, value)
        for name, value in members
        if isinstance(value, bool | int | float | str | tuple) and not name.startswith("__")
    ]
    return digest(of_functions(*methods), _value(plain_data, []))


@functools.lru_cache(maxsize=4096)
def _code(code: CodeType) -> str:
    constants = [_value(each, []) for each in code.co_consts]
    counts = code.co_argcount, code.co_kwonlyargcount, code.co_posonlyargcount
    names = code.co_names, code.co_varnames, code.co_freevars
    return digest(code.co_code, code.co_exceptiontable, constants, names, counts)


def _value(value: Any, functions: list[FunctionType]) -> object:
    if is_helper(value) and plain(value) in functions:
        return "helper", functions.index(plain(value))
    if isinstance(value, CodeType):
        return _code(value)
    if isinstance(value, enum.Enum):
        return type(value).__qualname__, value.name, _value(value.value, functions)
    if value is None or isinstance(value, bool | int | float | complex | str | bytes | range):
        return type(value).__name__, repr(value)
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind != "O":
        return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, ModuleType):  # `references` lists the members that are used
        return "module", value.__name__ if is_library(value.__name__) else ""
    if isinstance(value, tuple | list | dict | set | frozenset):
        return (
            type(value).__name__,
            getattr(value, "_fields", ()),
            digest(*_items(value, functions)),
        )
    if isinstance(value, type) and issubclass(value, enum.Enum):
        return [_value(member, functions) for member in value]
    if isinstance(value, type) and not is_library(value.__module__):
        data = {
            name: each
            for name, each in vars(value).items()
            if isinstance(each, int | float | tuple | dict) and not name.startswith("__")
        }
        return value.__qualname__, sorted((name, repr(each)) for name, each in data.items())
    if callable(value) and hasattr(value, "__name__"):
        inner = getattr(value, "__wrapped__", None) or getattr(value, "_pyfunc", None)
        body = of_functions(inner) if is_helper(inner) and inner is not None else ""
        return getattr(value, "__module__", ""), value.__name__, body
    try:
        return hashlib.sha256(pickle.dumps(value)).hexdigest()
    except Exception:  # nothing that numba can freeze into a kernel is so opaque
        return type(value).__qualname__


def _items(container: Any, functions: list[FunctionType]) -> Iterator[object]:
    items = container.items() if isinstance(container, dict) else container
    described = (_value(item, functions) for item in items)
    return (
        iter(sorted(described, key=repr)) if isinstance(container, set | frozenset) else described
    )
