"""The user's own model."""

from pathlib import Path

from pipeline.formats.yaml_model import read_yaml_model
from pipeline.model.errors import InputError
from pipeline.model.model import Model
from pipeline.problems.base import Problem


class UserModel(Problem):
    def build(self) -> Model:
        if self.file is None:
            raise InputError("problem=model needs a file. Add problem.file=your_model.yaml.")
        path = Path(self.file)
        if path.suffix.lower() not in (".yaml", ".yml", ".json"):
            raise InputError(
                f"{path}: problem=model reads files that end in .yaml, .yml or .json. "
                "For an instance of a built-in problem, name that problem."
            )
        return read_yaml_model(path)
