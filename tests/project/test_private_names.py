"""No module, name or attribute with a leading underscore is used from another package."""

import ast
from collections import defaultdict
from pathlib import Path

import nce

ROOT = Path(nce.__file__).parent
# NamedTuple's members are public, whatever their spelling.
NAMED_TUPLE = {"_asdict", "_fields", "_make", "_replace"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name != "_"


def defined(tree):
    """Every name that a module binds, on itself, on a class or on an instance."""
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            on_self = ast.unparse(node.value) == "self"
            if on_self:
                yield node.attr


def private_imports(node):
    """The package that owns each private module or name that this statement imports."""
    prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
    for alias in node.names:
        parts = (prefix + alias.name).split(".")
        for place, part in enumerate(parts):
            if parts[0] == "nce" and is_private(part):
                owner = tuple(parts[1:place])
                yield (owner if ROOT.joinpath(*owner).is_dir() else owner[:-1]), part


def crossings(sources):
    trees = {Path(path): ast.parse(source) for path, source in sources.items()}
    owners = defaultdict(set)
    for path, tree in trees.items():
        for name in defined(tree):
            owners[name].add(path.parent.parts)
    for path, tree in trees.items():
        for node in ast.walk(tree):
            uses = []
            if isinstance(node, ast.Import | ast.ImportFrom):
                uses = [({owner}, name) for owner, name in private_imports(node)]
            elif isinstance(node, ast.Attribute):
                uses = [(owners[node.attr], node.attr)]
            elif isinstance(node, ast.keyword) and node.arg:
                uses = [(owners[node.arg], node.arg)]
            for packages, name in uses:
                foreign = packages and path.parent.parts not in packages
                if foreign and is_private(name) and name not in NAMED_TUPLE:
                    yield f"{path}:{node.lineno} {name}"


def test_no_private_name_crosses_packages():
    sources = {path.relative_to(ROOT): path.read_text("utf-8") for path in ROOT.rglob("*.py")}
    assert sorted(crossings(sources)) == []


def test_the_check_notices_each_kind():
    owner = "class A:\n    _field: int\n    def _method(self): ..."
    user = "from nce.media._module import x\nfrom nce.media.a import _name\nA(_field=1)._method()"
    assert len(list(crossings({"media/a.py": owner, "design/b.py": user}))) == 4
    assert list(crossings({"media/a.py": owner, "media/b.py": user})) == []
