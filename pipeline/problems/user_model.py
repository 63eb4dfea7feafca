"""The user's own model."""

from pipeline.formats.models.reading import read_model
from pipeline.model.errors import InputError
from pipeline.model.model import Model
from pipeline.problems.base import Problem


class UserModel(Problem):
    def build(self) -> Model:
        if self.file is None:
            raise InputError("problem=model needs a file. Add problem.file=your_model.yaml.")
        return read_model(self.file)
