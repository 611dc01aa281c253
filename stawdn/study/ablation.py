"""The path from the defaults to the tuned settings, one setting at a time."""

from collections.abc import Callable, Iterator, Sequence

from stawdn.errors import InputError
from stawdn.plan.overrides import Settings
from stawdn.plan.tuning import TuningJob


def ablation_path(
    job: TuningJob, tuned: Settings, estimate: Callable[[Sequence[Settings]], list[float]]
) -> Iterator[tuple[str, Settings]]:
    """Each changed key, with the settings so far. The search's own runs say which comes next."""
    changes = {key: value for key, value in tuned.items() if value != job.defaults.get(key)}
    applies, made = {dimension.key: dimension.applies for dimension in job.space}, Settings()
    while changes:
        steps = {key: made | {key: value} for key, value in changes.items()}
        possible = [k for k in steps if applies[k](job.defaults | made) and _valid(job, steps[k])]
        if not possible:  # the rest hold only together
            yield " ".join(changes), made | changes
            return
        _, key = min(zip(estimate([steps[key] for key in possible]), possible, strict=True))
        made = steps[key]
        del changes[key]
        yield key, made


def _valid(job: TuningJob, settings: Settings) -> bool:
    try:
        job.configurations(settings)
    except InputError:
        return False
    return True
