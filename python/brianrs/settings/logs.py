"""Messages go to the `logging` logger `brianrs`. This module prints them, and offers Brian's way to steer that."""

import logging
import sys

LEVELS = {"CRITICAL": 50, "ERROR": 40, "WARNING": 30, "INFO": 20, "DEBUG": 10, "DIAGNOSTIC": 5}
_PACKAGE = "brianrs"


class _Console(logging.Handler):
    """Prints to the current `sys.stderr`, unless the program has set up `logging` and so prints them itself."""

    def emit(self, record: logging.LogRecord) -> None:
        if sys.stderr is None or logging.getLogger().handlers:
            return
        try:
            sys.stderr.write(f"{record.levelname:<10} {record.getMessage()} [{record.name}]\n")
        except Exception:
            self.handleError(record)


_console = _Console()
_logger = logging.getLogger(_PACKAGE)
_logger.addHandler(_console)


def set_console_level(level: int) -> None:
    _console.setLevel(level)
    _logger.setLevel(level)


if _logger.level == logging.NOTSET:
    _logger.setLevel(logging.INFO)


def _own_name(name: str) -> str:
    """Scripts name Brian's loggers, `brian2` and those below it."""
    package, dot, rest = name.partition(".")
    return _PACKAGE + dot + rest if package == "brian2" else name


class BrianLogger:
    """A logger as Brian 2 has it. The static methods choose what is printed, as in `BrianLogger.log_level_error()`."""

    console_handler = _console
    file_handler = None

    def __init__(self, name: str) -> None:
        self.name = _own_name(name)
        self._said: set[tuple[int, str, str | None]] = set()

    def _log(self, level: int, msg: str, name_suffix: str | None, once: bool) -> None:
        if once:
            if (level, msg, name_suffix) in self._said:
                return
            self._said.add((level, msg, name_suffix))
        # Every logger sits below the package's, so that one level and one handler govern them all.
        inside = self.name.partition(".")[0] == _PACKAGE
        parts = (None if inside else _PACKAGE, self.name, name_suffix)
        logging.getLogger(".".join(filter(None, parts))).log(level, msg)

    def diagnostic(self, msg: str, name_suffix: str | None = None, once: bool = False) -> None:
        """Log a detail, below the level of `debug`. `once` drops repeats of the message."""
        self._log(LEVELS["DIAGNOSTIC"], msg, name_suffix, once)

    def debug(self, msg: str, name_suffix: str | None = None, once: bool = False) -> None:
        """Log a message for debugging."""
        self._log(logging.DEBUG, msg, name_suffix, once)

    def info(self, msg: str, name_suffix: str | None = None, once: bool = False) -> None:
        """Log something worth knowing."""
        self._log(logging.INFO, msg, name_suffix, once)

    def warn(self, msg: str, name_suffix: str | None = None, once: bool = False) -> None:
        """Log a warning."""
        self._log(logging.WARNING, msg, name_suffix, once)

    warning = warn

    def error(self, msg: str, name_suffix: str | None = None, once: bool = False) -> None:
        """Log an error."""
        self._log(logging.ERROR, msg, name_suffix, once)

    @staticmethod
    def log_level_diagnostic() -> None:
        """Print every message."""
        set_console_level(LEVELS["DIAGNOSTIC"])

    @staticmethod
    def log_level_debug() -> None:
        """Print messages for debugging, and all that matter more."""
        set_console_level(logging.DEBUG)

    @staticmethod
    def log_level_info() -> None:
        """Print information, warnings and errors. This is the default."""
        set_console_level(logging.INFO)

    @staticmethod
    def log_level_warn() -> None:
        """Print only warnings and errors."""
        set_console_level(logging.WARNING)

    @staticmethod
    def log_level_error() -> None:
        """Print only errors."""
        set_console_level(logging.ERROR)

    @staticmethod
    def suppress_name(name: str, filter_log_file: bool = False) -> None:
        """Do not print messages whose logger's name ends in this one, such as `"resolution_conflict"`."""
        _console.addFilter(lambda record: record.name.rpartition(".")[2] != name)

    @staticmethod
    def suppress_hierarchy(name: str, filter_log_file: bool = False) -> None:
        """Do not print messages of this logger and of those below it."""
        prefixes = (_own_name(name) + ".", f"{_PACKAGE}.{name}.")
        _console.addFilter(lambda record: not (record.name + ".").startswith(prefixes))

    @staticmethod
    def initialize() -> None:
        """Nothing needs doing: Brian opens its log file here, and brianrs keeps none."""


def get_logger(module_name: str = _PACKAGE) -> BrianLogger:
    """A `BrianLogger` for messages of your own."""
    return BrianLogger(module_name)
