"""The layers of the package, and the examples in its docstrings."""

import ast
import doctest
import inspect
from operator import attrgetter
from pathlib import Path

import pytest
from contract_cases import CASES, TAKE_NO_IMAGE

import imnoise

PACKAGE = Path(__file__).resolve().parents[1] / "imnoise"
DOCS = PACKAGE.parent / "docs"
LAYERS = [
    {"_core", "_kernels", "_checkout"},
    {"_synthesis", "_blur", "metrics", "psf", "data", "io", "filters", "edges"},
    {"identify"},
    {"wavelet"},
    {"restoration"},
    {"_blind", "_compare"},
    {"_cli", "__main__", "__init__"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def imported_parts(path):
    package = ["imnoise", *path.relative_to(PACKAGE).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if getattr(node, "level", 0) else []
            for alias in node.names:
                parts = ".".join(filter(None, [*base, getattr(node, "module", None), alias.name])).split(".")
                if parts[0] == "imnoise" and len(parts) > 1 and parts[1] != "__version__":
                    yield parts[1]


def test_a_layer_imports_only_from_those_above_it():
    edges = {
        (path.relative_to(PACKAGE).parts[0].removesuffix(".py"), part)
        for path in PACKAGE.rglob("*.py")
        for part in imported_parts(path)
    }
    assert ("restoration", "identify") in edges
    assert [(user, used) for user, used in edges if LEVEL[used] > LEVEL[user]] == []


@pytest.mark.parametrize("name", sorted({*CASES, *TAKE_NO_IMAGE}))
def test_docstring_names_every_parameter_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = attrgetter(name)(imnoise)
    assert [p for p in inspect.signature(function).parameters if p not in function.__doc__] == []
    assert "]_" not in function.__doc__.splitlines()[0]  # the table of summaries would show a mangled label
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(function.__doc__, {}, name, None, 0))
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("page", [p.name for p in sorted(DOCS.glob("*.rst")) if ">>>" in p.read_text()])
def test_the_manuals_examples_run(page):
    assert not doctest.testfile(str(DOCS / page), module_relative=False).failed


def test_the_reference_lists_every_function():
    listed = (DOCS / "api.rst").read_text().split()
    assert [name for name in {*CASES, *TAKE_NO_IMAGE} if name.split(".")[-1] not in listed] == []
