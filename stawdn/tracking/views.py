"""Addresses in MLflow's dashboard, and the saved view that opens on a sweep's answer."""

import json
from collections.abc import Iterable
from typing import Any
from urllib.parse import quote

from stawdn.tracking.store import KEY, KIND, SWEEP, Store

_VIEW = "mlflow.sharedViewState."
_RUNS = "#/experiments/{}/runs?workflowType=machine_learning"
_METRICS = ("mean_cost", "mean_cost_low", "mean_cost_high", "min_cost", "feasible_share")
_MOST_PARAMS, _MOST_LINKS = 6, 40


def save_view(
    store: Store, experiment: str, sweep: str, varying: Iterable[str], *, tuning: bool
) -> None:
    """The sweep's trials, the best first, with the settings that tell them apart."""
    metrics = ["rank", *["score"] * tuning, *_METRICS, "gap_percent", "evaluations", "runs"]
    columns = [
        *(f"params.`{key}`" for key in list(varying)[:_MOST_PARAMS]),
        *(f"metrics.`{key}`" for key in metrics),
    ]
    view = {
        "searchFilter": f"tags.`{KIND}` = 'trial' and tags.`{SWEEP}` = '{sweep}'",
        "orderByKey": "metrics.`rank`",
        "orderByAsc": True,
        "selectedColumns": columns,
        "columnOrder": columns,
        "columnWidths": dict.fromkeys(columns, 120),
    }
    store.client.set_experiment_tag(experiment, _VIEW + sweep, json.dumps(view))


def sweep_view(experiment: str, sweep: str) -> str:
    return f"{_RUNS.format(experiment)}&viewStateShareKey={sweep}"


def runs_view(experiment: str, **tags: str) -> str:
    """The runs with these of stawdn's tags, the cheapest first."""
    query = " and ".join(
        f"tags.`{key}` = '{value}'" for key, value in {KIND: "run", **tags}.items()
    )
    order = f"orderByKey={quote('metrics.`cost`')}&orderByAsc=true"
    return f"{_RUNS.format(experiment)}&searchFilter={quote(query)}&{order}"


def run_page(experiment: str, run_id: str, artifact: str = "") -> str:
    inner = f"/artifacts/{quote(artifact)}" * bool(artifact)
    return f"#/experiments/{experiment}/runs/{run_id}{inner}?workflowType=machine_learning"


def trial_description(experiment: str, key: str, runs: list[tuple[int, str, bool]]) -> str:
    """From (seed, id, reused). A reused run stays under the sweep that computed it."""
    reused = [f"[{seed}]({run_page(experiment, run_id)})" for seed, run_id, was in runs if was]
    text = f"[Every run of this configuration]({runs_view(experiment, **{KEY: key})})."
    more = ", ..." * (len(reused) > _MOST_LINKS)
    which = f"{len(reused):,} of its {len(runs):,} runs are reused, by seed"
    return text + f"\n\n{which}: {', '.join(reused[:_MOST_LINKS])}{more}" * bool(reused)


def opening_view(store: Store, experiment: str | None) -> str:
    """The sweep that ended last, in the experiment of that name or else in any live one."""
    live = {each.experiment_id: each for each in store.client.search_experiments()}
    named = [key for key, each in live.items() if each.name == experiment]
    sweeps: list[Any] = list(store.search({KIND: "sweep"}, named or list(live))) if live else []
    if not sweeps:
        return _RUNS.format((named or list(live))[0]) if live else "#/experiments"
    info = max(sweeps, key=lambda sweep: sweep.info.end_time or sweep.info.start_time).info
    if _VIEW + info.run_id in live[info.experiment_id].tags:
        return sweep_view(info.experiment_id, info.run_id)
    return runs_view(info.experiment_id, **{SWEEP: info.run_id})
