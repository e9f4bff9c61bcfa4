"""Bodies, piece by piece: uploads that never pass the size limit, small JSON, and downloads."""

import asyncio
import codecs
import json
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import closing, suppress
from tempfile import SpooledTemporaryFile
from typing import Any, Generic, Protocol, TypeVar

from anyio import to_thread
from fastapi import Request
from fastapi.responses import StreamingResponse
from pydantic import TypeAdapter, ValidationError
from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header
from starlette.types import Message, Send

from spikebeat.api.problems import RequestError
from spikebeat.errors import InputError, LimitError
from spikebeat.export import Export
from spikebeat.formats import File
from spikebeat.formats.text import decoded, quote

_Body = TypeVar("_Body")

_BATCH_BYTES = 1 << 20  # what is held in memory before it is written
_MAX_FILES = 1000
_PIECE_BYTES = 1 << 16  # a slow line takes this much in far less than the idle time
_SMALL_BYTES = 100_000  # to write this much is quicker than a change of thread


class FileSink(Protocol):
    def start_file(self, name: str) -> None: ...
    def write(self, data: bytes) -> None: ...


class WaitingFiles:
    """Keeps the files of a request one after another in a temporary file, until their turn."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_BATCH_BYTES)  # noqa: SIM115
        self.close = self._file.close
        self._names: list[str] = []
        self._sizes: list[int] = []

    def start_file(self, name: str) -> None:
        self._names.append(name)
        self._sizes.append(0)

    def write(self, data: bytes) -> None:
        self._sizes[-1] += self._file.write(data)

    @property
    def size_bytes(self) -> int:
        return sum(self._sizes)

    def files(self) -> list[File]:
        self._file.seek(0)
        return list(map(File, self._names, map(self._file.read, self._sizes)))


def announced_bytes(request: Request) -> int:
    return int(request.headers.get("content-length", 0))


async def receive_files(
    request: Request, sink: FileSink, check_size: Callable[[int], None]
) -> None:
    """The multipart parts named `files`, or else the whole body as one file."""
    check_size(announced_bytes(request))
    content_type, parts = request.headers.get("content-type", ""), None
    if content_type.lower().startswith("multipart/"):
        parts = _Multipart(sink, content_type)
    else:
        sink.start_file("")
    feed = parts.feed if parts else sink.write
    batch, size_bytes, fed_bytes, has_more = [], 0, 0, True
    while has_more:
        chunk, has_more = await _next_chunk(request)
        size_bytes += len(chunk)
        check_size(size_bytes)  # a chunked body announces no length
        batch.append(chunk)
        if not has_more and size_bytes <= _SMALL_BYTES:
            feed(b"".join(batch))
        elif not has_more or size_bytes - fed_bytes >= _BATCH_BYTES:
            await to_thread.run_sync(feed, b"".join(batch))
            batch, fed_bytes = [], size_bytes
    if parts and not parts.is_whole:
        raise _malformed("The multipart body breaks off before its closing boundary.")


async def _next_chunk(request: Request) -> tuple[bytes, bool]:
    idle_s = request.state.service.settings.transfer_idle_s
    try:
        async with asyncio.timeout(idle_s):
            message = await request.receive()
    except TimeoutError:
        raise RequestError(
            "request_timeout", f"The upload stood still for {idle_s:g} s. Send it again."
        ) from None
    if message["type"] != "http.request":
        raise RequestError("invalid_request", "The connection closed before the body ended.")
    return message.get("body", b""), message.get("more_body", False)


class _Multipart:
    """Starlette's parser would put each part in TMPDIR, from where a job's must be copied."""

    def __init__(self, sink: FileSink, content_type: str) -> None:
        self.is_whole = False
        self._sink = sink
        self._file_count = 0
        self._field, self._value = bytearray(), bytearray()
        self._disposition = b""
        boundary = parse_options_header(content_type)[1].get(b"boundary")
        if not boundary:
            raise _malformed("The multipart body has no boundary in its Content-Type.")
        try:
            self._parser = MultipartParser(
                boundary,
                {
                    "on_header_field": lambda data, a, b: self._field.extend(data[a:b]),
                    "on_header_value": lambda data, a, b: self._value.extend(data[a:b]),
                    "on_header_end": self._end_header,
                    "on_headers_finished": self._start_part,
                    "on_part_data": lambda data, a, b: sink.write(data[a:b]),
                    "on_end": self._end,
                },
            )
        except FormParserError as error:
            raise _malformed("The multipart boundary is too long.") from error

    def feed(self, data: bytes) -> None:
        try:
            self._parser.write(data)
        except FormParserError as error:
            raise _malformed("The multipart body cannot be read.") from error

    def _end_header(self) -> None:
        if self._field.lower() == b"content-disposition":
            self._disposition = bytes(self._value)
        self._field.clear()
        self._value.clear()

    def _start_part(self) -> None:
        options = parse_options_header(self._disposition)[1]
        self._disposition = b""
        name = decoded(options.get(b"name", b""))
        if name != "files" or b"filename" not in options:
            fault = "has no file name" if name == "files" else "is unknown"
            raise _malformed(f"The part {quote(name)} {fault}.")
        self._file_count += 1
        if self._file_count > _MAX_FILES:
            raise RequestError(
                "invalid_request", f"There are over {_MAX_FILES} parts. Send them in one zip."
            )
        self._sink.start_file(decoded(options[b"filename"]))

    def _end(self) -> None:
        self.is_whole = True


def _malformed(cause: str) -> RequestError:
    return RequestError(
        "invalid_request",
        f"{cause} Send each file as a part named `files` (curl -F files=@PATH), "
        "and options in the query string.",
    )


class JsonBody(Generic[_Body]):
    """A route's JSON, which FastAPI would read without a limit, and only with its media type."""

    def __init__(
        self, kind: Any, code: str, example: dict[str, Any], *, max_kb: int = 10, empty: bytes = b""
    ) -> None:
        """`code` is that of a refusal, and `empty` stands in for a body that may be left out."""
        self._adapter: TypeAdapter[_Body] = TypeAdapter(kind)
        self._code, self._max_kb, self._empty = code, max_kb, empty
        self._tags = 0 if isinstance(kind, type) else 1  # pydantic names a union's tag like a field
        self.advice = f"Send one JSON object, such as {json.dumps(example)}."
        schema = self._adapter.json_schema(ref_template="#/components/schemas/{model}")
        content = {"application/json": {"schema": schema, "example": example}}
        self.openapi = {"requestBody": {"required": not empty, "content": content}}

    async def of(self, request: Request) -> _Body:
        with closing(WaitingFiles()) as upload:
            await receive_files(request, upload, self._check_size)
            text = b"".join(file.content[:] for file in upload.files())
        try:
            return self._adapter.validate_json(text.removeprefix(codecs.BOM_UTF8) or self._empty)
        except ValidationError as error:
            fault = error.errors()[0]
            place = ".".join(map(str, fault["loc"][self._tags :])) or "The body"
            reason = fault["msg"].removeprefix("Value error, ")
            raise InputError(self._code, f"{place}: {reason}. {self.advice}") from None

    def _check_size(self, size_bytes: int) -> None:
        if size_bytes > 1000 * self._max_kb:
            detail = f"The body is larger than the limit of {self._max_kb} kB. {self.advice}"
            raise LimitError("too_large", detail)


class Download(StreamingResponse):
    """Breaks off if the caller stops reading, who would otherwise keep a place for ever."""

    def __init__(
        self, chunks: AsyncIterator[bytes], headers: Mapping[str, str], idle_s: float
    ) -> None:
        super().__init__(chunks, headers=headers)
        self._idle_s = idle_s

    async def stream_response(self, send: Send) -> None:
        async def send_in_pieces(message: Message) -> None:
            body = message.get("body", b"")
            for start in range(0, len(body) or 1, _PIECE_BYTES):
                async with asyncio.timeout(self._idle_s):
                    await send({**message, "body": body[start : start + _PIECE_BYTES]})

        with suppress(TimeoutError):
            await super().stream_response(send_in_pieces)


def export_headers(answer: Export, file_stem: str) -> dict[str, str]:
    headers = {"Content-Type": answer.media_type}
    if answer.media_type != "application/json":
        headers["Content-Disposition"] = f'attachment; filename="{file_stem}{answer.suffix}"'
    return headers
