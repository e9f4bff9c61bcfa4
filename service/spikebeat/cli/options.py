"""Options that several commands take."""

from typing import Annotated

import typer

RateOption = Annotated[float | None, typer.Option(help="For files that state no rate.")]
UnitsOption = Annotated[str | None, typer.Option(help="mV, uV, nV or V. Overrides the file's.")]
LeadsOption = Annotated[list[str] | None, typer.Option(help="Channels to use, as in II,V1.")]
ModelOption = Annotated[str | None, typer.Option(help="The name of a model.")]
