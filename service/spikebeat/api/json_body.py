"""A small JSON body. Each refusal ends in `advice`, which says what to send."""

import codecs
from collections.abc import Callable
from typing import TypeVar

from pydantic import ValidationError

from spikebeat.api.uploads import Spool
from spikebeat.errors import InputError, LimitError

_Body = TypeVar("_Body")


def size_check(max_bytes: int, advice: str) -> Callable[[int], None]:
    def check(size_bytes: int) -> None:
        if size_bytes > max_bytes:
            detail = f"The body is larger than the limit of {max_bytes // 1000} kB. {advice}"
            raise LimitError("too_large", detail)

    return check


def parse(
    spool: Spool, validate: Callable[[bytes], _Body], code: str, advice: str, *, tags: int = 0
) -> _Body:
    """pydantic begins a fault's place with the `tags` of a union, which are no fields."""
    text = b"".join(file.content[:] for file in spool.files())
    try:
        return validate(text.removeprefix(codecs.BOM_UTF8))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"][tags:])) or "The body"
        raise InputError(code, f"{place}: {fault['msg']}. {advice}") from None
