from dataclasses import replace

import pytest

import stawdn
from stawdn.plan.composition.composer import Composer
from stawdn.plan.configuration import Builder
from stawdn.plan.tuning import TuningJob
from stawdn.search.context import Improvement
from stawdn.tracking.run import Run


@pytest.fixture(scope="module")
def builder():
    with Composer(None) as composer:
        yield Builder(composer)


@pytest.fixture(scope="module")
def job(builder):
    """A tuning job on the two-loop network whose runs have 100 evaluations each."""
    settings = {"tune": "default", "tune.space": {"se": [4]}, "max_evaluations": 100}
    return TuningJob.plan(settings, builder, [])


@pytest.fixture(scope="module")
def ended(job):
    """Makes a run of that job which found these (evaluations, cost), or no feasible design."""
    (configuration,) = job.configurations({})
    real = stawdn.solve("two_loop", stawdn.STA(), max_evaluations=100)

    def make(*found, violation=0.0, **fields):
        steps = tuple(Improvement(evaluations, 0, 0, 0.0, cost) for evaluations, cost in found)
        cost = steps[-1].cost if steps else None
        result = replace(real, cost=cost, violation=violation, improvements=steps, **fields)
        return Run(configuration, 0, result=result)

    return make
