import logging
import os
import warnings

from stawdn.execution.quiet import undisturbed


def test_logging_warnings_and_the_environment_are_put_back(monkeypatch):
    monkeypatch.setenv("STAWDN_TEST_KEPT", "mine")
    logger = logging.getLogger("a caller")
    filters, environment = warnings.filters[:], dict(os.environ)
    with undisturbed():
        logger.setLevel(logging.CRITICAL)
        logger.addHandler(logging.NullHandler())
        logger.disabled = True
        warnings.simplefilter("ignore", ResourceWarning)
        os.environ.update(STAWDN_TEST_KEPT="changed", STAWDN_TEST_ADDED="new")
    assert (logger.level, logger.handlers, logger.disabled) == (logging.NOTSET, [], False)
    assert (warnings.filters, dict(os.environ)) == (filters, environment)
