"""The report's section on the user's own models."""

from collections.abc import Iterator

from mixedmi.messages import InputError
from mixedmi.output.model_tables import about_coefficients, coefficient_table
from mixedmi.output.report.blocks import Block, notes_of, table
from mixedmi.own_model import FittedModels


def own_model_blocks(models: FittedModels) -> Iterator[Block]:
    for found in models.values():
        if isinstance(found, InputError):
            yield Block("warnings", list(found.problems))
            continue
        yield Block("heading", found.title)
        if len(found.fits.coefficients):
            yield table(coefficient_table(found))
        yield Block("small", about_coefficients(found))
        yield from notes_of(found.fits.notes, "warning")
        yield from notes_of(found.fits.notes, "info")
