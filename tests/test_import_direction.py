"""A package imports only from the layers below it, and the modules of the project form no cycle."""

import ast
import graphlib
import re
from pathlib import Path

import brianrs
import pytest

ROOT = Path(brianrs.__file__).parent
LAYERS = [
    "_core extras callers",
    "units",
    "settings _pylab",
    "language",
    "integrate",
    "network",
    "export",
    "plotting",
    "groups morphology",
    "synapses connections inputs monitors spatial",
    "sweeps standalone",
    "brianrs",
    "brian2",
    "brian1",
    "runner",
    "__main__",
]
LEVEL = {package: level for level, layer in enumerate(LAYERS) for package in layer.split()}


def module_name(path):
    return ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__")


FILES = {module_name(path): path for path in sorted([*ROOT.rglob("*.py"), *ROOT.glob("*.pyi")])}


def package_of(module):
    return (module.split(".") + ["brianrs"])[1]


def statements(node, at_import):
    """Every statement, or only those that run when the module is imported."""
    for child in ast.iter_child_nodes(node):
        later = isinstance(child, ast.FunctionDef) or (
            isinstance(child, ast.If) and "TYPE_CHECKING" in ast.unparse(child.test)
        )
        if isinstance(child, ast.stmt | ast.excepthandler | ast.match_case) and not (later and at_import):
            yield child
            yield from statements(child, at_import)


def imports(module, at_import=False):
    path, found = FILES[module], set()
    for node in statements(ast.parse(path.read_text(encoding="utf-8")), at_import):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            above = path.parents[node.level - 1].relative_to(ROOT.parent).parts if node.level else ()
            source = ".".join([*above, *filter(None, [node.module])])
            found |= {name if (name := f"{source}.{alias.name}") in FILES else source for alias in node.names}
    return found & FILES.keys()


@pytest.mark.parametrize("package", sorted({package_of(module) for module in FILES}))
def test_a_package_imports_only_from_lower_layers(package):
    upward = [
        f"{module} imports {target}"
        for module in FILES
        if package_of(module) == package
        for target in imports(module)
        if package_of(target) != package and LEVEL[package_of(target)] >= LEVEL[package]
    ]
    assert package in LEVEL and not upward


def test_no_modules_import_each_other():
    graph = {module: imports(module, at_import=True) - {module} for module in FILES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(FILES)


def test_only_one_module_looks_at_frames():
    asks = re.compile(
        r"\b(_getframe\w*|currentframe|inspect\.stack|extract_stack|walk_stack)\b|\.f_(back|globals|locals|lasti)\b"
    )
    assert [module for module, path in FILES.items() if asks.search(path.read_text("utf-8"))] == ["brianrs.callers"]


def test_the_product_does_not_know_its_test_runner():
    assert [module for module, path in FILES.items() if "pytest" in path.read_text("utf-8")] == []


ENGINE = Path(__file__).parents[1] / "rust" / "src"
ENGINE_LAYERS = [
    *"error limits storage threads simd jit options random events expr connect".split(),
    *"matrix delay schedule ops plan run".split(),
]


@pytest.mark.parametrize("part", sorted({path.stem for path in ENGINE.iterdir()} - {"lib"}))
def test_a_part_of_the_engine_uses_only_lower_ones(part):
    files = [*ENGINE.glob(f"{part}.rs"), *ENGINE.glob(f"{part}/**/*.rs")]
    code = "".join(path.read_text(encoding="utf-8") for path in files if path.name != "tests.rs")
    used = set(re.findall(r"crate::(\w+)", code)) & set(ENGINE_LAYERS)
    assert used <= set(ENGINE_LAYERS[: ENGINE_LAYERS.index(part) + 1])
