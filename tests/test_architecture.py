import ast
import subprocess
import sys

import pytest

from support import ROOT

LAYERS = ["network", "hydraulics", "search", "study", "report", "cli"]
TRACKING = {"hydra", "omegaconf", "mlflow", "optuna"}


def imports(layer):
    for path in (ROOT / "stawdn" / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_up_the_list_of_layers(layer):
    used = {name.split(".")[1] for name in imports(layer) if name.startswith("stawdn.")}
    assert used & {*LAYERS, "errors"}
    assert not used & set(LAYERS[LAYERS.index(layer) + 1 :])


@pytest.mark.parametrize("layer", LAYERS[:3])
def test_the_core_knows_nothing_of_configs_or_tracking(layer):
    assert not {name.split(".")[0] for name in imports(layer)} & TRACKING


def test_the_report_runs_no_search():
    assert not [name for name in imports("report") if name.startswith("stawdn.search")]


@pytest.mark.parametrize(
    ("code", "unloaded"),
    [
        ("import stawdn; stawdn.solve('two_loop', stawdn.STA(iterations=2))", TRACKING),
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
