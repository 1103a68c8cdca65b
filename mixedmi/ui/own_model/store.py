"""The models of the analysis file, and their fits to the present results."""

from collections.abc import Sequence

from mixedmi.analysis import Results
from mixedmi.messages import InputError
from mixedmi.own_model import FittedModel, FittedModels, fit_models
from mixedmi.spec.models import Model
from mixedmi.ui.state import Workspace

JOB = "own models"


def saved(work: Workspace) -> list[Model]:
    return [Model.model_validate(settings) for settings in work.settings.get("models", ())]


def save(work: Workspace, models: Sequence[Model]) -> None:
    work.settings["models"] = [model.model_dump(mode="json", exclude_none=True) for model in models]


def fitted(work: Workspace) -> dict[Model, FittedModel | InputError]:
    return work.derived(JOB, dict)


def start_fitting(work: Workspace, results: Results, models: Sequence[Model]) -> None:
    """A model is saved once it is fitted, so that one which is cancelled leaves nothing behind."""
    kept, run = fitted(work), work.run
    known = dict(kept)

    def keep(found: FittedModels) -> None:
        kept.update(found)
        if work.run is run:
            save(work, list(dict.fromkeys([*saved(work), *found])))

    work.start(JOB, lambda progress: fit_models(results, models, known, progress=progress), keep)
