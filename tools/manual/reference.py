"""The API reference as Markdown, from the imported package.

Reading the source would not do: `raymap` loads its names lazily, and `predict` gains keywords as it is imported.
"""

import ast
import inspect
import re
import sys
import textwrap
import typing
from functools import cached_property
from itertools import pairwise
from types import ModuleType

import raymap

_WIDTH = 90
_BUILT_BY_USERS = ("Site", "Material", "Route", "Scattering")
_SECTION = re.compile(r"^(Args|Attributes|Returns|Raises):\n((?:(?: {4}.*)?(?:\n|$))+)", re.MULTILINE)


def reference():
    shown = set()
    returned = []
    blocks = list(_module(raymap, shown, returned))
    blocks += ["## Results", "Functions return these. Their constructors are not public."]
    for kind in returned:  # It grows, as their members lead to more.
        if kind not in shown:
            blocks += _class(kind.__name__, kind, shown, returned)
    return "\n\n".join(filter(None, blocks))


def _module(module, shown, returned):
    members = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
    yield f"## {module.__name__}"
    if module is not raymap:
        yield _prose(module.__doc__)
    for name, value in members.items():
        if inspect.isfunction(value):
            yield from (f"### {name}", _signature(f"{module.__name__}.{name}", value), _prose(value.__doc__))
            yield _result_link(value, returned)
    for name, value in members.items():
        if isinstance(value, type):
            yield from _class(f"{module.__name__}.{name}", value, shown, returned)
        elif not callable(value) and not isinstance(value, ModuleType):
            yield from (f"### {name}", ", ".join(f"`{item}`" for item in value))
    for value in members.values():
        if isinstance(value, ModuleType):
            yield from _module(value, shown, returned)


def _class(path, kind, shown, returned):
    shown.add(kind)
    yield f"### {kind.__name__}"
    if kind.__name__ in _BUILT_BY_USERS or kind.__module__ == "raymap.site.elements":
        yield _signature(path, kind)
    # A dataclass without a docstring gets its signature as one.
    yield "" if (kind.__doc__ or "").startswith(f"{kind.__name__}(") else _prose(kind.__doc__)
    fields = {}
    methods = {}
    for base in reversed([each for each in kind.__mro__ if _is_ours(each)]):
        fields |= _fields(base)
        for annotation in (hint for name, hint in inspect.get_annotations(base).items() if name[0] != "_"):
            returned += _classes_in(annotation, base.__module__)
        for name, member in vars(base).items():
            if isinstance(member, property | cached_property):
                fields[name] = member.__doc__
            elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
                methods[name] = getattr(kind, name)
    explained = set(re.findall(r"(?m)^\s+(\w+):", kind.__doc__ or ""))
    fields = {name: text for name, text in fields.items() if name[0] != "_" and name not in explained}
    if bare := [f"`{name}`" for name, text in fields.items() if not text]:
        yield f"It has {', '.join(bare)}."
    yield _table("Attribute", [(name, text) for name, text in fields.items() if text])
    for name, method in methods.items():
        if name[0] != "_" or name == "__call__":
            yield _signature(kind.__name__.lower() + ("" if name == "__call__" else f".{name}"), method)
            yield from (_prose(method.__doc__), _result_link(method, returned))


def _fields(kind):
    """A class's annotated fields, each with the string that follows it, if any."""
    body = ast.parse(textwrap.dedent(inspect.getsource(kind))).body[0].body
    return {
        node.target.id: following.value.value if isinstance(following, ast.Expr) else None
        for node, following in pairwise([*body, None])
        if isinstance(node, ast.AnnAssign)
    }


def _signature(name, function):
    """Without the annotations, most of which would only say that many kinds of value are taken."""
    signature = inspect.signature(function)
    own = [
        each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"
    ]
    text = name + str(signature.replace(parameters=own, return_annotation=signature.empty))
    lines = textwrap.fill(
        text.replace("<factory>", "..."), _WIDTH, subsequent_indent="    ", break_on_hyphens=False
    )
    return f"```python\n{lines}\n```"


def _result_link(function, returned):
    kinds = _classes_in(function.__annotations__.get("return"), function.__module__)
    returned += kinds
    return f"Returns {', '.join(f'`{kind.__name__}`' for kind in kinds)}." if kinds else ""


def _classes_in(annotation, module):
    if isinstance(annotation, str):
        annotation = getattr(sys.modules[module], annotation, None)
    if isinstance(annotation, type) and _is_ours(annotation):
        return [annotation]
    return [kind for part in typing.get_args(annotation) for kind in _classes_in(part, module)]


def _is_ours(kind):
    return kind.__module__.startswith("raymap.")


def _prose(docstring):
    def tabled(section):
        entries = re.split(r"\n(?=\S)", textwrap.dedent(section[2]).strip())
        if not all(": " in entry for entry in entries):
            return f"{section[1]}: {' '.join(section[2].split())}\n\n"
        heading = {"Args": "Argument", "Attributes": "Attribute"}.get(section[1], section[1])
        return _table(heading, [entry.split(": ", 1) for entry in entries]) + "\n\n"

    return _SECTION.sub(tabled, inspect.cleandoc(docstring or ""))


def _table(heading, rows):
    lines = [f"| `{names.replace(', ', '`, `')}` | {' '.join(text.split())} |" for names, text in rows]
    return "\n".join([f"| {heading} | Meaning |", "|---|---|", *lines]) if lines else ""
