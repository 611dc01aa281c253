"""An executor on a Hydra launcher, such as joblib's or submitit's.

A launcher returns only when all its jobs have ended. So a job leaves each result in the output
directory, which launchers share with their jobs, and this process logs them as they appear.
"""

import pickle
import shutil
import threading
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import count, groupby
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig

from stawdn.execution.batch import Failure, execute_packed, user_modules
from stawdn.execution.executor import Backlog, Executor, Problems, Results
from stawdn.plan.composition.composer import Composer
from stawdn.plan.overrides import Settings
from stawdn.plan.spec import RunSpec
from stawdn.search.snapshots import Snapshot

ON_THIS_MACHINE = ("joblib", "submitit_local")
MOST_JOBS = 1000  # Slurm's usual limit on an array

_QUIET = {"hydra/hydra_logging": "none", "hydra/job_logging": "none", "hydra.output_subdir": None}
_POLL_SECONDS = 0.1


class Launcher(Executor):
    """Deals the runs out among a launcher's jobs. Those of a job that dies are tried once more.

    Args:
        composer: Composes the launcher's config.
        settings: The user's overrides, which choose the launcher and set its keys.
        folder: The output folder. The jobs' logs go to its jobs/, and messages to jobs/post/.
        jobs: The most jobs at once.
    """

    def __init__(self, composer: Composer, settings: Settings, folder: Path, jobs: int) -> None:
        super().__init__()
        self._jobs, self._numbers = jobs, count()
        self._logs = folder.resolve() / "jobs"
        self._config = composer.hydra(_QUIET | settings | {"hydra.sweep.dir": str(self._logs)})
        self._context = HydraContext(composer.loader, Callbacks(self._config))
        self._modules = user_modules(local=False)
        self.callback(shutil.rmtree, self._logs / "post", ignore_errors=True)  # which ends the jobs

    def map(self, specs: Sequence[RunSpec], problems: Problems) -> Results:
        backlog = Backlog(specs, problems, self._modules)
        while backlog.waiting:
            open_runs = set(backlog.waiting)
            backlog.waiting.clear()
            post, errors = self._logs / "post" / str(next(self._numbers)), list[BaseException]()
            jobs = self._deal(sorted(open_runs), backlog, post)
            launch = threading.Thread(target=self._launch, args=(post, jobs, errors), daemon=True)
            launch.start()
            for index, result in _arrivals(post, launch):
                if not isinstance(result, Snapshot):
                    open_runs.remove(index)
                    yield index, result
                elif index in open_runs:
                    self.on_snapshot(index, result)
            shutil.rmtree(post, ignore_errors=True)
            cause = str(errors[0] if errors else "").strip().partition("\n")[0]
            failure = Failure(f"The launcher's job ended early; see {self._logs}. {cause}")
            yield from ((i, failure) for i in sorted(open_runs) if not backlog.retry(i))

    def _deal(self, indices: list[int], backlog: Backlog, post: Path) -> int:
        """Write each job's orders, and give the number of jobs."""
        post.mkdir(parents=True)
        shares = [indices[job :: self._jobs] for job in range(min(self._jobs, len(indices)))]
        for digest, problem in backlog.pickled.items():
            (post / f"{digest}.problem").write_bytes(problem)
        for job, share in enumerate(shares):
            parts = [list(part) for _, part in groupby(share, lambda i: backlog.specs[i].problem)]
            orders = [(p, backlog.specs[p[0]].problem, backlog.arguments(p)[0]) for p in parts]
            (post / f"{job}.job").write_bytes(pickle.dumps(orders))
        return len(shares)

    def _launch(self, post: Path, jobs: int, errors: list[BaseException]) -> None:
        """Launch the jobs and wait for them, in a thread. Add any error to `errors`."""
        try:
            launcher = Plugins.instance().instantiate_launcher(
                self._context, partial(_work, post), self._config
            )
            for ended in launcher.launch([[f"+job={job}"] for job in range(jobs)], 0):
                _ = ended.return_value  # raises the job's error
        except Exception as error:
            errors.append(error)


def _arrivals(post: Path, launch: threading.Thread) -> Iterator[tuple[int, Any]]:
    """Each snapshot and result that the jobs leave, with its run's index, until all have ended."""
    running = True
    while running:
        launch.join(_POLL_SECONDS)
        running = launch.is_alive()
        for file in [*post.glob("*.snapshot"), *post.glob("*.result")]:
            message = pickle.loads(file.read_bytes())
            file.unlink()
            yield int(file.stem), message


def _work(post: Path, config: DictConfig) -> None:
    """A job's task: compute the runs in its orders, and leave the results in `post`."""
    for indices, digest, packed in pickle.loads((post / f"{config.job}.job").read_bytes()):
        problem = (post / f"{digest}.problem").read_bytes()
        show = partial(_leave, post, "snapshot", indices)
        for place, result in enumerate(execute_packed(packed, problem, show)):
            _leave(post, "result", indices, place, result)


def _leave(post: Path, kind: str, indices: list[int], place: int, message: object) -> None:
    """Leave a message on the run at `place` in `indices`. It gets its name once it is whole."""
    part = post / f"{indices[place]}.part"
    part.write_bytes(pickle.dumps(message))
    part.replace(part.with_suffix(f".{kind}"))
