import re
from pathlib import Path

import pytest

from spikebeat.api.server import prepare
from spikebeat.errors import SpikebeatError
from spikebeat.gateway.config import load_config
from spikebeat.gateway.sending import pause_s
from spikebeat.settings import Settings

ENGINE = '[destinations.engine]\nkind = "mllp"\nhost = "127.0.0.1"\nport = 2575\n'
HOOK = '[destinations.hook]\nkind = "webhook"\nurl = "http://127.0.0.1:1/"\n'
CHART = '[destinations.chart]\nkind = "fhir"\nurl = "https://127.0.0.1:1/"\n'
LOGIN = 'token_url = "https://127.0.0.1:1/token"\nclient_id = "a"\nclient_secret = "HUSH"\n'
FOLDER = '[folders.a]\npath = "inbox"\n'


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "hospital.toml").write_text(text, encoding)
        return load_config(tmp_path / "hospital.toml")

    return load


def test_a_file_from_windows_with_paths_beside_it(load, tmp_path):
    config = load((ENGINE + FOLDER).replace("\n", "\r\n"), "utf-8-sig")
    assert config.routes(["engine"], None) == {"engine": "signed"}
    assert config.folders["a"].path == tmp_path / "inbox"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "defines nothing"),
        ("[destinations", "Expected ']'"),
        (ENGINE + "tsl = true", "engine mllp tsl"),
        (ENGINE.replace("mllp", "ftp"), "'webhook', 'mllp', 'fhir', 'dicom'"),
        (ENGINE + 'ca_file = "ca.pem"', "TLS is off"),
        (ENGINE + 'ca_file = "ca.pem"\ntls = true', "No such file"),
        (HOOK, "Give secret or secret_file"),
        (HOOK + 'secret = "whsec_HUSH"', "24 to 64 bytes"),
        (HOOK.replace("//", "//me:HUSH@"), "password"),
        ("[listener]\ntrusted_ae_titles = []", "listener trusted_ae_titles"),
        (ENGINE + 'teams = ["a"]\n' + FOLDER + 'deliver_to = ["engine"]', "for its team"),
        (FOLDER + '[folders.b]\npath = "inbox/b"', "lies in another"),
        (CHART + 'client_secret = "HUSH"', "token_url, client_id and"),
        (CHART + LOGIN + 'token = "HUSH"', "either a token"),
        (CHART + LOGIN.replace("https", "http"), "same scheme"),
        (ENGINE + 'processing_id = "X"', "'P', 'T' or 'D'"),
        (FOLDER + 'patient_id_system = "north"', "Give a URI"),
        (FOLDER + 'units = "kg"', "kg"),
    ],
)
def test_a_fault_is_named_and_no_secret_is_quoted(load, text, cause):
    with pytest.raises(SpikebeatError, match=re.escape(cause)) as caught:
        load(text)
    assert caught.value.code == "invalid_setting"
    assert "HUSH" not in caught.value.detail


@pytest.mark.parametrize(("team", "teams"), [("", {"ward"}), ('team = "ward"', {None})])
def test_jobs_that_nobody_would_see_are_refused(load, team, teams):
    with pytest.raises(SpikebeatError, match="nobody would see"):
        load(FOLDER + team).check_teams(teams)


@pytest.mark.parametrize(("path", "held"), [("", "hospital.toml"), ("share", "state")])
def test_a_folder_that_holds_the_services_own_files_is_not_watched(load, tmp_path, path, held):
    load(f'[folders.a]\npath = "{path}"')
    state_dir = tmp_path / "share" / "state" if path else tmp_path.parent / "elsewhere"
    with pytest.raises(SpikebeatError, match=f"holds .*{held}"):
        prepare(Settings(destinations=tmp_path / "hospital.toml", state_dir=state_dir))


def test_the_manuals_examples_load(load, tmp_path):
    (tmp_path / "webhook.secret").write_text("whsec_" + "A" * 32 + "\n")
    (tmp_path / "fhir.secret").write_text("secret\n")
    manual = (Path(__file__).parents[2] / "docs" / "integration.md").read_text()
    config = load("".join(re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)))
    assert {each.kind for each in config.destinations.values()} == {
        "webhook",
        "mllp",
        "fhir",
        "dicom",
    }
    assert len(config.sources) == 2


def test_pauses_grow_and_attempts_never_end():
    assert [pause_s(attempts) for attempts in (1, 2, 8, 9, 10**6)] == [2, 4, 256, 300, 300]
