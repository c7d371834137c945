"""List a release's modules, names and arguments, for tests/project/test_released.py.

Run it with that release on the path: `python tools/released.py > tests/fixtures/names-COMMIT.json`.
"""

import dataclasses
import importlib
import inspect
import json
import pkgutil

import nce

# The reference page declares these free to change.
UNSTABLE = ("nce.common", "nce.lab.report", "nce.studies", "nce.viz")


def arguments(function):
    """Each argument's name, kind, and default if it has one."""
    return [
        [p.name, p.kind.name, *([] if p.default is p.empty else [repr(p.default)])]
        for p in inspect.signature(function).parameters.values()
    ]


def describe(item):
    if inspect.isfunction(item):
        return {"arguments": arguments(item)}
    if not inspect.isclass(item):
        return {}
    members = {name: describe(member) for name, member in vars(item).items() if name[0] != "_"}
    if dataclasses.is_dataclass(item):
        members |= {f.name: {} for f in dataclasses.fields(item) if f.name[0] != "_"}
    made = inspect.isfunction(item.__init__)
    return {"members": members} | ({"arguments": arguments(item)} if made else {})


def names(module):
    own = [n for n, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__]
    listed = sorted({*own, *getattr(module, "__all__", [])})
    return {name: describe(getattr(module, name)) for name in listed if name[0] != "_"}


if __name__ == "__main__":
    found = ["nce", *(module.name for module in pkgutil.walk_packages(nce.__path__, "nce."))]
    kept = [name for name in found if "._" not in name and not name.startswith(UNSTABLE)]
    lines = [f'"{name}": {json.dumps(names(importlib.import_module(name)))}' for name in kept]
    print("{\n" + ",\n".join(lines) + "\n}")
