"""A caller of the job routes."""

import json
import secrets
from contextlib import closing
from pathlib import Path

import httpx
import pypdfium2

from servers import eventually
from spikebeat.delivery import Destination
from spikebeat.gateway.sending import Sender
from spikebeat.jobs.people import Caller
from spikebeat.jobs.worker import Runner
from spikebeat.metrics import ServiceMetrics
from spikebeat.models import load_models
from spikebeat.store.records import Options
from spikebeat.synthetic import sample_recording

KEY, OTHER_KEY = "first-key-0123456789", "second-key-0123456789"
PEOPLE = [
    ("Ward", "heart", "send"),
    ("Technician", "heart", "review"),
    ("Cardiologist", "heart", "sign"),
    ("Stranger", "lung", "sign"),
]
NAMED_KEYS = [f"named-key-012345678{number}" for number in range(len(PEOPLE))]
SIGNER = Caller(id="signer", owner="anonymous", name="Cardiologist")
CRITICAL = {"pause_s": 1}  # thresholds by which the sample has pauses
RETIRED_OWNER = "0123456789abcdef" * 2


def document(lead="II"):
    recording = sample_recording()
    return {
        "sampling_rate_hz": recording.sampling_rate_hz,
        "units": "mV",
        "leads": {lead: recording.signals_mv[0].round(3).tolist()},
    }


def pdf_text(response: httpx.Response) -> str:
    with pypdfium2.PdfDocument(response.content) as pdf:
        return " ".join(
            word for page in pdf for word in page.get_textpage().get_text_bounded().split()
        )


def add_job(jobs, caller=SIGNER, content=None, source=None, key=None, **options):
    """Without HTTP. By default it is the first 10 s of the sample."""
    if content is None:
        content = json.dumps(
            document() | {"leads": {"II": document()["leads"]["II"][:2500]}}
        ).encode()
    with closing(jobs.begin(caller, key, 0)) as upload:
        upload.start_file("")
        upload.write(content)
        return jobs.accept(caller, upload, Options(model="default", **options), source)[0]


def analysed(jobs, job):
    runner = Runner(jobs, load_models(), lambda *_: None)
    runner.run(jobs.store.job(job.id).workflow_id, job.id)
    return jobs.store.job(job.id)


class Receiver:
    """A destination that keeps what it gets, and a gateway without DBOS."""

    notify = Destination.notify

    def __init__(self, jobs, name="chart", kind="mllp", teams=None):
        self.kind, self._teams, self._jobs, self._received = kind, teams, jobs, []
        self.sender, self._name = Sender(jobs, {name: self}, ServiceMetrics()), name
        self.charts = {}  # the patient under whom each report is filed
        self.errors = []  # for the next attempts
        self.meanwhile = []  # what happens during the next attempts

    def admits(self, team):
        return self._teams is None or team in self._teams

    def send(self, message):
        self._receive(message.event, message.sent)
        self.charts[message.sent.id] = message.sent.references.patient_id

    def withdraw(self, event, sent):
        self._receive(event, sent)
        self.charts.pop(sent.id, None)

    def attempt(self, job):
        self.sender.attempt("", job.id, self._name)

    def drain(self):
        """Each event that is due, with its version and its patient."""
        self._received = []
        for _ in range(3):
            for job_id, _ in self._jobs.store.awaited_workflows("deliver"):
                self.sender.attempt("", job_id, self._name)
        return self._received

    def _receive(self, event, sent):
        if self.meanwhile:
            self.meanwhile.pop()()
        if self.errors:
            raise self.errors.pop()
        self._received.append((event.type, event.version, sent.references.patient_id))


def files_of(folder: Path, url: str) -> Path:
    return folder / "state" / "files" / url.rpartition("/")[2]


class Client(httpx.Client):
    def __init__(self, url: str, folder: Path, key: str = KEY) -> None:
        headers = {"authorization": f"Bearer {key}"}
        limits = httpx.Limits(keepalive_expiry=1)  # by default, just when the server hangs up
        plain = {"trust_env": False, "verify": False}  # there is no TLS, so load no certificates
        super().__init__(base_url=url, headers=headers, timeout=60, limits=limits, **plain)
        self.folder, self._key = folder, key

    def twin(self) -> "Client":
        """For another thread: a shared pool may close a connection that a thread has just taken."""
        return Client(str(self.base_url), self.folder, self._key)

    def submit(self, lead="II", **query) -> str:
        response = self.post("/v1/jobs", params=query, json=document(lead))
        assert response.status_code == 202, response.text
        return response.headers["location"]

    def ended(self, url: str) -> dict:
        eventually(lambda: self.get(url).json()["status"] in ("done", "failed"), 180)
        return self.get(url).json()

    def hold(self, **query) -> tuple[str, Path]:
        """A job that is half way, and the file that lets it go on."""
        gate = self.folder / secrets.token_hex(4)
        url = self.submit(f"hold:{gate.name}", leads=f"hold:{gate.name}", **query)
        eventually(lambda: (job := self.get(url).json())["progress"] or job["error"], 180)
        assert self.get(url).json()["progress"] == 0.5
        return url, gate


def holder(gate: Path) -> int:
    """The process that last took the job of this gate."""
    return int(eventually(gate.with_suffix(".pid").read_text))
