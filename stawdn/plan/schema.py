"""The types of the config's keys. Their values and meanings stand in conf/."""

from dataclasses import dataclass, field, make_dataclass
from typing import Any

from omegaconf import MISSING

from stawdn.files.fields import NULLABLE
from stawdn.network.statement import KEYS

UNSET = "default"  # of a key for which null means something

# Top-level keys that belong to whichever algorithm refers to them.
ALGORITHM_KEYS = (
    *("se", "penalty", "pc", "pc_end", "p1", "p2", "iterations"),
    *("ma", "mb", "mc", "md", "rho", "pc_scale", "pc_rise"),
)
# Keys that say how and where to run, and never change a result.
OPERATIONAL_KEYS = (
    "name",
    "tags",
    "note",
    "workers",
    "rerun",
    "executor",
    "tracking",
    "report",
    "hydra",
)


@dataclass
class NetworkDefaults:
    se: int = 20
    iterations: int | None = None
    fixed_pc: float | None = None
    linear_pc: float | None = None
    linear_pc_end: float | None = None


# The statement reader checks these values itself, with errors that name the file and the key.
NetworkConfig: Any = make_dataclass(
    "NetworkConfig",
    [
        *((key, Any, UNSET if key in NULLABLE else None) for key in ("problem", *KEYS)),
        ("defaults", NetworkDefaults, field(default_factory=NetworkDefaults)),
    ],
)


@dataclass
class HeadLossConfig:
    name: str = MISSING
    omega: float | None = None
    alpha: float = 1.852
    beta: float = 4.871


@dataclass
class ExecutorConfig:
    name: str = MISSING
    address: str | None = None
    timeout: float = 10.0


@dataclass
class TrackingConfig:
    uri: str | None = None
    experiment: str = MISSING


@dataclass
class ReportConfig:
    format: str = MISSING
    margin: float = 0.01


@dataclass
class TuneConfig:
    trials: int = 150
    sampler: str = "model"
    objective: str = "mean_cost"
    target: float | None = None
    networks: list[str] | None = None
    seed: int = 0
    seeds: int = 24
    race: int = 3
    parallel: int = 4
    finalists: int = 4
    final_seeds: int = 40
    test_seeds: int = 100
    space: Any = MISSING
    max_evaluations: int | None = None
    time_limit: float | None = None
    test_networks: list[str] | None = None


@dataclass
class Config:
    network: NetworkConfig = field(default_factory=NetworkConfig)
    headloss: HeadLossConfig = field(default_factory=HeadLossConfig)
    algorithm: Any = MISSING
    seed: int = MISSING
    se: int = MISSING
    iterations: int | None = MISSING
    p1: float = MISSING
    p2: float = MISSING
    ma: int = MISSING
    mb: int = MISSING
    mc: int = MISSING
    md: int = MISSING
    penalty: str = MISSING
    pc: float | None = None
    pc_end: float | None = None
    pc_scale: float = MISSING
    pc_rise: float | None = None
    rho: float = MISSING
    max_evaluations: int | None = None
    time_limit: float | None = None
    name: str | None = None
    tags: Any = None
    note: str | None = None
    workers: int | None = None
    rerun: bool = MISSING
    executor: ExecutorConfig = field(default_factory=ExecutorConfig)
    tracking: TrackingConfig = field(default_factory=TrackingConfig)
    report: ReportConfig = field(default_factory=ReportConfig)
    tune: TuneConfig | None = None
