"""The transaction Bundle, posted to a FHIR R4 server for one of the server's own Patients."""

import base64
import json
from contextlib import suppress
from typing import Any, Literal, Self
from urllib.parse import quote_plus

from pydantic import Field, SecretStr, model_validator

from spikebeat.delivery import DeliveryError
from spikebeat.delivery.http import HttpDestination, Url, read_secret
from spikebeat.delivery.message import Event, Message, SentReport
from spikebeat.export.fhir import bundle, patient_search
from spikebeat.result import References
from spikebeat.settings import SettingsPath

_MEDIA_TYPE = "application/fhir+json"
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, RecursionError)

_Headers = dict[str, str]


class FhirServer(HttpDestination):
    kind: Literal["fhir"]
    pdf: bool = True
    # The server's system of identifiers for each issuer's name. "" is for IDs without an issuer.
    patient_id_systems: dict[str, str] = Field(default_factory=dict)
    token: SecretStr | None = None
    token_file: SettingsPath | None = None
    token_url: Url | None = None
    client_id: str | None = None
    client_secret: SecretStr | None = None
    client_secret_file: SettingsPath | None = None
    scope: str | None = None

    def send(self, message: Message) -> None:
        headers, keys = self._headers(), message.sent.observation_keys
        patient = self._find_patient(message.report.references, headers)
        pdf = message.pdf() if self.pdf else None
        self._commit(bundle(message.report, pdf, keys, patient), headers)

    def withdraw(self, event: Event, sent: SentReport) -> None:
        headers, patient = self._headers(), ""
        try:
            if sent.references.patient_id:  # release 0.2.0 also sent reports without one
                patient = self._find_patient(sent.references, headers)
        except DeliveryError as error:  # a Patient that is gone must not stop the withdrawal
            if error.code != "unknown_patient":
                raise
        self._commit(bundle(sent.withdrawal(event), None, sent.observation_keys, patient), headers)

    def _commit(self, transaction: bytes, headers: _Headers) -> None:
        headers = headers | {"Content-Type": _MEDIA_TYPE, "Prefer": "return=minimal"}
        answer = self.request(self.url, headers, transaction)
        with suppress(*_MALFORMED):  # a proxy's login page also comes with a 200
            response = json.loads(answer)
            statuses = {entry["response"]["status"][0] for entry in response["entry"]}
            if response["type"] == "transaction-response" and statuses == {"2"}:
                return
        detail = "The receiver did not confirm the transaction."
        raise DeliveryError("invalid_answer", detail, may_have_arrived=True)

    def _find_patient(self, given: References, headers: _Headers) -> str:
        """A reference to the one Patient with this identifier."""
        issuer, system = given.patient_issuer()
        system = system or self.patient_id_systems.get(issuer or "")
        base, _, query = str(self.url).partition("?")
        url = f"{base.rstrip('/')}/{patient_search(given.patient_id or '', system)}&{query}"
        answer = self.request(url.rstrip("&"), headers)
        try:
            found = [entry["resource"] for entry in json.loads(answer).get("entry", [])]
            patients = {each["id"]: each for each in found if _has_identifier(each, given, system)}
            born = [each.get("birthDate", "") for each in patients.values()]
            is_born_then = all((given.patient_birth_date or day).startswith(day) for day in born)
        except _MALFORMED:
            raise DeliveryError("invalid_answer", "The receiver sent no search result.") from None
        if len(patients) == 1 and is_born_then:
            return f"Patient/{min(patients)}"
        if len(patients) == 1:
            cause = "The server's Patient with this ID has another birth date."
        elif patients:
            cause = "The server has several Patients with this ID."
        else:
            cause = "The server has no Patient with this ID."
        if not system:
            cause += " Set `patient_id_systems`, or give the job a `patient_id_system` and sign it."
        # A patient who is missing may only be late: an emergency is often registered afterwards.
        raise DeliveryError("unknown_patient", cause, is_final=bool(patients))

    def _headers(self) -> _Headers:
        token = self._new_token() if self.token_url else read_secret(self.token, self.token_file)
        return {"Accept": _MEDIA_TYPE} | ({"Authorization": f"Bearer {token}"} if token else {})

    def _new_token(self) -> str:
        """By OAuth 2.0's client credentials grant. Each message has its own, so none expires."""
        from oauthlib.oauth2 import BackendApplicationClient, OAuth2Error

        client = BackendApplicationClient(self.client_id or "")
        login = (self.client_id or "", read_secret(self.client_secret, self.client_secret_file))
        basic = base64.b64encode(":".join(map(quote_plus, login)).encode()).decode()
        form = "application/x-www-form-urlencoded"
        headers = {"Authorization": f"Basic {basic}", "Content-Type": form}
        body = client.prepare_request_body(scope=self.scope).encode()
        try:
            answer = self.request(self.token_url, headers, body)
            token = client.parse_request_body_response(answer.decode())["access_token"]
            return read_secret(SecretStr(token), None)
        except DeliveryError as error:  # the report is not at fault, so it is tried again
            detail = f"No token from token_url. {error.detail}"
            raise DeliveryError("no_token", detail, retry_after_s=error.retry_after_s) from error
        except (OAuth2Error, *_MALFORMED):
            raise DeliveryError("no_token", "The answer from token_url holds no token.") from None

    def _reason(self, answer: bytes) -> str:
        with suppress(*_MALFORMED):
            if "error" in (document := json.loads(answer)):  # OAuth's
                return str(document["error"])
            issue = document["issue"][0]  # of an OperationOutcome
            return str(issue.get("diagnostics") or issue["details"]["text"])
        return ""

    @model_validator(mode="after")
    def _check_login(self) -> Self:
        token = read_secret(self.token, self.token_file)
        secret = read_secret(self.client_secret, self.client_secret_file)
        oauth = (self.token_url, self.client_id, secret)
        if any([*oauth, self.scope]) and (token or not all(oauth)):
            raise ValueError("Give either a token, or token_url, client_id and a client secret")
        if self.token_url and self.token_url.scheme != self.url.scheme:
            raise ValueError("Give url and token_url the same scheme")
        return self


def _has_identifier(resource: dict[str, Any], given: References, system: str | None) -> bool:
    """Checked here too, because servers may ignore a search parameter, or the case of letters."""
    if resource["resourceType"] != "Patient" or resource.get("active") is False:
        return False
    for each in resource.get("identifier", []):
        issuers = {each.get("assigner", {}).get("display"), given.patient_id_authority} - {None}
        is_same = (each.get("value"), each.get("system")) == (given.patient_id, system)
        if is_same and (system or len(issuers) < 2):
            return True
    return False
