"""The model that belongs to each kind of problem."""

from typing import Any

from cpsched.errors import InputError
from cpsched.models.base import Model
from cpsched.models.batch.model import BatchModel
from cpsched.models.otif.model import OtifModel
from cpsched.models.pharmacy.model import PharmacyModel
from cpsched.models.vials.model import VialModel
from cpsched.problems.base import Problem

MODELS: dict[str, Any] = {
    "vials": VialModel,
    "batch": BatchModel,
    "otif": OtifModel,
    "pharmacy": PharmacyModel,
}


def model_for(given: Problem[Any] | Model[Any, Any]) -> Model[Any, Any]:
    """A problem's default model, or a private copy of a model."""
    if isinstance(given, Model):
        return given.copy()
    if not isinstance(given, Problem):
        hint = "; use cpsched.read() on a file" if isinstance(given, str) else ""
        raise InputError(f"expected a problem or a model, not a {type(given).__name__}{hint}")
    model: Model[Any, Any] = MODELS[given.family](given)
    return model
