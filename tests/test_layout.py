"""The rules of the source tree that import-linter cannot hold."""

import ast
import inspect
import re
from importlib import import_module

import pytest
from support.paths import ROOT


def trees(*folders):
    """The dotted name and the syntax tree of each module in the folders."""
    for folder in folders:
        for path in sorted((ROOT / folder).rglob("*.py")):
            name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
            yield name, ast.parse(path.read_bytes())


SOURCE = dict(trees("omtmodel", "verification"))
PACKAGES = [name.removesuffix(".__init__") for name in SOURCE if name.endswith(".__init__")]


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def imported_names(tree):
    """The full dotted name of everything that a module imports by an absolute path."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def private_definitions(tree):
    """The private methods, fields and attributes that a module defines."""
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.attr


def test_no_module_reads_anothers_private_names():
    """A subclass may use what it inherits, through `self`."""
    of_named_tuples, faults = {"_replace", "_make", "_asdict", "_fields"}, []
    for module, tree in SOURCE.items():
        allowed = of_named_tuples | set(private_definitions(tree))
        faults += [(module, n) for n in imported_names(tree) if is_private(n.rpartition(".")[2])]
        faults += [
            (module, ast.unparse(node))
            for node in ast.walk(tree)
            if isinstance(node, ast.Attribute) and is_private(node.attr)
            if node.attr not in allowed and ast.unparse(node.value) != "self"
        ]
    assert faults == []


@pytest.mark.parametrize("package", PACKAGES)
def test_a_folder_says_its_job_and_what_others_may_use(package):
    tree = SOURCE[f"{package}.__init__"]
    (listed,) = (
        ast.literal_eval(node.value)
        for node in tree.body
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__"
    )
    offered = set(listed)
    if package in {name.rpartition(".")[0] for name in PUBLIC}:
        # `__all__` is then the public surface, and the docstring names what else we may use.
        offered |= set(re.findall(r"`(\w+)`", ast.get_docstring(tree)))
    used = {
        name.removeprefix(f"{package}.").partition(".")[0]
        for module, other in SOURCE.items()
        if not module.startswith(f"{package}.") and module != "omtmodel.compatibility"
        for name in imported_names(other)
        if name.startswith(f"{package}.")
    }
    assert used - offered == set()


def test_every_module_and_class_says_what_it_is():
    bare = [
        (module, getattr(node, "name", ""))
        for module, tree in SOURCE.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Module | ast.ClassDef) and not ast.get_docstring(node)
    ]
    assert bare == []


def public_definitions():
    """The dotted name of each function, class and method in `surface.txt`, and its object."""
    for line in (ROOT / "tests" / "surface.txt").read_text("utf-8").splitlines():
        if match := re.match(r"([a-z.]+)\.(\w+?)(?:\.(\w+))?(?:\(|: class)", line):
            module, name, method = match.groups()
            thing = getattr(import_module(module), name)
            dotted = ".".join(filter(None, match.groups()))
            yield dotted, getattr(thing, method) if method else thing


PUBLIC = dict(public_definitions())


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_docstring_gives_every_parameter_and_an_example(name):
    thing = PUBLIC[name]
    text = thing.__doc__
    assert ">>> " in text
    if inspect.isroutine(thing):
        parameters = set(inspect.signature(thing).parameters) - {"self"}
        assert {p for p in parameters if not re.search(rf"^ +{p}: ", text, re.MULTILINE)} == set()


def test_no_kernel_hands_python_a_named_tuple():
    """numba crashes if Ctrl-C is pending while it builds one."""
    returned = {
        (module, node.name): ast.unparse(node.returns)
        for module, tree in SOURCE.items()
        for node in tree.body
        if module.endswith("kernels") and isinstance(node, ast.FunctionDef)
        if not is_private(node.name)
    }
    plain = r"None|Floats|Ints|Bools|float|int|tuple\[[\w, ]+\]"
    assert len(returned) > 10
    assert {key: kind for key, kind in returned.items() if not re.fullmatch(plain, kind)} == {}


def test_tests_share_helpers_only_through_support():
    imported = {name for _, tree in trees("tests") for name in imported_names(tree)}
    assert [name for name in imported if re.match(r"(tests\.|test_|conftest)", name)] == []
