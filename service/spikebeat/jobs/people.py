"""Who asks, whose jobs they share, and their role: keys, and the file SPIKEBEAT_PEOPLE."""

import hashlib
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import ConfigDict, Field, model_validator

from spikebeat.errors import SpikebeatError
from spikebeat.result.base import ONE_LINE, Frozen
from spikebeat.settings import Settings, load_table

Role = Literal["send", "review", "sign"]
ROLES: tuple[Role, ...] = get_args(Role)  # each may do all that the one before it may
SignIn = Literal["none", "key", "oidc"]
ANONYMOUS = "anonymous"  # owns every job of a service without keys
TEAM_NAME = r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}"
KEY = r"[A-Za-z0-9._~+/=-]{16,}"  # the characters of a bearer token in RFC 6750
NAME_CHARACTERS = 80

PersonName = Annotated[str, Field(max_length=NAME_CHARACTERS), ONE_LINE]
_Team = Annotated[str, Field(pattern=f"^{TEAM_NAME}$")]
_Owner = Annotated[str, Field(pattern=f"^([0-9a-f]{{32}}|{ANONYMOUS})$")]


@dataclass(frozen=True, kw_only=True)
class Caller:
    id: str  # tells two of one name apart, and gives no secret away
    owner: str  # of the jobs that they send
    taken_over: tuple[str, ...] = ()  # further owners, whose jobs their team has
    name: str | None = None
    team: str | None = None
    role: Role = "sign"
    sign_in: SignIn = "key"
    staff_id: str | None = None  # by which the hospital knows the holder of a key

    @classmethod
    def of_team(cls, team: str, *, name: str, role: Role = "send") -> Self:
        return cls(id=name, owner=f"team-{team}", name=name, team=team, role=role)

    @property
    def actor(self) -> tuple[str, str]:
        """Their name and id in the audit trail."""
        return self.name or self.id, self.id

    @property
    def owners(self) -> tuple[str, ...]:
        return self.owner, *self.taken_over

    @property
    def signer_id(self) -> str | None:
        return self.id if self.sign_in == "oidc" else self.staff_id

    def has_role(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


class _Table(Frozen):
    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True)


class _NamedKey(_Table):
    key: str = Field(pattern=f"^{KEY}$", repr=False)
    name: PersonName
    role: Role
    team: _Team | None = None
    id: Annotated[str, Field(max_length=64), ONE_LINE] | None = None


class _Group(_Table):
    group: str
    role: Role
    team: _Team


class People(_Table):
    keys: tuple[_NamedKey, ...] = ()
    groups: tuple[_Group, ...] = ()
    takes_over: dict[_Team, list[_Owner]] = Field(default_factory=dict)

    @classmethod
    def load(cls, path: Path | None) -> Self:
        return load_table(cls, path, "SPIKEBEAT_PEOPLE")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len({each.key for each in self.keys}) < len(self.keys):
            raise ValueError("A key stands twice. Give each person their own")
        if unknown := self.takes_over.keys() - self.teams:
            raise ValueError(f"`takes_over` names {min(unknown)}, which has no key and no group")
        owners = [owner for team in self.teams for owner in self._taken_over(team)]
        if len(set(owners)) < len(owners):
            raise ValueError("Two teams take over the same jobs")
        return self

    @property
    def teams(self) -> set[str]:
        return {key.team for key in self.keys if key.team} | {group.team for group in self.groups}

    def key_holders(self) -> dict[str, Caller]:
        return {
            each.key: self._member(
                replace(key_holder(each.key), name=each.name, staff_id=each.id), each
            )
            for each in self.keys
        }

    def group_member(self, person: Caller, groups: Collection[str]) -> Caller | None:
        """In the team of the first of their groups in the file, with their highest role there."""
        own = [each for each in self.groups if each.group in groups]
        if not own:
            return None
        in_team = (each for each in own if each.team == own[0].team)
        return self._member(person, max(in_team, key=lambda each: ROLES.index(each.role)))

    def team_of(self, owner: str) -> str | None:
        """Which team has the jobs of this owner now."""
        return next((team for team in self.teams if owner in self._owners(team)), None)

    def sharing_with(self, owner: str) -> tuple[str, ...]:
        """The owners whose jobs are in one worklist with this one's."""
        return self._owners(team) if (team := self.team_of(owner)) else (owner,)

    def _owners(self, team: str) -> tuple[str, ...]:
        return Caller.of_team(team, name="").owner, *self._taken_over(team)

    def _member(self, person: Caller, entry: _NamedKey | _Group) -> Caller:
        owners = self._owners(entry.team) if entry.team else (person.owner,)
        return replace(
            person, owner=owners[0], taken_over=owners[1:], team=entry.team, role=entry.role
        )

    def _taken_over(self, team: str) -> tuple[str, ...]:
        """A key that joins a team brings its earlier jobs along."""
        brought = (key_holder(each.key).owner for each in self.keys if each.team == team)
        return tuple(dict.fromkeys([*brought, *self.takes_over.get(team, [])]))


def key_holder(key: str) -> Caller:
    """Under names that do not give the key away."""
    digest = hashlib.sha256(key.encode()).hexdigest()
    return Caller(id=f"key {digest[:8]}", owner=digest[:32])


class Keys:
    def __init__(self, settings: Settings) -> None:
        plain: list[str] = []
        if settings.api_keys is not None:
            listed = settings.api_keys.get_secret_value().replace(",", "\n")
            plain += _keys_in(listed, "SPIKEBEAT_API_KEYS", "with commas between")
        if (path := settings.api_keys_file) is not None:
            try:
                text = path.read_text(encoding="utf-8-sig", errors="replace")
            except OSError as error:
                raise SpikebeatError(
                    "invalid_setting",
                    f"Cannot read the keys in {path}: {error.strerror}. "
                    "Check SPIKEBEAT_API_KEYS_FILE.",
                ) from error
            plain += _keys_in(text, str(path), "each alone on a line")
        self.people = People.load(settings.people)
        holders = {key: key_holder(key) for key in plain} | self.people.key_holders()
        self._holders = {_digest(key): holder for key, holder in holders.items()}
        if settings.people and not (holders or settings.oidc_issuer):  # it would be open to all
            raise SpikebeatError(
                "invalid_setting",
                f"SPIKEBEAT_PEOPLE ({settings.people}) lets nobody in. Add [[keys]] to it, or set "
                "SPIKEBEAT_OIDC_ISSUER.",
            )

    def __bool__(self) -> bool:
        return bool(self._holders)

    def holder(self, offered: str) -> Caller | None:
        """None for a wrong key."""
        return self._holders.get(_digest(offered))  # by its hash, so the time taken tells nothing


def _keys_in(text: str, source: str, layout: str) -> list[str]:
    """A line is taken whole, or a long label before a key would be a key too."""
    keys = [line for line in map(str.strip, text.splitlines()) if line and line[0] != "#"]
    # An empty secret must not open the service.
    if not keys or not all(re.fullmatch(KEY, key) for key in keys):
        raise SpikebeatError(
            "invalid_setting",
            f"{source} must hold one or more keys, {layout}. A key has at least 16 letters, "
            "digits or characters of ._~+/=-. Make one with: openssl rand -hex 32",
        )
    return keys


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode()).digest()
