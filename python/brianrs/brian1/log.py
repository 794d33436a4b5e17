"""Brian 1's functions for logging. They use the logger `brianrs`."""

import logging
from functools import partial

__all__ = "log_debug log_info log_level_debug log_level_error log_level_info log_level_warn log_warn".split()

_logger = logging.getLogger("brianrs")


def _log(level: int, logname: str, message: str) -> None:
    _logger.log(level, "%s: %s", logname, message)


log_debug, log_info, log_warn = (partial(_log, level) for level in (logging.DEBUG, logging.INFO, logging.WARNING))
log_level_debug, log_level_info, log_level_warn, log_level_error = (
    partial(_logger.setLevel, level) for level in (logging.DEBUG, logging.INFO, logging.WARNING, logging.ERROR)
)
