"""What one package uses of another is declared: a public name, or a hook that a base class describes."""

import ast
import re
from collections import defaultdict
from pathlib import Path

import brianrs
import pytest

ROOT = Path(brianrs.__file__).parent
TREES = {path.relative_to(ROOT): ast.parse(path.read_text(encoding="utf-8")) for path in sorted(ROOT.rglob("*.py"))}
PRIVATE_MODULES = {path.name.split(".")[0] for path in ROOT.glob("_*")}
OF_NAMED_TUPLES = {"_replace", "_asdict", "_fields", "_field_defaults"}


def package_of(path):
    return path.parts[0].removesuffix(".py")


def is_private(name):
    return name.startswith("_") and not name.endswith("_") and name not in PRIVATE_MODULES | OF_NAMED_TUPLES


def is_self(node):
    return bool(re.fullmatch(r"self|cls|type\(self\)|super\(.*\)", ast.unparse(node)))


def body_names(body):
    """The names that statements define, each with whether it has a docstring."""
    for node, following in zip(body, [*body[1:], None], strict=False):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name, bool(ast.get_docstring(node))
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            is_described = isinstance(following, ast.Expr) and isinstance(following.value, ast.Constant)
            for target in getattr(node, "targets", None) or [node.target]:
                yield from ((each.id, is_described) for each in ast.walk(target) if isinstance(each, ast.Name))


class Class:
    def __init__(self, path, node):
        self.path, self.package, self.node = path, package_of(path), node
        self.described = {name for name, is_described in body_names(node.body) if is_described}
        self.members = {name for name, _ in body_names(node.body)}
        self.members |= {
            each.attr for each in ast.walk(node) if isinstance(each, ast.Attribute) and is_self(each.value)
        }

    def ancestors(self):
        renamed = {each.asname: each.name for each in ast.walk(TREES[self.path]) if isinstance(each, ast.alias)}
        for base in self.node.bases:
            name = ast.unparse(base).split("[")[0].split(".")[-1]
            namesakes = [each for each in CLASSES[renamed.get(name, name)] if each is not self]
            near = [each for each in namesakes if each.package == self.package and isinstance(base, ast.Name)]
            core = [each for each in namesakes if each.package not in ("brian1", "brian2")]
            for parent in (name not in renamed and near) or core or namesakes:
                yield parent
                yield from parent.ancestors()


CLASSES = defaultdict(list)
for path, tree in TREES.items():
    for node in ast.walk(tree):
        if isinstance(node, ast.ClassDef):
            CLASSES[node.name].append(Class(path, node))
PACKAGES = sorted({package_of(path) for path in TREES})


def classes_of(package):
    return [each for namesakes in CLASSES.values() for each in namesakes if each.package == package]


def introduced_by(package):
    """The names that a package defines, and does not merely inherit or override."""
    names = {name for path, tree in TREES.items() if package_of(path) == package for name, _ in body_names(tree.body)}
    for each in classes_of(package):
        names |= each.members.difference(*(base.members for base in each.ancestors() if base.package != package))
    return names


INTRODUCED = {package: introduced_by(package) for package in PACKAGES}
# Types are not known here, so a namesake could hide a use. The members of the most used classes get no such benefit.
OWNERS = {
    name: each.package
    for base in ("VariableView", "Population", "Group", "BrianObject")
    for each in CLASSES[base]
    if each.path.stem in ("view", "population", "group", "base")
    for name in each.members
}


def foreign_to(package):
    names = set().union(*INTRODUCED.values()) - INTRODUCED[package]
    builds_on_groups = any(base.package == "groups" for each in classes_of(package) for base in each.ancestors())
    return names | {name for name, owner in OWNERS.items() if owner != package and builds_on_groups}


def names_reached(node):
    """The names that a piece of code takes from something other than `self`."""
    match node:
        case ast.Attribute(value, name) if not is_self(value):
            return [name]
        case ast.Call(ast.Name("getattr" | "hasattr" | "setattr"), [value, ast.Constant(str(name)), *_]):
            return [] if is_self(value) else [name]
    return []


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_reaches_for_no_private_name_of_another(package):
    foreign = foreign_to(package)
    nodes = [(path, node) for path, tree in TREES.items() if package_of(path) == package for node in ast.walk(tree)]
    reached = [(path, node, name) for path, node in nodes for name in names_reached(node) if name in foreign]
    reached += [
        (path, node, alias.name)
        for path, node in nodes
        if isinstance(node, ast.ImportFrom) and not node.level and not node.module.startswith(f"brianrs.{package}")
        for alias in node.names
    ]
    assert [f"{path}:{node.lineno} {name}" for path, node, name in reached if is_private(name)] == []


@pytest.mark.parametrize("package", PACKAGES)
def test_a_subclass_uses_only_the_hooks_that_a_base_in_another_package_describes(package):
    undescribed = set()
    for each in classes_of(package):
        bases = [base for base in each.ancestors() if base.package != package]
        for name in filter(is_private, each.members):
            owners = [base for base in bases if name in base.members]
            if owners and not any(name in base.described for base in owners):
                undescribed.add(f"{owners[-1].path} {owners[-1].node.name}.{name}")
    assert sorted(undescribed) == []
