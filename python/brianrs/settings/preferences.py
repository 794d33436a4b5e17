"""`prefs`: the preferences, under the names that Brian 2 gives them."""

import copy
import os
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import IO, Any

import numpy as np

from brianrs.settings.logs import LEVELS, set_console_level
from brianrs.settings.preference_files import entries, text_of, value_of

STANDARD_SLOTS = ("start", "groups", "thresholds", "synapses", "resets", "end")


class PreferenceError(Exception):
    """A preference does not exist, or cannot have that value."""


class BrianPreference:
    """A preference's default and description. Without a `validator`, values need the type of the default."""

    def __init__(
        self,
        default: object,
        docs: str,
        validator: Callable[[Any], bool] | None = None,
        representor: Callable[[Any], str] = repr,
    ) -> None:
        self.default, self.docs, self.representor = default, docs, representor
        self.validator = validator or (lambda value: isinstance(value, type(default)))


class Category:
    """The preferences whose names start alike, such as `prefs.core`."""

    def __init__(self, root: "Preferences", prefix: str) -> None:
        vars(self).update(_root=root, _prefix=prefix)

    def __getitem__(self, name: str) -> Any:
        return self._root[self._prefix + name]

    def __setitem__(self, name: str, value: object) -> None:
        self._root[self._prefix + name] = value

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        full = self._prefix + name
        if full in self._root._values:
            return self._root._values[full]
        if full in self._root._categories:
            return self._root._categories[full]
        raise AttributeError(self._root._unknown(full))

    def __setattr__(self, name: str, value: object) -> None:
        self[name] = value

    def __iter__(self) -> Iterator[str]:
        return (name.removeprefix(self._prefix) for name in self._root._values if name.startswith(self._prefix))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __dir__(self) -> list[str]:
        return sorted({name.partition(".")[0] for name in self})

    def __repr__(self) -> str:
        return "\n".join(f"{self._prefix}{name} = {self[name]!r}" for name in self)


def preference_files() -> list[str]:
    """Those of Brian's two that exist: the user's, and then that of the working directory."""
    paths = [os.path.expanduser(os.path.join("~", ".brian", "user_preferences")), "brian_preferences"]
    return [path for path in paths if os.path.isfile(path)]


class _OfThisThread(threading.local):
    values: dict[str, Any] | None = None


class Preferences(Category, Mapping[str, Any]):
    """Read and set as `prefs.core.default_float_dtype` or `prefs["core.default_float_dtype"]`."""

    def __init__(self) -> None:
        super().__init__(self, "")
        vars(self).update(_definitions={}, _common={}, _private=_OfThisThread(), _categories={}, _waiting={})

    @property
    def _values(self) -> Any:
        return self._private.values or self._common

    def __reduce__(self) -> str:
        return "prefs"

    def __getitem__(self, name: str) -> Any:
        try:
            return self._values[name]
        except KeyError:
            if name in self._categories:
                return self._categories[name]
            raise KeyError(self._unknown(name)) from None

    def _check(self, name: str, value: object) -> None:
        if name not in self._definitions:
            raise PreferenceError(self._unknown(name))
        if not self._definitions[name].validator(value):
            raise PreferenceError(f"Preference {name!r} cannot be {value!r}. {self._definitions[name].docs}")

    def __setitem__(self, name: str, value: Any) -> None:
        self._check(name, value)
        self._values[name] = value
        if name == "logging.console_log_level":
            set_console_level(LEVELS[value.upper()])

    def _unknown(self, name: str) -> str:
        import difflib

        near = difflib.get_close_matches(str(name), self._values, n=1, cutoff=0.75)
        return f"There is no preference {name!r}." + (f" Did you mean {near[0]!r}?" if near else "")

    def register_preferences(self, prefbasename: str, prefbasedoc: str, **prefs: BrianPreference) -> None:
        """Add a category of preferences of your own."""
        if prefbasename in self._values or any(f"{prefbasename}.{name}" in self._values for name in prefs):
            raise PreferenceError(f"The preferences {prefbasename!r} exist already.")
        for name, definition in prefs.items():
            self._define(f"{prefbasename}.{name}", definition)
        for name in [name for name in self._waiting if name.rpartition(".")[0] == prefbasename]:
            self[name] = self._waiting.pop(name)

    def _define(self, name: str, definition: BrianPreference) -> None:
        self._definitions[name] = definition
        self._values[name] = self._common[name] = copy.copy(definition.default)
        while name := name.rpartition(".")[0]:
            self._categories.setdefault(name, Category(self, name + "."))

    def update(self, values: Mapping[str, Any]) -> None:
        """Set several preferences, by their full names."""
        for name, value in values.items():
            self[name] = value

    def reset_to_defaults(self) -> None:
        """Give every preference its default again."""
        self.update({name: copy.copy(definition.default) for name, definition in self._definitions.items()})

    def read_preference_file(self, file: str | os.PathLike[str] | IO[str]) -> None:
        """Set the preferences of a file with lines `name = value` under headings `[category]`, or none if one is wrong.

        Those of a category that is not registered yet are set when it is.
        """

        def refuse(problem: str) -> None:
            raise PreferenceError(problem)

        self._read(file, refuse)

    def load_preferences(self) -> None:
        """Read `~/.brian/user_preferences` and then `brian_preferences`, where they exist."""
        for path in preference_files():
            self.read_preference_file(path)

    def _read(self, file: str | os.PathLike[str] | IO[str], complain: Callable[[str], None]) -> None:
        if isinstance(file, str | os.PathLike):
            with open(file, encoding="utf-8", errors="replace") as opened:
                return self._read(opened, complain)
        where, known, waiting = f"In the preference file {getattr(file, 'name', '')}".rstrip(), {}, {}
        try:
            lines = list(entries(file))
        except ValueError as error:
            return complain(f"{where}, {error}.")
        for number, name, text in lines:
            try:
                value = value_of(text)
                if name.rpartition(".")[0] in self._categories or "." not in name:
                    self._check(name, value)
                    known[name] = value
                else:
                    waiting[name] = value
            except (ValueError, PreferenceError) as error:
                complain(f"{where}, line {number}: {str(error).rstrip('.')}{'' if str(error).endswith('?') else '.'}")
        self.update(known)
        self._waiting.update(waiting)

    @property
    def as_file(self) -> str:
        """The text of a preference file with the present values."""
        return self._file_text(dict(self))

    @property
    def defaults_as_file(self) -> str:
        """The text of a preference file with the defaults."""
        return self._file_text({name: definition.default for name, definition in self._definitions.items()})

    def _file_text(self, values: Mapping[str, Any]) -> str:
        sections: dict[str, list[str]] = {}
        for name, value in values.items():
            definition, (category, _, last) = self._definitions[name], name.rpartition(".")
            text = text_of(value) if definition.representor is repr else definition.representor(value)
            comment = "".join(f"# {line.strip()}\n" for line in definition.docs.strip().splitlines())
            sections.setdefault(category, []).append(f"{comment}{last} = {text}\n")
        return "\n".join(f"[{category}]\n" + "".join(lines) for category, lines in sections.items())

    def get_documentation(self, basename: str | None = None) -> str:
        """The name, default and meaning of each preference, or of those in one category."""
        chosen = [item for item in self._definitions.items() if item[0].startswith(basename or "")]
        return "\n".join(f"{name} = {each.representor(each.default)}\n    {each.docs}" for name, each in chosen)


def _one_of(*kinds: type) -> Callable[[Any], bool]:
    return lambda value: any(value is kind or isinstance(value, np.dtype) and value == kind for kind in kinds)


def _is_schedule(value: object) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(slot, str) for slot in value)


def _is_count(value: object) -> bool:
    return isinstance(value, int | np.integer) and bool(value >= 0)


def _is_level(value: object) -> bool:
    return isinstance(value, str) and value.upper() in LEVELS


_EFFECTIVE = {
    "core.default_float_dtype": BrianPreference(
        np.float64, "The type of new state variables: float64 or float32.", _one_of(np.float64, np.float32, float)
    ),
    "core.default_integer_dtype": BrianPreference(
        np.int32, "The type of new integer variables: int32 or int64.", _one_of(np.int32, np.int64, int)
    ),
    "core.network.default_schedule": BrianPreference(
        list(STANDARD_SLOTS),
        "The slots of a step, in order, for a network that sets no schedule: a list of names.",
        _is_schedule,
    ),
    "core.stop_on_keyboard_interrupt": BrianPreference(
        True, "In brianrs.brian2, whether Ctrl-C ends the run and lets the script go on: True or False."
    ),
    "legacy.refractory_timing": BrianPreference(
        False, "Whether to compare times, not steps, for refractoriness, as Brian did before 2.1.3: True or False."
    ),
    "devices.cpp_standalone.openmp_threads": BrianPreference(
        0, "The threads of a run that names none: 0 or more, where 0 means one for each core.", _is_count
    ),
    "logging.console_log_level": BrianPreference(
        "INFO", f"The least level that is printed: {', '.join(LEVELS)}.", _is_level
    ),
    "logging.warn_for_unused_objects": BrianPreference(
        False, "Whether to warn of an object that is deleted without having run: True or False."
    ),
}

# These steer Brian's code generation, compilers and log files. They change no result, so scripts may set them freely.
_WITHOUT_EFFECT: dict[str, dict[str, Any]] = {
    "GSL": {"directory": None},
    "core": {"outdated_dependency_error": None},
    "codegen": {
        "target": "numpy",  # what scripts ask before they use a function that exists only in Python
        "string_expression_target": "numpy",
        "synapse_connect_target": None,
        "loop_invariant_optimisations": True,
        "max_cache_dir_size": 1000,
    },
    "codegen.cpp": {
        **dict.fromkeys(("compiler", "msvc_architecture", "msvc_vars_location"), ""),
        **dict.fromkeys(("define_macros", "headers", "include_dirs", "libraries", "library_dirs"), []),
        **dict.fromkeys(("extra_compile_args_gcc", "extra_compile_args_msvc", "extra_link_args"), []),
        "extra_compile_args": None,
        "runtime_library_dirs": [],
    },
    "codegen.generators.cpp": {"flush_denormals": False, "restrict_keyword": "__restrict"},
    "codegen.runtime.cython": {"cache_dir": None, "delete_source_files": True, "multiprocess_safe": True},
    "codegen.runtime.numpy": {"discard_units": False},
    "devices.cpp_standalone": {
        **dict.fromkeys(("extra_make_args_unix", "extra_make_args_windows"), []),
        "make_cmd_unix": "make",
        "run_cmd_unix": "./main",
        "run_environment_variables": {},
        "openmp_spatialneuron_strategy": None,
    },
    "logging": {
        **dict.fromkeys(("delete_log_on_exit", "display_brian_error_message", "file_log", "save_script"), True),
        **dict.fromkeys(("std_redirection", "std_redirection_to_file"), True),
        "file_log_level": "DEBUG",
        "file_log_max_size": 10_000_000,
    },
}

prefs = Preferences()
for _name, _definition in _EFFECTIVE.items():
    prefs._define(_name, _definition)
for _category, _defaults in _WITHOUT_EFFECT.items():
    for _name, _default in _defaults.items():
        prefs._define(f"{_category}.{_name}", BrianPreference(_default, "Has no effect in brianrs.", lambda _: True))


def keep_private(values: Mapping[str, Any]) -> None:
    """Give the calling thread preferences of its own, which start from these values."""
    for name in values.keys() - prefs._definitions.keys():  # registered in another process
        prefs._define(name, BrianPreference(values[name], "", lambda _: True))
    prefs._private.values = {name: copy.copy(value) for name, value in (prefs._common | dict(values)).items()}


def can_change_results(name: str) -> bool:
    """False for a preference that steers only the work, or that has no effect here."""
    category, _, last = name.rpartition(".")
    steers_only_the_work = category == "logging" or last in ("openmp_threads", "stop_on_keyboard_interrupt")
    return not steers_only_the_work and last not in _WITHOUT_EFFECT.get(category, ())


def read_leniently(path: str | os.PathLike[str], complain: Callable[[str], None]) -> None:
    """Read a preference file. Each wrong entry is described to `complain`, and passed over."""
    prefs._read(path, complain)
