"""Addresses in MLflow's dashboard, and the saved view that opens on a sweep's answer.

Experiments, sweeps and runs are given by their ids. An address is the part from the # on.
"""

import json
from collections.abc import Iterable
from urllib.parse import quote

from stawdn.tracking.store import KEY, KIND, SWEEP, Store, tag_filter

_VIEW = "mlflow.sharedViewState."
_RUNS = "#/experiments/{}/runs?workflowType=machine_learning"
_METRICS = (
    *("mean_cost", "mean_cost_low", "mean_cost_high", "min_cost", "feasible_share"),
    *("gap_percent", "proven_gap", "evaluations", "runs"),
)
_MOST_PARAMS, _MOST_LINKS = 6, 40


def save_view(
    store: Store, experiment: str, sweep: str, varying: Iterable[str], *, tuning: bool
) -> None:
    """Save a view of the sweep's trials, the best first, with the `varying` params as columns."""
    ranking = ["rank", "score"] if tuning else ["rank"]
    columns = [
        *(f"params.`{key}`" for key in list(varying)[:_MOST_PARAMS]),
        *(f"metrics.`{key}`" for key in (*ranking, *_METRICS)),
    ]
    view = {
        "searchFilter": tag_filter({KIND: "trial", SWEEP: sweep}),
        "orderByKey": "metrics.`rank`",
        "orderByAsc": True,
        "selectedColumns": columns,
        "columnOrder": columns,
        "columnWidths": dict.fromkeys(columns, 120),
    }
    store.client.set_experiment_tag(experiment, _VIEW + sweep, json.dumps(view))


def sweep_view(experiment: str, sweep: str) -> str:
    """The address of the view that `save_view` saved."""
    return f"{_RUNS.format(experiment)}&viewStateShareKey={sweep}"


def runs_view(experiment: str, **tags: str) -> str:
    """The address of a list of the runs with these of stawdn's tags, the cheapest first."""
    query = tag_filter({KIND: "run", **tags})
    return (
        f"{_RUNS.format(experiment)}&searchFilter={quote(query)}"
        f"&orderByKey={quote('metrics.`cost`')}&orderByAsc=true"
    )


def run_page(experiment: str, run_id: str, artifact: str = "") -> str:
    """The address of an MLflow run, or of one of its artifacts."""
    inner = f"/artifacts/{quote(artifact)}" if artifact else ""
    return f"#/experiments/{experiment}/runs/{run_id}{inner}?workflowType=machine_learning"


def trial_description(experiment: str, key: str, runs: list[tuple[int, str, bool]]) -> str:
    """A trial's description in Markdown, with links to its runs.

    A reused run stays under the sweep that computed it, so only these links lead to it.

    Args:
        experiment: The experiment's id.
        key: The hash of the trial's configuration.
        runs: Each run's seed and id, and whether it was reused.
    """
    reused = [f"[{seed}]({run_page(experiment, run_id)})" for seed, run_id, was in runs if was]
    text = f"[Every run of this configuration]({runs_view(experiment, **{KEY: key})})."
    links = ", ".join([*reused[:_MOST_LINKS], "..."] if len(reused) > _MOST_LINKS else reused)
    share = f"{len(reused):,} of its {len(runs):,} runs"
    return f"{text}\n\n{share} are reused, by seed: {links}" if reused else text


def opening_view(store: Store, experiment: str | None) -> str:
    """The address of the sweep that ended last, in the experiment of this name or else in any."""
    live = {each.experiment_id: each for each in store.client.search_experiments()}
    chosen = [key for key, each in live.items() if each.name == experiment] or list(live)
    sweeps = list(store.search({KIND: "sweep"}, chosen)) if chosen else []
    if not sweeps:
        return _RUNS.format(chosen[0]) if chosen else "#/experiments"
    info = max(sweeps, key=lambda sweep: sweep.info.end_time or sweep.info.start_time).info
    if _VIEW + info.run_id in live[info.experiment_id].tags:
        return sweep_view(info.experiment_id, info.run_id)
    return runs_view(info.experiment_id, **{SWEEP: info.run_id})
