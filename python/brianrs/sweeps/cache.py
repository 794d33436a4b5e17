"""Finished trials on disk, one file each.

A file's name is a digest of what the trial's code shows that it depends on. The file also has a record of what the
trial was seen to read as it ran, and counts only while that is the same too.
"""

import functools
import logging
import os
import pickle
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from brianrs import _core
from brianrs.settings.preferences import can_change_results
from brianrs.sweeps import files
from brianrs.sweeps.attempt import Outcome
from brianrs.sweeps.dependencies import Dependencies, script_names
from brianrs.sweeps.fingerprint import fingerprint, lenient_fingerprint
from brianrs.sweeps.study import Job, Study

logger = logging.getLogger("brianrs")


def _digest(*values: object) -> str:
    """The fingerprint of the values, and of what their code can get at without naming it."""
    dependencies = Dependencies(*values)
    unnamed: list[object] = [
        {name: namespace[name] for name in script_names(namespace)}
        for key, namespace in dependencies.namespaces.items()
        if key in dependencies.whole
    ]
    if dependencies.mentioned & {"environ", "getenv"}:
        unnamed.append({name: os.environ[name] for name in sorted(dependencies.words & os.environ.keys())})
    if dependencies.mentioned & {"argv", "parse_args", "parse_known_args"}:
        unnamed.append(sys.argv[1:])
    return fingerprint(*values) + lenient_fingerprint(unnamed)


class Cache:
    """A folder of pickled values, as one sweep sees it. Make it before any trial can change a variable."""

    def __init__(self, folder: str | os.PathLike[str], study: Study, jobs: list[Job], initializer: object) -> None:
        self.folder = Path(folder).expanduser().absolute()  # a trial may change the working directory
        self.folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=self.folder).close()  # fail now, not after hours of trials
        self._has_warned = False
        preferences = {name: value for name, value in study.preferences.items() if can_change_results(name)}
        shared = _digest(study.trial, study.dt, study.setters, study.entries, _core.__version__)
        shared += lenient_fingerprint(sorted(preferences.items()), initializer)
        self._keys = [fingerprint(shared, job.seed, _digest(sorted(job.point.items()))) for job in jobs]
        dependencies = Dependencies(study, *(job.point for job in jobs))
        self._namespaces = [dict(namespace) for namespace in dependencies.namespaces.values()]
        self._meanings = functools.cache(self._look_up)
        self._signature = functools.cache(files.signature)

    def _look_up(self, name: str) -> list[tuple[str, str]]:
        """What a name in model text means in each of the user's modules that has it."""
        having = [namespace for namespace in self._namespaces if name in namespace]
        return sorted((str(each.get("__name__")), lenient_fingerprint(each[name])) for each in having)

    def _record(self, names: Iterable[str]) -> dict[str, Any]:
        return {name: self._meanings(name) for name in names}

    def load(self, job: Job) -> Any:
        """The value, or `KeyError` if it is missing, damaged or out of date."""
        key = self._keys[job.place]
        try:
            with open(self.folder / f"{key}.pickle", "rb") as file:
                stored_key, names, read = pickle.load(file)
                if (stored_key, names, read) == (
                    key,
                    self._record(names),
                    {each: self._signature(each) for each in read},
                ):
                    return pickle.load(file)
        except Exception as error:
            raise KeyError(key) from error
        raise KeyError(key)

    def save(self, job: Job, outcome: Outcome) -> None:
        """Write the file whole or not at all. If that fails, the sweep still has the value."""
        key = self._keys[job.place]
        temporary = self.folder / f"{key}.{os.urandom(4).hex()}.partial"
        try:
            with open(temporary, "xb") as file:
                pickle.dump((key, self._record(outcome.names), outcome.files), file, protocol=5)
                pickle.dump(outcome.value, file, protocol=5)
                file.flush()
                os.fsync(file.fileno())
            os.replace(temporary, self.folder / f"{key}.pickle")
        except Exception as error:
            if not self._has_warned:
                logger.warning("The sweep goes on, but could not save a trial in %s: %s", self.folder, error)
            self._has_warned = True
        finally:
            temporary.unlink(missing_ok=True)
