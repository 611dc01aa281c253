"""Orders the changes from the defaults to the tuned settings, the most useful first."""

from collections.abc import Callable, Iterator, Sequence

from stawdn.errors import InputError
from stawdn.plan.overrides import Settings
from stawdn.plan.tuning import TuningJob


def ablation_path(
    job: TuningJob, tuned: Settings, estimate: Callable[[Sequence[Settings]], list[float]]
) -> Iterator[tuple[str, Settings]]:
    """The steps from the defaults to `tuned`. Each makes the change that is thought to help most.

    Args:
        job: Has the defaults, and tells which settings are valid.
        tuned: Where the path ends.
        estimate: Gives the expected score of each of several settings; lower is better.

    Yields:
        The key that changes, and all the changes so far. Keys that are valid only together make
        one last step, and are joined by spaces.
    """
    changes = {key: value for key, value in tuned.items() if value != job.defaults.get(key)}
    applies = {dimension.key: dimension.applies for dimension in job.space}
    made: Settings = {}
    while changes:
        steps = {key: made | {key: value} for key, value in changes.items()}
        possible = [k for k in steps if applies[k](job.defaults | made) and _valid(job, steps[k])]
        if not possible:
            yield " ".join(changes), made | changes
            return
        _, key = min(zip(estimate([steps[key] for key in possible]), possible, strict=True))
        made = made | {key: changes.pop(key)}
        yield key, made


def _valid(job: TuningJob, settings: Settings) -> bool:
    try:
        return bool(job.configurations(settings))
    except InputError:
        return False
