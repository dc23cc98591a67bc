"""The layers of the package, and the examples in its docstrings."""

import ast
import doctest
import inspect
import re
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import pytest
from contract_cases import CASES, NEED_SPECIAL_IMAGES, TAKE_NO_IMAGE

import imnoise

PACKAGE = Path(__file__).resolve().parents[1] / "imnoise"
DOCS = PACKAGE.parent / "docs"
LAYERS = [
    {"_core", "_kernels", "_machine", "_startup", "_aliases", "_weights"},
    {"_synthesis", "metrics", "data", "io", "filters", "edges"},
    {"_noise"},
    {"identify", "psf"},
    {"wavelet"},
    {"restoration"},
    {"_pipeline"},
    {"_cli", "__main__", "__init__"},
]
SHARED = {("_noise", part) for part in ("spectrum", "measure", "impulses", "model", "estimator", "stabilize")}
SHARED |= {("psf", "convolution"), ("psf", "estimation")}
SHARED |= {("wavelet", "filterbank"), ("wavelet", "shrinkage")}
SHARED |= {("restoration", part) for part in ("engine", "engine_choice", "pca")}
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def imports(path):
    """The modules of the package that a file imports, or takes names from, each as a path within the package."""
    package = ["imnoise", *path.relative_to(PACKAGE).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if getattr(node, "level", 0) else []
            for alias in node.names:
                top, *parts = ".".join(filter(None, [*base, getattr(node, "module", None), alias.name])).split(".")
                while parts and not any(
                    PACKAGE.joinpath(*parts).with_suffix(end).exists() for end in ("", ".py", ".pyx")
                ):
                    parts.pop()
                if top == "imnoise" and parts:
                    yield tuple(parts)


EDGES = {
    (path.relative_to(PACKAGE).with_suffix("").parts, used) for path in PACKAGE.rglob("*.py") for used in imports(path)
}


def test_a_layer_imports_only_from_those_above_it():
    layers = {(user[0], used[0]) for user, used in EDGES}
    assert {("restoration", "_noise"), ("_cli", "_pipeline")} <= layers
    assert [(user, used) for user, used in layers if LEVEL[used] > LEVEL[user]] == []


def test_a_package_is_imported_through_its_init():
    assert (("_pipeline", "plan"), ("_core",)) in EDGES
    # A name such as bm3d can be both a function that a package exports and a module within it.
    reached_into = [
        (user, used)
        for user, used in EDGES
        if user[: len(used) - 1] != used[:-1]
        and user[0] != "_kernels"
        and used[:2] not in SHARED
        and not is_exported(used)
    ]
    assert reached_into == []


def is_exported(parts):
    return callable(getattr(import_module(".".join(["imnoise", *parts[:-1]])), parts[-1], None))


def test_the_pipeline_names_no_engine():
    for path in (PACKAGE / "_pipeline").glob("*.py"):
        if path.stem == "compare":  # which lists methods to compare
            continue
        names = [getattr(node, "id", getattr(node, "attr", "")) for node in ast.walk(ast.parse(path.read_text()))]
        assert len(names) > 5 and not re.search("bm3d|nl_means|wavelet|cnn", " ".join(names), re.IGNORECASE)


@pytest.mark.parametrize(
    "path", sorted((PACKAGE / "_kernels").rglob("*.px[id]")) + sorted(PACKAGE.rglob("*.pyx")), ids=lambda p: p.name
)
def test_kernels_read_plainly(path):
    text = path.read_text()
    assert not re.search(r"range\(.*(if .* else 0\)|\b0 if .* else)", text), "write an if as an if"
    if path.suffix == ".pxi":  # Cython needs a type before its use, but a function anywhere
        assert not re.search(r"^(ctypedef|cdef enum)", text, re.MULTILINE), "types go in layout.pxd"
    if path.suffix == ".pyx" and "_kernels" in path.parts:
        assert len(text.split('"""')[1].splitlines()) >= 4, "open with the kernel's plan"


def documented_parameters(function):
    section = re.search(r"Parameters\n-+\n(.*?)(\n\n\w+\n-+\n|$)", inspect.getdoc(function), re.DOTALL)
    heads = re.findall(r"^\w[\w, ]*?(?= :|$)", section[1], re.MULTILINE) if section else []
    return sorted(name for head in heads for name in head.split(", "))


@pytest.mark.parametrize("name", sorted({*CASES, *NEED_SPECIAL_IMAGES, *TAKE_NO_IMAGE}))
def test_docstring_names_every_parameter_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = attrgetter(name)(imnoise)
    assert documented_parameters(function) == sorted(inspect.signature(function).parameters)
    assert "]_" not in function.__doc__.splitlines()[0]  # the table of summaries would show a mangled label
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(function.__doc__, {}, name, None, 0))
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("page", [p.name for p in sorted(DOCS.glob("*.rst")) if ">>>" in p.read_text()])
def test_the_manuals_examples_run(page):
    assert not doctest.testfile(str(DOCS / page), module_relative=False).failed


def test_the_reference_lists_every_function():
    listed = (DOCS / "api.rst").read_text().split()
    assert [name for name in {*CASES, *NEED_SPECIAL_IMAGES, *TAKE_NO_IMAGE} if name.split(".")[-1] not in listed] == []
