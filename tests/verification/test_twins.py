"""The folder works under a second package name, and its two copies share their public classes."""

import ast
import os
import subprocess
import sys

import pytest
from support.paths import DATA, ROOT

FOLDER = ROOT / "verification"
PRELUDE = f"import pickle, sys\nFILE = {str(DATA / 'version1.npz')!r}\n"
IMPORT_PUBLIC = "import verification\n"
IMPORT_PRIVATE = """
from host.private.archive import FormatError, read_archive
from host.private.checker.proof import check
from host.private.checker.report import Report
"""


@pytest.fixture
def run(tmp_path):
    """Runs code in a new process, in which `host.private` is the folder under another name.

    If `shadowed`, the name `verification` belongs to a module of the user's.
    """
    (tmp_path / "host" / "private").mkdir(parents=True)
    (tmp_path / "host" / "__init__.py").touch()
    (tmp_path / "host" / "private" / "__init__.py").write_text(f"__path__ = [{str(FOLDER)!r}]")
    (tmp_path / "user").mkdir()
    (tmp_path / "user" / "verification.py").write_text("OWNER = 'user'")

    def run_code(code, shadowed=False):
        path = [tmp_path, tmp_path / "user" if shadowed else ROOT]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, path))}
        words = [sys.executable, "-c", PRELUDE + code]
        subprocess.run(words, cwd=tmp_path, env=environment, check=True, timeout=120)

    return run_code


def test_no_module_imports_the_package_by_name():
    for path in FOLDER.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom) and not node.level:
                names = [node.module]
            packages = {name.partition(".")[0] for name in names}
            assert not packages & {"verification", "omtmodel", "importlib"}, path


def test_every_module_works_beside_a_users_module_of_the_same_name(run):
    code = """
import importlib, pkgutil, host.private
for module in pkgutil.walk_packages(host.private.__path__, "host.private."):
    importlib.import_module(module.name)
assert check(read_archive(FILE)).ok
assert host.private.baselines.pyomo.kantorovich([[3]]).value == 3
assert "verification" not in sys.modules
import verification
assert verification.OWNER == "user"
"""
    run(IMPORT_PRIVATE + code, shadowed=True)


@pytest.mark.parametrize(
    "imports",
    [IMPORT_PUBLIC + IMPORT_PRIVATE, IMPORT_PRIVATE + IMPORT_PUBLIC],
    ids=["public first", "private first"],
)
def test_the_copies_share_their_classes_and_a_report_unpickles_anywhere(run, imports):
    code = """
assert check is not verification.check
assert Report is verification.Report and FormatError is verification.FormatError
reports = [check(read_archive(FILE)), verification.check(read_archive(FILE))]
assert pickle.loads(pickle.dumps(reports)) == reports
with open("reports.pickle", "wb") as file:
    pickle.dump(reports, file)
"""
    run(imports + code)
    load = "reports = pickle.load(open('reports.pickle', 'rb'))\nassert all(reports)\n"
    run(load + IMPORT_PUBLIC + "assert type(reports[0]) is verification.Report")
    run(load + IMPORT_PUBLIC + "assert verification.OWNER == 'user'", shadowed=True)


def test_a_report_pickled_by_the_first_release_is_of_the_shared_class(run):
    path = DATA / "pickles_0.1.0" / "report.pickle"
    run(f"{IMPORT_PRIVATE}assert type(pickle.load(open({str(path)!r}, 'rb'))) is Report")


def test_a_class_of_the_same_name_from_another_file_is_not_adopted(run, tmp_path):
    (tmp_path / "host" / "report.py").write_text("class Report: ...")
    run(f"import host.report\n{IMPORT_PRIVATE}assert Report is not host.report.Report")


def test_the_package_alone_loads_no_solver_and_keeps_its_name(run):
    code = """
assert not sys.modules.keys() & {"omtmodel", "pyomo", "networkx", "scipy", "highspy"}
assert verification.Report.__module__ == "verification.checker.report"
"""
    run(IMPORT_PUBLIC + code)


def test_the_examples_of_the_shared_classes_run(run):
    """pytest's search for doctests passes over a class that carries its twin's module name."""
    code = """
import doctest
runner = doctest.DocTestRunner()
for shared in verification.Report, verification.FormatError:
    names = vars(sys.modules[shared.__module__]).copy()
    for test in doctest.DocTestFinder().find(shared, module=False, globs=names):
        runner.run(test)
assert runner.tries and not runner.failures
"""
    run(IMPORT_PUBLIC + code)
