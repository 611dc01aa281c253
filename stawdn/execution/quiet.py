"""Leaves a caller's logging, warnings and environment as they were before it called stawdn."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# With the level that each library gives its own logger, in case a call is the first to import it.
_HUSHED = {
    **dict.fromkeys(("mlflow", "optuna", "distributed"), logging.INFO),
    **dict.fromkeys(("alembic", "urllib3", "tornado", "asyncio"), logging.NOTSET),
}


@contextmanager
def undisturbed() -> Iterator[None]:
    """After the block, restore logging, warning filters and the environment.

    The block may hush the libraries that it uses. Only MLflow's telemetry stays off.
    """
    before = {
        logger: (logger.level, logger.disabled, logger.propagate, logger.handlers[:])
        for logger in [logging.root, *logging.root.manager.loggerDict.values()]
        if isinstance(logger, logging.Logger)
    }
    loaded, environment = set(sys.modules), dict(os.environ)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "IProgress not found")  # of a bar that is never shown
            yield
    finally:
        for name, own in _HUSHED.items():
            is_new = name in sys.modules and name not in loaded
            logging.getLogger(name).setLevel(own if is_new else logging.NOTSET)
        for logger, (level, disabled, propagate, handlers) in before.items():
            logger.setLevel(level)
            logger.disabled, logger.propagate, logger.handlers = disabled, propagate, handlers
        for name in set(os.environ) - {*environment, "MLFLOW_DISABLE_TELEMETRY"}:
            del os.environ[name]
        os.environ.update(environment)
