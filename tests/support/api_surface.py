"""Describe everything that a program can use: names, members, parameters, commands and flags.

To record a release, run this file with that release installed, and keep its output in tests/stored.
"""

import dataclasses
import inspect
import json
import pkgutil
import re
import typing

import typer

import asr_lm
import asr_rescore
from asr_rescore.cli.app import app

PACKAGES = (asr_lm, asr_rescore)


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith(("asr_lm", "asr_rescore"))


def members(cls):
    """Return the public members that a class has from our own code, by name."""
    found = {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        found |= dict.fromkeys(vars(base).get("__annotations__", ())) | dict(vars(base))
    return {name: member for name, member in found.items() if not name.startswith("_")}


def parameters(function):
    """Describe a signature as text for each parameter, such as ``0:paths`` or ``on_disk=False``."""
    described = []
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind == each.VAR_KEYWORD:
            described += [f"{name}=" for name in unpacked_keywords(function, each)]
            continue
        text = each.name if each.kind == each.KEYWORD_ONLY else f"{position}:{each.name}"
        if each.default is not each.empty:
            is_plain = isinstance(each.default, str | int | float | tuple | None)
            text += f"={each.default!r}" if is_plain else "="
        described.append(text)
    return described


def unpacked_keywords(function, parameter):
    """Return the keys of ``**options: Unpack[SomeTypedDict]``."""
    if "Unpack" not in str(parameter.annotation):
        return []
    (keywords,) = typing.get_args(eval(parameter.annotation, vars(inspect.getmodule(function))))
    return list(keywords.__annotations__)


def python_surface():
    surface = {}
    for package in PACKAGES:
        for name in package.__all__:
            thing = getattr(package, name)
            full_name = f"{package.__name__}.{name}"
            takes_arguments = not inspect.isclass(thing) or is_constructed_by_us(thing)
            surface[full_name] = parameters(thing) if takes_arguments else []
            for member in members(thing) if inspect.isclass(thing) else ():
                value = getattr(thing, member, None)
                is_method = inspect.isfunction(value) or inspect.ismethod(value)
                surface[f"{full_name}.{member}"] = parameters(value) if is_method else []
    return surface


def is_constructed_by_us(cls):
    if dataclasses.is_dataclass(cls) or issubclass(cls, tuple):
        return True
    return is_ours(cls.__init__)


def command_surface(command=None, name="asr-rescore"):
    command = command or typer.main.get_command(app)
    flags = [
        flag for each in command.params for flag in (*each.opts, *each.secondary_opts) if "-" in flag[:1]
    ]
    surface = {name: flags}
    for child_name, child in getattr(command, "commands", {}).items():
        surface |= command_surface(child, f"{name} {child_name}")
    return surface


def whole_surface():
    return python_surface() | command_surface()


def is_made_by_functions(cls):
    """Tell whether users get objects of this class from a function, so that its constructor is not for them."""
    return not dataclasses.is_dataclass(cls) and bool(re.search(r"\bGet one\s+from\b", cls.__doc__ or ""))


def is_promised(name):
    """Tell whether a release promises an entry of the surface. A docstring can exempt a member or a constructor."""
    if name.startswith("asr-rescore"):
        return True
    owner, _, member = name.rpartition(".")
    thing = getattr(pkgutil.resolve_name(owner), member, None)
    if inspect.isclass(thing):
        return not is_made_by_functions(thing)
    return "not part of the public API" not in " ".join((inspect.getdoc(thing) or "").split())


if __name__ == "__main__":
    promised = {name: parts for name, parts in whole_surface().items() if is_promised(name)}
    rows = [f"{json.dumps(name)}: {json.dumps(parts)}" for name, parts in promised.items()]
    print("{\n" + ",\n".join(rows) + "\n}")
