"""The choices of each config group, shipped or the user's own, and what they describe."""

import inspect
import pkgutil
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from pipeline.formats.text import read_text
from pipeline.formats.yaml_file import read_yaml
from pipeline.model.errors import InputError, abridged, suggest
from pipeline.model.options import Options
from pipeline.problems.base import Problem
from pipeline.problems.from_function import as_problem

_PACKAGE = Path(__file__).resolve().parents[1]
SHIPPED = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent
"""Holds configs/ and experiments/: inside the package in a wheel, beside it in a checkout."""

CELL_GROUPS = ("problem", "formulation", "method", "solver")
GRID_GROUPS = ("executor", "tracking")
GROUPS = CELL_GROUPS + GRID_GROUPS

OptionsT = TypeVar("OptionsT", bound=Options)


class Catalog:
    """Composes each choice once: Hydra takes too long to be asked for every cell."""

    def __init__(self, user_folders: Sequence[Path] = ()) -> None:
        self._user_folders = [folder.resolve() for folder in user_folders]
        self._files: dict[str, dict[str, Path]] = {group: {} for group in GROUPS}
        self._composed: dict[tuple[str, str], dict[str, Any]] = {}
        for folder in (SHIPPED / "configs", *self._user_folders):
            self._scan(folder)
        # A user's `_target_` may name a module that lies beside their configs.
        sys.path += [str(folder) for folder in self._user_folders if str(folder) not in sys.path]
        entries = read_yaml(SHIPPED / "configs" / "config.yaml")["defaults"]
        self.defaults: dict[str, str] = {
            group: name for entry in entries if entry != "_self_" for group, name in entry.items()
        }

    def _scan(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError(f"--config-dir {folder} is not a folder. Check the path.")
        for group, files in self._files.items():
            for file in sorted((folder / group).glob("*.yaml")):
                if files.setdefault(file.stem, file) != file:
                    raise InputError(
                        f"there is a {group} named {file.stem} already. Rename {file}."
                    )

    def choices(self, group: str) -> dict[str, Path]:
        return self._files[group]

    def experiments(self) -> dict[str, Path]:
        """By name. Those of the working folder and of the user's configs hide shipped ones."""
        places = (SHIPPED, Path(), *self._user_folders)
        return {
            file.stem: file for place in places for file in sorted(place.glob("experiments/*.yaml"))
        }

    def require(self, group: str, choice: object) -> str:
        if not isinstance(choice, str) or choice not in self._files[group]:
            hint = suggest(str(choice), self._files[group])
            raise InputError(f"there is no {group} '{choice}'. {hint}")
        return choice

    def node(self, group: str, choice: object) -> dict[str, Any]:
        """The config of one choice, with interpolations unresolved. Callers must not change it."""
        key = group, self.require(group, choice)
        if key not in self._composed:
            self._composed[key] = _plain(self._files[group][key[1]]) or self.compose(*key)
        return self._composed[key]

    def compose(self, group: str, choice: str) -> dict[str, Any]:
        folders = (_quoted(f"file://{folder}") for folder in self._user_folders)
        overrides = [f"hydra.searchpath=[{','.join(folders)}]"]
        overrides += [f"~{other}" for other in GROUPS if other != group]
        file = self._files[group][choice]
        try:
            with initialize_config_dir(str(SHIPPED / "configs"), version_base="1.3"):
                composed = compose("config", [*overrides, f"{group}={_quoted(choice)}"])
        except (
            HydraException,
            OmegaConfBaseException,
            yaml.YAMLError,
            ValueError,
            OSError,
        ) as error:
            raise InputError(f"{file} cannot be composed: {abridged(str(error), 200)}") from None
        config: Any = OmegaConf.to_container(composed)
        node = config.pop(group, {})
        if config or not isinstance(node, dict):
            raise InputError(
                f"{file} must be a mapping that sets only its own {group}. "
                "Put other settings in an experiment file."
            )
        return node


def _plain(file: Path) -> Any:
    """A shipped config without a defaults list, for which Hydra's tenth of a second is wasted."""
    if not file.is_relative_to(SHIPPED / "configs"):
        return None
    node: Any = OmegaConf.to_container(OmegaConf.load(file))
    return None if "defaults" in node else node


def shipped_modules() -> set[str]:
    """Those that define the shipped choices of a cell."""
    files = (file for group in CELL_GROUPS for file in (SHIPPED / "configs" / group).glob("*.yaml"))
    return {name for file in files for name in re.findall(r"_target_: (\S+)\.", read_text(file))}


def summary(file: Path) -> str:
    """A config's description: its first line, if that is a comment."""
    first = read_text(file).partition("\n")[0]
    return first.lstrip("# ") if first.startswith("#") else ""


def target(node: Mapping[str, Any], base: type[OptionsT], path: str) -> type[OptionsT]:
    """The class that a config's `_target_` names."""
    name = node.get("_target_")
    if not isinstance(name, str):
        raise InputError(f"{path} has no _target_. Add one that names a {base.__name__} class.")
    try:
        found = pkgutil.resolve_name(name)
    except Exception as error:  # importing a user's module can raise anything
        raise InputError(f"{path}: _target_ {name} cannot be imported ({error!r}).") from None
    if base is Problem and inspect.isfunction(found):
        found = as_problem(found)
    if not (isinstance(found, type) and issubclass(found, base)) or inspect.isabstract(found):
        raise InputError(f"{path}: _target_ {name} must be a complete subclass of {base.__name__}.")
    return found


def instantiate(node: Mapping[str, Any], base: type[OptionsT], path: str) -> OptionsT:
    options = {key: value for key, value in node.items() if key != "_target_"}
    return target(node, base, path).parse(options, path)


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()
