"""The routes that take a recording, and answer at once."""

from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

from fastapi import Response
from pydantic import BaseModel, ConfigDict, Field

from spikebeat.analysis import analyze
from spikebeat.api import openapi
from spikebeat.api.bodies import JsonBody, WaitingFiles, export_headers, receive_files
from spikebeat.api.query import AnalysisQuery, NoQuery, Params, ReadQuery
from spikebeat.api.service import Call, new_router
from spikebeat.errors import LimitError
from spikebeat.export import export
from spikebeat.formats import read_files
from spikebeat.formats.readers import TITLES
from spikebeat.models.artifact import choose_model, default_model_name
from spikebeat.recording import Recording
from spikebeat.result import Analysis
from spikebeat.review.patient import adopted
from spikebeat.twelve_lead import DecodedCycle, Encoding, decode, encode
from spikebeat.twelve_lead.autoencoder import VALUES, maker_of

router = new_router("/v1", 400, 408, 413, 415, 422, 507)

_STRIP_BYTES = 250_000
_STRIP_UNPACKED_MB = 2  # a small archive, or a table with a gap, may hold hours


async def _work_on_upload(
    call: Call, query: ReadQuery, work: Callable[[Recording], Response], *, is_quick: bool = True
) -> Response:
    """Receives the request's files. Only quick work on a strip joins the strips' one thread."""
    service, limits = call.service, call.service.limits
    options = query.read_options(limits)  # a bad one is refused before the upload

    def read_and_work(unpacked_mb: float) -> Response:
        bounded = replace(options, limits=replace(limits, max_unpacked_mb=unpacked_mb))
        with service.metrics.stage("read"):
            recording = read_files(upload.files(), bounded)
        call.log_fields["format"] = recording.format
        return work(recording)

    with service.classifications.place(call), closing(WaitingFiles()) as upload:
        await receive_files(call, upload, limits.check_size)
        if is_quick and upload.size_bytes <= _STRIP_BYTES:
            with suppress(LimitError):  # it is no strip after all
                strip_mb = min(_STRIP_UNPACKED_MB, limits.max_unpacked_mb)
                return await service.strips.run(call, partial(read_and_work, strip_mb))
        return await service.analyses.run(call, partial(read_and_work, limits.max_unpacked_mb))


@router.post(
    "/classify/export",
    name="classify_to_file",
    summary="Classify an ECG, and get the result as a file",
    description="The same as /v1/classify, for generated clients that ask for another `format`.",
    response_class=Response,
    responses=openapi.FILE_RESPONSE,
    openapi_extra=openapi.RECORDING_BODY,
)
@router.post(
    "/classify",
    summary="Classify every beat of an ECG",
    description="Send one recording, as it is or in gzip or zip. The format is recognised by its "
    f"content, and is one of: {', '.join(TITLES.values())}.",
    response_model=Analysis,
    responses=openapi.EXPORT_RESPONSE,
    openapi_extra=openapi.RECORDING_BODY,
)
async def classify(call: Call) -> Response:
    query, metrics = AnalysisQuery.of(call.query_params), call.service.metrics
    model = choose_model(call.service.models, query.model)
    call.log_fields["model"] = model.info.name

    def answer(recording: Recording) -> Response:
        references = query.references()
        if query.identity == "file":
            references = adopted(references, recording.identity)
        analysis = analyze(
            recording,
            model=model,
            include=query.include,
            thresholds=query.thresholds(),
            references=references,
            start_time=query.start_time,
        )
        with metrics.stage("serialize"):
            result = export(analysis, query.format, references, recording=recording)
            content = b"".join(result.chunks)
        metrics.count_analysis(analysis)
        return Response(content, headers=export_headers(result, "result"))

    is_warm = model.info.name == default_model_name(call.service.models)
    is_quick = is_warm and not query.include and query.format != "pdf"
    try:
        return await _work_on_upload(call, query, answer, is_quick=is_quick)
    except LimitError as error:
        if error.code != "too_many_channels":
            error.detail += " For a long recording, send the same request to /v1/jobs."
        raise


@router.post(
    "/twelve-lead/encode",
    summary="Encode a 12-lead ECG as 240 values",
    response_model=Encoding,
    openapi_extra=openapi.TWELVE_LEAD_BODY,
)
async def encode_twelve_leads(call: Call, query: Params[ReadQuery]) -> Response:
    """Send one recording with I, II and V1 to V6, in any format that /v1/classify reads.

    Its dominant beats are averaged into one cycle. The answer holds that cycle's values, how well
    they rebuild it, and probabilities for 13 classes, of which the example shows three.
    """

    def answer(recording: Recording) -> Response:
        with call.service.metrics.stage("twelve_lead_encode"):
            encoding = encode(recording)
        call.log_fields["model"] = encoding.model.name
        return Response(encoding.model_dump_json(), media_type="application/json")

    return await _work_on_upload(call, query, answer)


class Maker(BaseModel):
    sha256: str


class _DecodeRequest(BaseModel):
    """An encoding, or just its values."""

    model_config = ConfigDict(strict=True)

    values: list[float] = Field(min_length=VALUES, max_length=VALUES)
    model: Maker | None = Field(default=None, description="It must be one that the service has.")


_EXAMPLE = {"values": [0.1] * VALUES}
_VALUES = JsonBody[_DecodeRequest](_DecodeRequest, "invalid_values", _EXAMPLE, max_kb=100)
_VALUES.advice = f"Send a JSON object with the {VALUES} `values` of one encoding."


@router.post(
    "/twelve-lead/decode",
    summary="Rebuild the averaged cycle from its values",
    openapi_extra=_VALUES.openapi,
)
async def decode_twelve_leads(call: Call, _: NoQuery) -> DecodedCycle:
    """Send an answer of /v1/twelve-lead/encode, or just its `values`. Each lead gets 500 samples.

    Values that this model did not make are refused, and so are the example's.
    """

    def answer() -> DecodedCycle:
        with call.service.metrics.stage("twelve_lead_decode"):
            model = maker_of(sent.values)
            if sent.model and sent.model.sha256 != model.info.sha256:
                raise model.mismatch("The values do not come from this model")
            call.log_fields["model"] = model.info.name
            return decode(sent.values)

    with call.service.classifications.place(call):
        sent = await _VALUES.of(call)
        return await call.service.strips.run(call, answer)
