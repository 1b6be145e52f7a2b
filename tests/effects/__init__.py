"""Further cases for `test_every_parameter`, one module a topic.

A module has `CHANGES`, a list of (class names, {key: value or Given}); the scenario's own keys go by "scenario". It may
have `FILES`, texts by name, which the cases refer to as `FOLDER/name`.
"""

import importlib
import pkgutil
from dataclasses import dataclass, field


@dataclass
class Given:
    """A value that has its effect with these other keys of the block and of the scenario, and these further blocks."""

    value: object
    keys: dict = field(default_factory=dict)
    frame: dict = field(default_factory=dict)
    blocks: dict = field(default_factory=dict)


def _modules():
    return [importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]


def of(name):
    groups = [changes for module in _modules() for names, changes in module.CHANGES if name in names]
    return {key: change for changes in groups for key, change in changes.items()}


def gathered(attribute):
    return {key: value for module in _modules() for key, value in getattr(module, attribute, {}).items()}
