"""The layers of the package, and the examples in its docstrings."""

import ast
import doctest
import graphlib
import inspect
import re
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import pytest
from contract_cases import CASES, NEED_SPECIAL_IMAGES, TAKE_NO_IMAGE

import imnoise

ROOT = Path(__file__).resolve().parents[1]
PACKAGE, DOCS = ROOT / "imnoise", ROOT / "docs"
LAYERS = [
    {"_core", "_kernels", "_machine", "_startup", "_aliases", "_lazy_names", "_weights"},
    {"_synthesis", "metrics", "data", "io", "filters", "edges"},
    {"_noise"},
    {"_network"},
    {"identify", "psf", "wavelet"},
    {"restoration"},
    {"_pipeline"},
    {"_cli", "_napari", "__main__", "__init__"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


class Import(NamedTuple):
    """Modules are paths, such as ``("imnoise", "io", "files")``. The name is None if a module is taken whole."""

    user: tuple[str, ...]
    module: tuple[str, ...]
    name: str | None


def is_module(parts):
    return any(ROOT.joinpath(*parts).with_suffix(end).exists() for end in ("", ".py", ".pyx"))


def imports(path):
    user = path.relative_to(ROOT).with_suffix("").parts
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            module = (*user[: -node.level], *filter(None, (node.module or "").split(".")))
            for name in (alias.name for alias in node.names if module[0] == "imnoise"):
                # A name such as bm3d can be both a function that a package exports and a module within it.
                is_whole = is_module((*module, name)) and not callable(getattr(loaded(module), name, None))
                yield Import(user, (*module, name), None) if is_whole else Import(user, module, name)


def loaded(module):
    return import_module(".".join(module))


IMPORTS = [
    found for folder in ("imnoise", "training") for path in (ROOT / folder).rglob("*.py") for found in imports(path)
]
BETWEEN_PACKAGES = [found for found in IMPORTS if found.module[1:] and found.user[:2] != found.module[:2]]


def test_a_layer_imports_only_from_those_above_it():
    layers = {(user[1], module[1]) for user, module, _ in BETWEEN_PACKAGES if user[0] == "imnoise"}
    assert {("restoration", "_noise"), ("_cli", "_pipeline")} <= layers
    assert [(user, used) for user, used in layers if LEVEL[used] > LEVEL[user]] == []


def test_no_folders_import_each_other_in_a_circle():
    """This holds among the packages, and among the parts of each."""
    graph = {}
    for user, module, _ in IMPORTS:
        depth = next((i for i, pair in enumerate(zip(user, module, strict=False)) if pair[0] != pair[1]), None)
        if depth and "__init__" not in user[: depth + 1] and (ROOT.joinpath(*user[: depth + 1])).is_dir():
            graph.setdefault(user[: depth + 1], set()).add(module[: depth + 1])
    assert ("imnoise", "_noise", "model") in graph["imnoise", "_noise", "estimator"]
    graphlib.TopologicalSorter(graph).prepare()


def test_a_package_takes_from_another_only_what_that_exports():
    assert Import(("imnoise", "_cli", "_folders"), ("imnoise", "io", "formats"), "EXTENSIONS") in BETWEEN_PACKAGES
    for user, module, name in BETWEEN_PACKAGES:
        if module[1] != "_kernels" and module[1:] not in (("_startup",), ("_aliases",), ("_machine",)):
            assert not any(part.startswith("_") for part in (*module[2:], name or "")), (user, module, name)
            assert name is None or name in getattr(loaded(module), "__all__", ()), (user, module, name)


def test_no_package_reaches_for_a_private_attribute_of_another():
    reaching = re.compile(rf"(?<![\w.\"])({'|'.join(LEVEL)})\._[a-zA-Z]")
    assert reaching.search("laws = identify._laws_of(model)")
    assert [path.name for path in PACKAGE.rglob("*.py") if reaching.search(path.read_text())] == []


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
