import ast
import graphlib
import subprocess
import sys
from collections import Counter

import pytest

from support import ROOT

LAYERS = [
    *("files", "network", "hydraulics", "search", "bound", "plan", "execution", "tracking"),
    *("study", "report", "api", "cli"),
]
HOMES = {"hydra": {"plan", "execution"}, "mlflow": {"tracking"}, "optuna": {"study"}}
TRACKING = {"omegaconf", *HOMES}
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for path in (ROOT / "stawdn").rglob("*.py")
}
SHIMS = {module for module in SOURCES if module.startswith("stawdn.compat.")}


def imported(module):
    """The modules that it imports anywhere, inside functions and for types too."""
    for node in ast.walk(SOURCES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                yield name if name in SOURCES else node.module


def modules(layer):
    return [module for module in SOURCES if f"{module}.".startswith(f"stawdn.{layer}.")]


def imports(layer):
    return {name for module in modules(layer) for name in imported(module)}


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_up_the_list_of_layers(layer):
    used = {name.split(".")[1] for name in imports(layer) if name.startswith("stawdn.")}
    assert used & {*LAYERS, "errors"}
    assert not used & {*LAYERS[LAYERS.index(layer) + 1 :], "compat"}


def test_no_imports_form_a_circle():
    graph = {module: set(imported(module)) & set(SOURCES) for module in SOURCES}
    del graph["stawdn"]  # whose names load on first use
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > 100


def test_no_module_imports_another_by_an_earlier_path():
    used = {name for module in SOURCES for name in imported(module) if name.startswith("stawdn")}
    assert used <= set(SOURCES)


def test_no_folder_has_more_modules_than_can_be_taken_in_at_a_glance():
    counts = Counter(path.parent for path in (ROOT / "stawdn").rglob("*.py"))
    assert {folder: count for folder, count in counts.items() if count > 14} == {}


def test_every_public_module_class_and_function_says_what_it_is():
    missing = [
        f"{module}.{getattr(node, 'name', '')}"
        for module, tree in SOURCES.items()
        for node in (tree, *tree.body)
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
        and not getattr(node, "name", "").startswith("_")
        and not ast.get_docstring(node)
    ]
    assert missing == []


@pytest.mark.parametrize("library", HOMES)
def test_a_library_stays_in_its_layer(library):
    users = {layer for layer in LAYERS if library in {n.split(".")[0] for n in imports(layer)}}
    assert users == HOMES[library]


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_the_library_neither_prints_nor_exits(layer):
    nodes = (node for module in modules(layer) for node in ast.walk(SOURCES[module]))
    called = {ast.unparse(node.func) for node in nodes if isinstance(node, ast.Call)}
    assert not called & {"print", "sys.exit", "exit", "SystemExit"}
    assert "argparse" not in imports(layer)


def test_the_report_runs_no_search():
    assert {n for n in imports("report") if n.startswith("stawdn.search")} <= {
        f"stawdn.search.{name}" for name in ("result", "snapshots", "archive", "supervision.front")
    }


@pytest.mark.parametrize(
    ("code", "unloaded"),
    [
        ("import stawdn; stawdn.solve('two_loop', stawdn.STA(iterations=2))", TRACKING | SHIMS),
        (
            "from stawdn.cli import main\ntry: main(['--help'])\nexcept SystemExit: pass",
            {"mlflow", "numba"},
        ),
        (
            "from stawdn.cli import main; assert main(['-m', 'p1=0.1,1.5']) == 2",
            {"mlflow", "numba"},
        ),
    ],
)
def test_heavy_libraries_load_only_when_needed(code, unloaded, tmp_path):
    script = f"{code}\nimport sys; print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert not unloaded & set(output.splitlines()[-1].split())
