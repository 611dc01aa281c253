"""Keeps the module paths of earlier releases importable, with the names that they had."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# An earlier module, and those in which its names are now. `legacy` has the forms that are gone.
MOVED = {
    **{f"network.{name}": (f"files.{name}",) for name in ("sheets", "text")},
    "network.fields": ("files.fields", "files.yaml", "legacy_tables"),
    "report.findings": ("report.tuning_findings",),
    "study.tuning": ("plan.tuning",),
    "network.tables": ("files.grids", "legacy_tables"),
    **{
        f"study.{name}": (f"{package}.{name}",)
        for package, names in {
            "files": ("secrets",),
            "plan": ("composer", "configuration", "overrides", "schema", "space"),
            "execution": ("cluster", "executor", "launcher", "pool", "signals"),
            "tracking": ("provenance", "record", "store", "tracker"),
        }.items()
        for name in names
    },
    "network.design": ("network.design_table",),
    "network.loadings": ("network.period",),
    "network.decisions": (),
    "network.standard": ("network.cases",),
    "network.prices": ("legacy_tables",),
    "network.units": ("legacy_tables",),
    **dict.fromkeys(("hydraulics.newton", "hydraulics.tables", "hydraulics.pumped.records"), ()),
    "hydraulics.evaluator": ("hydraulics.engines",),
    "study.outcome": ("tracking.run",),
    "study.parcels": ("execution.batch",),
    "study.plan": ("plan.studies",),
    "study.session": ("study.sweep",),
    "study.spec": ("plan.spec", "execution.batch"),
    "study.sweep": ("study.grid", "study.metrics"),
    "study.tuning_job": ("plan.tuning",),
    "report.stored": ("tracking.stored",),
    "cli.conclusion": ("cli.terminal",),
    "cli.outputs": ("report.outputs",),
    "cli.request": ("plan.plan",),
    "cli.terminal": (),
}


class _Finder(MetaPathFinder, Loader):
    """Loads what is left of such a module, if anything, and looks for its other names elsewhere."""

    def find_spec(self, name: str, path: Sequence[str] | None, _: Any = None) -> ModuleSpec | None:
        if not name.startswith("stawdn.") or name.removeprefix("stawdn.") not in MOVED:
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        spec.loader_state, spec.loader = spec.loader, self
        return spec

    def exec_module(self, module: ModuleType) -> None:
        homes = (*MOVED[module.__name__.removeprefix("stawdn.")], "legacy")

        def find(name: str) -> Any:
            if name == "__all__" and not left:
                return [key for key in dir(import_module(f"stawdn.{homes[0]}")) if key[0] != "_"]
            for home in () if name.startswith("__") else homes:
                if name in (found := vars(import_module(f"stawdn.{home}"))):
                    return found[name]
            raise AttributeError(f"module '{module.__name__}' has no attribute '{name}'")

        assert module.__spec__ is not None
        if left := module.__spec__.loader_state:
            module.__loader__ = module.__spec__.loader = left
            left.exec_module(module)
        vars(module)["__getattr__"] = find


def install() -> None:
    sys.meta_path.insert(0, _Finder())
