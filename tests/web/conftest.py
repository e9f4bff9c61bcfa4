import os
import shutil
from contextlib import contextmanager

import httpx
import pytest
from playwright.sync_api import Page, expect, sync_playwright

from delivery.peers import mllp_receiver
from servers import environment, holding_the_network, serving
from web.reviewer import KEY, TEAM_KEYS, VIEWPORT, Reviewer

_PATIENCE_MS = 90_000  # one wait may span the analysis of an hour, on a busy machine
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
_NO_GPU = "--disable-gpu"  # an emulated one is far slower than none
BROWSER_ARGUMENTS = [*_QUIET, _NO_GPU]


def find_chromium() -> str | None:
    """The headless shell opens a page at a fraction of the whole browser's cost."""
    return shutil.which("chromium-headless-shell") or shutil.which("chromium")


@pytest.fixture(autouse=True)
def steady_network():
    with holding_the_network(changing=False):
        yield


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("web")


@pytest.fixture(scope="session")
def receiver():
    with mllp_receiver() as peer:
        yield peer


@pytest.fixture
def engine(receiver):
    """The HL7 receiver to which the team may deliver."""
    receiver.received.clear()
    receiver.answers = []
    return receiver


@pytest.fixture(scope="session")
def url(folder, receiver):
    destinations = folder / "destinations.toml"
    destinations.write_text(
        f'[destinations.engine]\nkind = "mllp"\nhost = "127.0.0.1"\nport = {receiver.port}\n'
        'on = "signed"\npdf = false\nteams = ["ward"]\n'
    )
    people = folder / "people.toml"
    people.write_text(
        "".join(
            f'[[keys]]\nkey = "{key}"\nname = "Test {role}er"\nrole = "{role}"\nteam = "ward"\n'
            for role, key in TEAM_KEYS.items()
        )
    )
    env = environment(folder, api_keys=KEY, people=people, destinations=destinations)
    with serving(env=env) as server:
        server.wait_for(lambda: "job worker ready" in server.log())
        yield f"{server.url}/"


# Playwright keeps an event loop running, so it must stop before any test outside this folder.
@pytest.fixture(scope="package")
def browser():
    if not (path := find_chromium()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=BROWSER_ARGUMENTS)


@contextmanager
def _client(url, key):
    """Deletes its jobs at the end, because all tests share one server."""
    headers = {"authorization": f"Bearer {key}"}
    # The server may close an idle connection just as it is used again.
    limits = httpx.Limits(max_keepalive_connections=0)
    transport = httpx.HTTPTransport(limits=limits, verify=False)  # no TLS, so load no certificates
    with httpx.Client(
        base_url=f"{url}v1", headers=headers, transport=transport, timeout=60, trust_env=False
    ) as client:
        yield client
        for job in client.get("jobs").json()["jobs"]:
            client.delete(f"jobs/{job['id']}")


@pytest.fixture
def api(url):
    with _client(url, KEY) as client:
        yield client


@pytest.fixture
def team_api(url):
    with _client(url, TEAM_KEYS["sign"]) as client:
        yield client


def _open(browser, key, prefix="", **options) -> Page:
    context = browser.new_context(**{"viewport": VIEWPORT} | options)
    context.set_default_timeout(_PATIENCE_MS)
    if key:
        context.add_init_script(f"sessionStorage['spikebeat key for /{prefix}'] ??= '{key}'")
    return context.new_page()


def _check_visit(user: Reviewer, url: str) -> None:
    """Every visit must end without an error in the console, or a request to anywhere else."""
    assert user.errors == []
    assert [each for each in user.requests if not each.startswith((user.url, f"blob:{url}"))] == []


@pytest.fixture
def visit(browser, url, api, team_api):
    """In a new tab, for a test that needs another key, device or clock."""

    @contextmanager
    def visit(*, key=KEY, prefix="", **options):
        page = _open(browser, key, prefix, **options)
        with page.context:
            user = Reviewer(page, url + prefix, team_api if key in TEAM_KEYS.values() else api)
            yield user
            _check_visit(user, url)

    return visit


@pytest.fixture(scope="package")
def tabs():
    """By key. Loading the page costs more than most tests, so they share a tab."""
    return {}


@pytest.fixture
def key():
    return KEY


@pytest.fixture
def user(browser, url, api, team_api, tabs, key):
    user = tabs.pop(key, None) or Reviewer(_open(browser, key), url, api)
    user.api = api if key == KEY else team_api
    yield user
    _check_visit(user, url)
    user.forget()
    tabs[key] = user


@pytest.fixture
def new_user(visit, key):
    """For a test that leaves its tab unfit for others."""
    with visit(key=key) as user:
        yield user
