"""The keys of a guessed cohort. A key that cannot be guessed with confidence is left blank, which stops the run."""

from dataclasses import dataclass, field
from typing import NamedTuple

from riskset.cli.starter.events import EventGuess
from riskset.cli.starter.profile import ColumnProfile
from riskset.errors import listing
from riskset.sources.cells.census import quoted


class GuessedKey(NamedTuple):
    name: str
    value: str | list[str]
    remark: str


@dataclass
class CohortGuess:
    time: str  # SQL, in the cohort's unit; if a key is blank, of the likeliest columns
    keys: list[GuessedKey] = field(default_factory=list)
    checks: list[str] = field(default_factory=list)  # SQL that holds for a valid row
    used: list[ColumnProfile] = field(default_factory=list)
    where: str = "true"
    lacks_event: bool = False

    @property
    def has_blanks(self) -> bool:
        return not all(key.value for key in self.keys)

    def has(self, name: str) -> bool:
        return any(key.name == name for key in self.keys)

    def guess(self, name: str, value: str | list[str], why: str) -> None:
        self.keys.append(GuessedKey(name, value, f"guess: {why}"))

    def leave_blank(self, name: str, advice: str) -> None:
        self.keys.append(GuessedKey(name, "", f"FILL IN: {advice}"))

    def use(self, name: str, profile: ColumnProfile, why: str) -> None:
        self.guess(name, profile.name, why)
        self.used.append(profile)

    def use_one_of(self, name: str, candidates: list[ColumnProfile], why: str) -> None:
        if len(candidates) == 1:
            self.use(name, candidates[0], why)
        else:
            self.leave_blank(name, f"it could be one of {listing(quoted(each.name) for each in candidates)}")

    def use_event(self, event: EventGuess | None) -> None:
        if event is None:
            self.lacks_event = True
            self.leave_blank("event", "no column is named like one. Write a condition, or true if everybody had it")
        elif not event.setting:
            self.leave_blank("event", event.reason)
        else:
            self.guess("event", event.setting, event.reason)
            self.checks.append(event.known)
        self.used += [event.profile] if event and event.profile else []
