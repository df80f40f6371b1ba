"""Show mkdocstrings the public names as a user meets them. It otherwise only reads the source."""

import inspect
import re
from importlib import import_module

import griffe

NAMESPACES = ["", ".classical", ".models", ".plots", ".studies", ".workflow.datasets"]
SEE_ALSO = re.compile(r"^([\w., ]+) : ", re.M)


class PublicNames(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: object) -> None:
        for namespace in NAMESPACES:
            path = pkg.name + namespace
            export(import_module(path), pkg.modules_collection[path])


def export(module: object, described: griffe.Module) -> None:
    """Some names come from the registry of methods or are imported on first use."""
    values = {name: getattr(module, name) for name in vars(module)["__all__"]}
    values = {name: value for name, value in values.items() if not inspect.ismodule(value)}
    described.exports = list(values)
    described.docstring = None  # It is for maintainers, and each page has its own opening.
    for member in described.members.values():
        member.public = member.name in values
    for name, value in values.items():
        path = f"{value.__module__}.{value.__qualname__}"
        if value.__module__ != described.path:
            described.set_member(name, griffe.Alias(name, path))
        tidy(value, described.modules_collection[path])


def tidy(value: object, described: griffe.Object) -> None:
    if described.docstring:
        described.docstring.value = as_markdown(described.docstring.value)
    if isinstance(described, griffe.Function) and callable(value):
        show_defaults(inspect.signature(value), described)
    if isinstance(described, griffe.Class):
        for owner in described, *described.mro():
            keep_promised_members(value, owner)


def keep_promised_members(value: object, described: griffe.Class) -> None:
    """A method is public if its docstring has an example. Attributes are in that of the class."""
    for name, member in list(described.members.items()):
        if name == "__init__" or (member.docstring and "\nExamples\n" in member.docstring.value):
            tidy(getattr(value, name), member)
        elif member.docstring:  # A dataclass needs its bare fields for its signature.
            described.del_member(name)


def show_defaults(signature: inspect.Signature, function: griffe.Function) -> None:
    """`level=0.95`, and not the name of the constant that holds it."""
    for name, parameter in signature.parameters.items():
        if name in function.parameters and parameter.default is not parameter.empty:
            function.parameters[name].default = repr(parameter.default)


def as_markdown(docstring: str) -> str:
    """The two things that NumPy's style writes otherwise: a literal block, and See Also."""
    before, heading, rest = docstring.replace("::\n", ":\n").partition("See Also\n--------\n")
    entries, gap, after = rest.partition("\n\n")
    return before + heading + SEE_ALSO.sub(r"- `\1`: ", entries) + gap + after
