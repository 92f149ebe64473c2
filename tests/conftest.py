import gc
import logging
import os

import pytest

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before numpy loads: the test workers already fill the cores


def pytest_collection_finish():
    """Every module is imported by now. Searching them all for garbage again and again takes seconds."""
    gc.freeze()


@pytest.fixture(autouse=True)
def log_levels():
    """A command that runs within a test sets log levels, which must not reach the next test."""
    levels = {logger: logger.level for logger in map(logging.getLogger, ("", "foilctl", "foillink"))}
    yield
    for logger, level in levels.items():
        logger.setLevel(level)
