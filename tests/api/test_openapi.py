import json
from pathlib import Path

import pytest
import yaml

from spikebeat import Analysis


@pytest.fixture(scope="module")
def committed():
    path = Path(__file__).resolve().parents[2] / "openapi.yaml"
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def test_the_committed_document_is_the_served_one(client, committed):
    served = client.get("/openapi.json").json()
    assert committed == served, "It is stale. Run: spikebeat openapi > openapi.yaml"


@pytest.mark.parametrize("media_type", ["application/json", "application/fhir+json", "text/csv"])
def test_the_example_requests_are_accepted(client, committed, media_type):
    bodies = committed["paths"]["/v1/classify"]["post"]["requestBody"]["content"]
    example = bodies[media_type]["example"]
    content = example if isinstance(example, str) else json.dumps(example)
    response = client.post("/v1/classify", content=content, headers={"content-type": media_type})
    assert (response.status_code, response.json()["recording"]["leads"]) == (200, ["II"])


def test_the_example_answer_fits_the_schema(committed):
    answers = committed["paths"]["/v1/classify"]["post"]["responses"]
    analysis = Analysis.model_validate(answers["200"]["content"]["application/json"]["example"])
    assert analysis.summary.beat_count == len(analysis.beats)
