"""Leaves a caller's logging, warnings and environment as they were before it called stawdn."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# The levels that libraries give their own loggers, for those that a call is the first to import.
_OWN_LEVELS = {"mlflow": logging.INFO, "optuna": logging.INFO, "distributed": logging.INFO}
_HUSHED = (*_OWN_LEVELS, "alembic", "urllib3", "tornado", "asyncio")


@contextmanager
def undisturbed() -> Iterator[None]:
    """After the block, restore logging, warning filters and the environment.

    The block may hush the libraries that it uses. Only MLflow's telemetry stays off.
    """
    known = [logging.root, *logging.root.manager.loggerDict.values()]
    before = {
        logger: (logger.level, logger.disabled, logger.propagate, logger.handlers[:])
        for logger in known
        if isinstance(logger, logging.Logger)
    }
    loaded, environment = set(sys.modules), dict(os.environ)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "IProgress not found")  # of a bar that is never shown
            yield
    finally:
        for name in _HUSHED:
            own = _OWN_LEVELS.get(name) if name in set(sys.modules) - loaded else None
            logging.getLogger(name).setLevel(own or logging.NOTSET)
        for logger, (level, disabled, propagate, handlers) in before.items():
            logger.setLevel(level)
            logger.disabled, logger.propagate, logger.handlers = disabled, propagate, handlers
        for name in set(os.environ) - {*environment, "MLFLOW_DISABLE_TELEMETRY"}:
            del os.environ[name]
        os.environ.update(environment)
