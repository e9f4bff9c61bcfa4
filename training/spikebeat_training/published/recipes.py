"""Read the recipe of a published method."""

import tomllib
from importlib.resources import files
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import ValidationError

from spikebeat.errors import SpikebeatError
from spikebeat_training.published import if320, lsm100, wnn
from spikebeat_training.published.method import PublishedRecipe
from spikebeat_training.recipe import invalid_recipe

# Each has a `Recipe`, `fit(recipe, beats, cache_dir)` and `study(recipe, model, folders)`.
METHODS: dict[str, ModuleType] = {"if320": if320, "lsm100": lsm100, "wnn": wnn}


def find_recipe(name_or_path: str) -> tuple[ModuleType, PublishedRecipe] | None:
    """None unless this is a readable TOML file with a `method`, or the name of a bundled one."""
    bundled = files("spikebeat_training") / "recipes" / f"{name_or_path}.toml"
    path = bundled if name_or_path in METHODS else Path(name_or_path)
    try:
        content = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError):
        return None
    return parse_recipe(content, str(path)) if "method" in content else None


def parse_recipe(content: dict[str, Any], source: str) -> tuple[ModuleType, PublishedRecipe]:
    table = content.get("method")
    kind = table.get("kind") if isinstance(table, dict) else None
    if not isinstance(kind, str) or kind not in METHODS:
        raise SpikebeatError(
            "invalid_recipe", f"In {source}, method.kind must be one of {', '.join(METHODS)}."
        )
    try:
        return METHODS[kind], METHODS[kind].Recipe.model_validate(content)
    except ValidationError as error:
        raise invalid_recipe(source, error) from error
