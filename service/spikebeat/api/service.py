"""What the routes of one process share, and what each of them is handed."""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine, Mapping
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Depends, Header, Request, Response
from fastapi.routing import APIRoute

from spikebeat.api import openapi
from spikebeat.api.access import Access
from spikebeat.api.admission import Admission, BatchLimiter, FairLimiter
from spikebeat.api.query import refuse_contradictions
from spikebeat.formats import Limits
from spikebeat.gateway.config import load_config
from spikebeat.jobs.lifecycle import Jobs
from spikebeat.jobs.people import Caller
from spikebeat.jobs.rules import require_result
from spikebeat.metrics import ServiceMetrics
from spikebeat.models import Model
from spikebeat.parallel import usable_cores
from spikebeat.result import ModelInfo
from spikebeat.store.errors import JobError, not_done
from spikebeat.store.results import kept_model
from spikebeat.store.tables import Job

_VIEW_THREADS = 2  # views mostly hold the GIL; a second thread lets a quick one pass a slow one
_MAX_VIEW_WAIT_S = 10.0
_CHANGE_THREADS, _CHANGE_THREADS_EACH = 16, 4  # well below the 40 that anyio has for all routes


class Service:
    """Exists only once its models are verified and warm."""

    def __init__(self, jobs: Jobs, models: Mapping[str, Model]) -> None:
        self.jobs, self.models, self.settings = jobs, models, (settings := jobs.settings)
        self.metrics = ServiceMetrics()
        self.access = Access(settings)
        self.limits = Limits()
        self.gateway = load_config(settings.destinations)
        # Apart, so that slow transfers of long recordings leave room for strips.
        self.classifications = Admission(settings.max_requests)
        self.job_transfers = Admission(settings.max_requests)
        self.views = Admission(settings.max_requests)
        self.streams = Admission(settings.max_streams)
        self.stream_turn = asyncio.Lock()
        # More analyses at once than cores would only add to the memory in use.
        self.analyses = FairLimiter(usable_cores())
        self.strips = BatchLimiter()
        # Apart, so that scrolling through a trace does not wait for somebody's PDF.
        self.whole_views = FairLimiter(_VIEW_THREADS, _MAX_VIEW_WAIT_S)
        self.part_views = FairLimiter(_VIEW_THREADS, _MAX_VIEW_WAIT_S)
        # These cost little, but each keeps a thread while it waits for the database.
        self.small_changes = FairLimiter(_CHANGE_THREADS, _MAX_VIEW_WAIT_S, _CHANGE_THREADS_EACH)

    def model_of(self, info: ModelInfo) -> Model | None:
        """By its hash, since another model may have taken over its name."""
        if info.name in self.models and self.models[info.name].info.sha256 == info.sha256:
            return self.models[info.name]
        return kept_model(self.jobs.store, info.sha256)


class Call(Request):
    """A request that the middleware has let in."""

    def __init__(self, request: Request) -> None:
        super().__init__(request.scope, request.receive)
        self.service: Service = self.state.service
        self.jobs = self.service.jobs
        self.log_fields: dict[str, str] = self.state.log_fields

    @property
    def caller(self) -> Caller:
        """An open path has none."""
        caller: Caller = self.state.caller
        return caller

    def next_page(self, **changes: object) -> str:
        """This URL without scheme and host, which a proxy may have changed."""
        url = self.url.include_query_params(**changes)
        return f"{url.path}?{url.query}"


class _Route(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_call(request: Request) -> Response:
            call = Call(request)
            if self.path.startswith("/v1/"):
                refuse_contradictions(call.query_params)
            return await handle(call)

        return handle_call


def new_router(prefix: str, *problems: int) -> APIRouter:
    """Its routes get a `Call`, and their docstrings go into the OpenAPI document."""
    return APIRouter(
        prefix=prefix,
        route_class=_Route,
        responses=openapi.problems(*problems),
        generate_unique_id_function=lambda route: route.name,
    )


async def _transfer(call: Call) -> AsyncIterator[None]:
    with call.service.job_transfers.place(call):
        yield


async def _whole_view(call: Call) -> AsyncIterator[None]:
    with call.service.views.place(call):
        async with call.service.whole_views.turn(call):
            yield


async def _part_view(call: Call) -> AsyncIterator[None]:
    with call.service.views.place(call):
        async with call.service.part_views.turn(call):
            yield


TRANSFER = [Depends(_transfer)]  # its place is held until the answer has been sent
# For a route without a body, by whether its work grows with the recording's length.
WHOLE_VIEW = [Depends(_whole_view, scope="function")]
PART_VIEW = [Depends(_part_view, scope="function")]


async def _own_job(call: Call, id: str) -> AsyncIterator[Job]:
    store = call.jobs.store
    job = await to_thread.run_sync(store.job, id, call.caller.owners)
    call.log_fields["job_id"] = job.id
    try:
        yield job
    except Exception as error:
        # Files are read as they are needed, so a deletion or a reanalysis may have taken them.
        if not isinstance(error, JobError) or error.code == "job_damaged":
            current = await to_thread.run_sync(store.job, id)
            if current.result_folder != job.result_folder:
                raise not_done("being analysed again") from error
        raise


OwnJob = Annotated[Job, Depends(_own_job, scope="function")]


def _opened_job(call: Call, job: OwnJob) -> Job:
    require_result(job)
    call.jobs.note_visit(job, call.caller)
    return job


OpenedJob = Annotated[Job, Depends(_opened_job)]

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="The same request with the same key gets its first answer again.",
    ),
]
