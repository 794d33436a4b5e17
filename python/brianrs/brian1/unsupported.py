"""The parts of Brian 1 that brianrs does not have. Using one says so."""

from typing import NoReturn

__all__ = "NonlinearStateUpdater RemoteControlClient RemoteControlServer SynapticNoise register_new_unit".split()


def _refuse(cls: type, *arguments: object, **keywords: object) -> NoReturn:
    raise NotImplementedError(f"Brian 1's {cls.__name__} is not part of brianrs.")


globals().update({name: type(name, (), {"__new__": _refuse, "__module__": __name__}) for name in __all__})


def out_of_scope(module: str, topic: str) -> ImportError:
    """The error for importing a module that brianrs leaves out."""
    name = module.replace("brianrs.brian1", "brian")
    return ImportError(f"{name} ({topic}) is out of the scope of brianrs. It needs Brian 1.4.4 itself.", name=name)
