"""A listing of all that programs may rely on, and what would break them between two listings.

A line is a name, perhaps with its parameters. `name=` is optional, and those after `*` go by keyword only.
"""

import ast
import dataclasses
import inspect
import sys
import textwrap
import typing
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from types import ModuleType

import typer.main

import raymap
from raymap.cli import app
from raymap.inputs.maps import examples

RECORD = Path(__file__).with_name("public_surface.txt")
_PROTOCOLS = ("__call__", "__getitem__", "__iter__", "__len__")
_BUILT_BY_USERS = ("raymap.site", "raymap.materials", "raymap.inputs.routes", "raymap.physics.roughness")
"""The homes of the classes whose constructors are public. The others are results."""


def listing() -> list[str]:
    names = {
        "example": examples(),
        "material": raymap.list_materials()["material"],
        "model": raymap.list_models()["name"],
    }
    known = (f"{kind} {name}" for kind, each in names.items() for name in each)
    return sorted({*module_lines(raymap), *command_lines(app), *known})


def module_lines(module: ModuleType, seen: set[type] | None = None) -> Iterator[str]:
    seen = set() if seen is None else seen
    for name in module.__all__:
        value, path = getattr(module, name), f"{module.__name__}.{name}"
        if isinstance(value, ModuleType):
            yield from module_lines(value, seen)
        elif isinstance(value, type):
            is_built = value.__module__.startswith(_BUILT_BY_USERS)
            yield path + (_parameters(value) if is_built else "")
            yield from _class_lines(value, seen)
        elif callable(value):
            yield path + _parameters(value)
            yield from _reached(value.__annotations__.get("return"), value.__module__, seen)
        else:
            yield from (f"{path} holds {item}" for item in value)


def command_lines(commands: typer.Typer) -> Iterator[str]:
    top = typer.main.get_command(commands)
    for name, command in {
        "raymap": top,
        **{f"raymap {key}": each for key, each in top.commands.items()},
    }.items():
        arguments, flags = [], []
        for each in command.params:
            optional = "" if each.required else "="
            if each.param_type_name == "argument":
                # Only their order counts.
                arguments.append(f"argument {len(arguments) + 1}{optional}")
            else:
                value = "" if each.is_flag else " VALUE"
                flags += [flag + value + optional for flag in (*each.opts, *each.secondary_opts)]
            if each.multiple or each.nargs == -1:
                yield f"$ {name} repeats {each.opts[0] if each.multiple else 'its last argument'}"
        yield f"$ {name}({', '.join([*arguments, '*', *sorted(flags)])})"


def _class_lines(kind: type, seen: set[type]) -> Iterator[str]:
    """Its members, and those of the classes that they lead to."""
    if kind in seen:
        return
    seen.add(kind)
    if issubclass(kind, tuple):
        yield f"{kind.__name__} unpacks to {' '.join(kind._fields)}"
    yield from (
        f"{kind.__name__} is a {base.__name__}" for base in kind.__mro__[1:-1] if issubclass(base, Exception)
    )
    for base in filter(_is_ours, kind.__mro__):
        members = {**dict.fromkeys(_attributes(base)), **vars(base)}
        for name, member in members.items():
            if name.startswith("_") and name not in _PROTOCOLS:
                continue
            line, annotation = f"{kind.__name__}.{name}", inspect.get_annotations(base).get(name)
            if isinstance(member, property | cached_property):
                annotation = (getattr(member, "fget", None) or member.func).__annotations__.get("return")
            elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
                method = getattr(kind, name)
                line += _parameters(method, skip=inspect.isfunction(member))
                annotation = method.__annotations__.get("return")
            yield line
            yield from _reached(annotation, base.__module__, seen)


def _attributes(kind: type) -> Iterator[str]:
    """The fields, and what `__init__` sets."""
    yield from inspect.get_annotations(kind)
    if "__init__" in vars(kind) and not dataclasses.is_dataclass(kind):
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(kind.__init__)))):
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                yield node.attr


def _reached(annotation: object, module: str, seen: set[type]) -> Iterator[str]:
    if isinstance(annotation, str):
        annotation = getattr(sys.modules[module], annotation, None)
    if isinstance(annotation, type) and _is_ours(annotation):
        yield from _class_lines(annotation, seen)
    for part in typing.get_args(annotation):
        yield from _reached(part, module, seen)


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith("raymap.")


def _parameters(function: typing.Callable, skip: int = 0) -> str:
    in_order, by_keyword = [], []
    for each in list(inspect.signature(function).parameters.values())[skip:]:
        word = each.name + "=" * (each.default is not each.empty)
        word = {each.VAR_POSITIONAL: "...=", each.VAR_KEYWORD: "**="}.get(each.kind, word)
        (by_keyword if each.kind >= each.KEYWORD_ONLY else in_order).append(word)
    return f"({', '.join([*in_order, *['*'] * bool(by_keyword), *sorted(by_keyword)])})"


def breaks(recorded: Iterable[str], present: Iterable[str]) -> list[str]:
    """What a program that was written against the first listing would stumble over in the second."""
    found, now = [], dict(map(_split, present))
    for name, old in map(_split, recorded):
        if name not in now or (old is not None and now[name] is None):
            found.append(f"{name} is gone")
        elif old is not None:
            found += [f"{name}: {fault}" for fault in _faults(old, now[name])]
    return found


def _split(line: str) -> tuple[str, list[str] | None]:
    name, bracket, rest = line.removesuffix(")").partition("(")
    return name, [word for word in rest.split(", ") if word] if bracket else None


def _faults(old: list[str], new: list[str]) -> Iterator[str]:
    old_names, new_names = ([word.removesuffix("=") for word in words] for words in (old, new))
    in_order = [*old_names, "*"].index("*")
    for place, name in enumerate(old_names):
        if name != "*" and name not in new_names:
            yield f"{name} is gone"
        elif place < in_order and new_names.index(name) != place:
            yield f"{name} has moved"
    for word in new:
        if word != "*" and not word.endswith("=") and word not in old:
            yield f"{word} is now required"
