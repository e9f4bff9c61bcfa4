"""A request's body to files, without ever taking in more than the size limit."""

from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing, asynccontextmanager
from tempfile import SpooledTemporaryFile
from typing import BinaryIO, cast

from fastapi import Request
from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import ClientDisconnect

from spikebeat.api.problems import MalformedRequestError
from spikebeat.formats import Limits
from spikebeat.formats.text import quote

_IN_MEMORY_BYTES = 1 << 20  # larger uploads wait their turn on disk


@asynccontextmanager
async def receive_files(request: Request, limits: Limits) -> AsyncIterator[list[UploadFile]]:
    """The multipart parts named `files`, or else the whole body as one file."""
    limits.check_size(int(request.headers.get("content-length", 0)))
    async with aclosing(_limited_body(request, limits)) as body:
        if request.headers.get("content-type", "").lower().startswith("multipart/"):
            form = await _parse_multipart(request, body)
            try:
                yield _file_parts(form)
            finally:
                await form.close()
        else:
            with SpooledTemporaryFile(max_size=_IN_MEMORY_BYTES) as spool:
                upload = UploadFile(cast(BinaryIO, spool))
                async for chunk in body:
                    await upload.write(chunk)
                await upload.seek(0)
                yield [upload]


async def _limited_body(request: Request, limits: Limits) -> AsyncGenerator[bytes, None]:
    size_bytes = 0
    try:
        async for chunk in request.stream():
            size_bytes += len(chunk)
            limits.check_size(size_bytes)  # a chunked body announces no length
            yield chunk
    except ClientDisconnect as error:
        raise MalformedRequestError("The connection closed before the body ended.") from error


async def _parse_multipart(request: Request, body: AsyncGenerator[bytes, None]) -> FormData:
    try:
        return await MultiPartParser(request.headers, body, max_fields=16).parse()
    except MultiPartException as error:
        raise MalformedRequestError(
            f"The multipart body cannot be read: {error.message} "
            "Send each file as a part named `files`, with a file name."
        ) from error


def _file_parts(form: FormData) -> list[UploadFile]:
    uploads = []
    for name, part in form.multi_items():
        if name != "files" or not isinstance(part, UploadFile):
            fault = "has no file name" if name == "files" else "is unknown"
            raise MalformedRequestError(
                f"The part {quote(name)} {fault}. Send each file as a part named `files` "
                "(curl -F files=@PATH), and options in the query string."
            )
        uploads.append(part)
    return uploads
