"""The routes that change a job."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Annotated, Any, Literal, TypeVar

from fastapi import Depends, Header, Response
from pydantic import ConfigDict, Field, create_model, field_validator, model_validator

from spikebeat.api.bodies import JsonBody
from spikebeat.api.query import NoQuery, Params, ReanalysisQuery, StartTime, refuse_future_birth
from spikebeat.api.schemas import Delivery, DeliveryList, JobView
from spikebeat.api.service import Call, IdempotencyKey, OwnJob, new_router
from spikebeat.errors import InputError
from spikebeat.jobs import rules
from spikebeat.jobs.changes import Editor
from spikebeat.jobs.people import PersonName
from spikebeat.result import References
from spikebeat.result.base import Frozen
from spikebeat.review.corrections import Change, Correction

router = new_router("/v1/jobs/{id}", 400, 408, 412, 413, 422, 507)

_Value = TypeVar("_Value")
_IfMatch = Annotated[
    str | None,
    Header(
        alias="If-Match",
        pattern=r'^(\*|(W/)?"\d{1,15}"|\d{1,15})$',  # a proxy that compresses adds the W/
        description='The job\'s `revision`, as in "3". If it has moved on, the answer is 412.',
    ),
]


class _Edit:
    """A request to change a job."""

    def __init__(
        self,
        call: Call,
        response: Response,
        job: OwnJob,
        key: IdempotencyKey = None,
        if_match: _IfMatch = None,
    ) -> None:
        revision = None if if_match in (None, "*") else int(str(if_match).strip('W/"'))
        self.call, self.response = call, response
        self.editor = Editor(call.jobs, job, call.caller, revision, key)

    async def run(self, work: Callable[[Editor], _Value], *, reads_result: bool = False) -> _Value:
        editor, service = self.editor, self.call.service
        limiter = service.whole_views if reads_result else service.small_changes
        with service.views.place(self.call) if reads_result else nullcontext():
            value = await limiter.run(self.call, lambda: work(editor))
        if editor.revision is not None:
            self.response.headers["ETag"] = f'"{editor.revision}"'
        if editor.replayed:
            self.response.headers["Idempotent-Replayed"] = "true"
        return value

    def view(self) -> JobView:
        view = JobView.of(self.editor.job, self.call)
        # Not a later revision, which would vouch for a change that the caller has not seen.
        return view.model_copy(update={"revision": self.editor.revision})


_CurrentEdit = Annotated[_Edit, Depends()]


class _Body(Frozen):
    model_config = ConfigDict(extra="forbid")


class _Decisions(_Body):
    start_time: StartTime | None = None
    identity: Literal["file", "given"] | None = Field(
        default=None, description="Take the file's patient, or keep the given one in spite of it."
    )
    reviewed: bool | None = Field(default=None, description="Hand the job over for signing.")

    _check_birth = field_validator("patient_birth_date", check_fields=False)(refuse_future_birth)

    @model_validator(mode="before")
    @classmethod
    def _lift_references(cls, body: Any) -> Any:
        """They may also be sent as a job shows them."""
        if isinstance(body, dict) and isinstance(nested := body.get("references"), dict):
            rest = {name: value for name, value in body.items() if name != "references"}
            return body if rest.keys() & nested.keys() else rest | nested
        return body


# Without the checks of `References`, which hold only once these are joined with the job's own.
_REFERENCES: dict[str, Any] = {
    name: (field.annotation, Field(default=None, description=field.description))
    for name, field in References.model_fields.items()
}
_Patch = create_model("JobPatch", __base__=_Decisions, **_REFERENCES)


class _Signer(_Body):
    name: PersonName | None = Field(default=None, description="Only if the caller has no name.")


class _DeliveryRequest(_Body):
    destination: str


_RELABEL = {"action": "relabel", "sample": 370, "label": "V"}
_CORRECTION = JsonBody[Change](Change, "invalid_correction", _RELABEL)
_PATCH = JsonBody[_Decisions](
    _Patch, "invalid_change", {"patient_id": "4711", "indication": "Syncope"}
)
_SIGNER = JsonBody[_Signer](_Signer, "invalid_signature", {"name": "Your name"}, empty=b"{}")
_DELIVERY = JsonBody[_DeliveryRequest](
    _DeliveryRequest, "invalid_delivery", {"destination": "engine"}
)


@router.post(
    "/corrections", summary="Correct a job", status_code=201, openapi_extra=_CORRECTION.openapi
)
async def add_correction(edit: _CurrentEdit, _: NoQuery) -> Correction:
    """One change, stored beside the model's own labels. Every later answer about the job has it."""
    change = await _CORRECTION.of(edit.call)
    return await edit.run(lambda editor: editor.correct(change), reads_result=True)


@router.delete("/corrections/{correction_id}", summary="Undo the last correction", status_code=204)
async def undo_correction(edit: _CurrentEdit, correction_id: str, _: NoQuery) -> None:
    """Only the last one can be undone, and then the one before it."""
    await edit.run(lambda editor: editor.undo(correction_id), reads_result=True)


@router.patch("", summary="Change a job's patient, order or start", openapi_extra=_PATCH.openapi)
async def change_job(edit: _CurrentEdit, _: NoQuery) -> JobView:
    """What is left out stays, and null clears. The analysis and its corrections are kept."""
    patch = await _PATCH.of(edit.call)
    details = patch.model_dump(exclude_unset=True, exclude={"identity", "reviewed"})
    await edit.run(lambda editor: editor.amend(details, patch.identity, patch.reviewed))
    return edit.view()


@router.post(
    "/signature", summary="Sign a job's report", status_code=201, openapi_extra=_SIGNER.openapi
)
async def sign_job(edit: _CurrentEdit, _: NoQuery) -> JobView:
    """Freezes the report as it stands: the first time as final, and after that as corrected."""
    stated, caller = (await _SIGNER.of(edit.call)).name, edit.editor.caller
    if not (name := caller.name or stated) or stated not in (None, name):
        rules.require(caller, "sign", edit.editor.job)  # which is the greater obstacle
        if name:
            raise InputError("invalid_signature", "You sign under your own name. Leave `name` out.")
        raise InputError("invalid_signature", 'A signature needs a name. Send {"name": "..."}.')
    version = await edit.run(lambda editor: editor.sign(name), reads_result=True)
    edit.response.headers["Location"] = f"/v1/jobs/{edit.editor.job.id}/result?version={version}"
    return edit.view()


@router.post("/reanalysis", summary="Read a job's files in another way", status_code=202)
async def reanalyse_job(edit: _CurrentEdit, query: Params[ReanalysisQuery]) -> JobView:
    """The four options replace the job's. Its id, its references and its signed versions stay."""
    options, discards = query.reading(), query.discard_corrections
    await edit.run(lambda editor: editor.reanalyse(options, discards_corrections=discards))
    return edit.view()


@router.delete("", summary="Cancel and delete a job", status_code=204)
async def delete_job(edit: _CurrentEdit) -> None:
    """Stops the job if it has not ended, and deletes its signal and its result."""
    await edit.run(Editor.delete)


@router.post(
    "/deliveries",
    summary="Send a job's report, or send it again",
    status_code=202,
    openapi_extra=_DELIVERY.openapi,
)
async def deliver_job(edit: _CurrentEdit, _: NoQuery) -> DeliveryList:
    """The newest version goes out at once, or as soon as there is one. So do later versions."""
    names = [(await _DELIVERY.of(edit.call)).destination]
    [(name, on)] = edit.call.service.gateway.routes(names, edit.editor.caller.team).items()
    await edit.run(lambda editor: editor.deliver(name, on))
    return DeliveryList(deliveries=list(Delivery.all_of(edit.editor.job)))


@router.delete("/deliveries/{destination}", summary="Give up sending a report", status_code=204)
async def cancel_delivery(destination: str, edit: _CurrentEdit, _: NoQuery) -> None:
    """Nothing more goes there. But if a withdrawal is failing, only that is given up."""
    await edit.run(lambda editor: editor.cancel_delivery(destination))
