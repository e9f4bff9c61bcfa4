"""Options that several commands take."""

from enum import StrEnum
from typing import Annotated

import typer


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


RateOption = Annotated[float | None, typer.Option(help="For files that state no rate.")]
UnitsOption = Annotated[str | None, typer.Option(help="mV, uV, nV or V. Overrides the file's.")]
LeadsOption = Annotated[list[str] | None, typer.Option(help="Channels to use, as in II,V1.")]
DecimalMarkOption = Annotated[
    DecimalMark | None, typer.Option(help="For tables in which 1,234 can be read in two ways.")
]
ModelOption = Annotated[str | None, typer.Option(help="The name of a model.")]
