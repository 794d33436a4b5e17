"""Finished trials on disk, one file each."""

import logging
import os
import pickle
import tempfile
from pathlib import Path
from typing import Any

logger = logging.getLogger("brianrs")


class Cache:
    """A folder of pickled values, each named by a digest of all that it depends on."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser().absolute()  # a trial may change the working directory
        self.folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=self.folder).close()  # fail now, not after hours of trials
        self.warned = False

    def load(self, key: str) -> Any:
        """The value, or `KeyError` if it is missing or damaged."""
        try:
            with open(self.folder / f"{key}.pickle", "rb") as file:
                stored_key, value = pickle.load(file)
        except Exception as error:
            raise KeyError(key) from error
        if stored_key != key:
            raise KeyError(key)
        return value

    def save(self, key: str, value: Any) -> None:
        """Write the file whole or not at all. If that fails, the sweep still has the value."""
        temporary = self.folder / f"{key}.{os.urandom(4).hex()}.partial"
        try:
            with open(temporary, "xb") as file:
                pickle.dump((key, value), file, protocol=5)
                file.flush()
                os.fsync(file.fileno())
            os.replace(temporary, self.folder / f"{key}.pickle")
        except Exception as error:
            if not self.warned:
                logger.warning("The sweep goes on, but could not save a trial in %s: %s", self.folder, error)
            self.warned = True
        finally:
            temporary.unlink(missing_ok=True)
