"""Guess which column says whether the event happened, and how it is coded."""

import re
from collections.abc import Sequence

from riskset.cli.starter.profile import ColumnProfile, best_of, sql_name
from riskset.errors import listing
from riskset.frozen import frozen
from riskset.sources.cells.census import quoted
from riskset.statements.quoting import literal
from riskset.statements.types import ColumnType

DEATH = r"death\w*|died|dead|deceased|dod|dth\w*|tod\w*"
OVERALL = r"os|overall"
EVENT_NAMES = r"\w*(?:event|dead|death|died|deceased|status)\w*|vital|fustat|tod|verstorben|décès|deces"
CENSORED_NAMES = r"cens\w*|cnsr|alive"
VAGUE_NAMES = r"outcome|relapse\w*|recur\w*|progress\w*|fail\w*|cause|delta|stat|os|pfs|dfs|d|e"
OTHER_NAMES = r"marital|smok\w*|performance|ecog|er|pr|her|meno\w*|nod\w*|employ\w*|insur\w*"
HAPPENED = (
    r"dead|death|died|deceased|event|relapsed?|failed|failure|cancer|recur\w*|progress\w*"
    r"|tot|verstorben|décédé|muerto|^d$"
)
CENSORED = r"alive|living|censored|censor|lost|withdr[ae]wn?|emigrated|lebt|lebend|vivant|vivo|no|not|none|^[ac]$"
UNKNOWN = r"unknown|not known|not stated|not reported|missing|unbekannt|inconnu|na|n/a|null|[.?-]"
PLAIN_CODES = {"0", "1", "true", "false", "yes", "no"}


@frozen
class EventGuess:
    setting: str  # for the config; empty if it cannot be told, and `reason` is then advice
    reason: str
    known: str = "true"  # SQL: the row has an event code
    profile: ColumnProfile | None = None


def guess_event(profiles: Sequence[ColumnProfile]) -> EventGuess | None:
    def rank(profile: ColumnProfile) -> tuple[bool, int, bool]:
        named = 2 * profile.says(f"{EVENT_NAMES}|{CENSORED_NAMES}") or profile.says(VAGUE_NAMES)
        worded = any(_means(text, "dead|died|deceased|alive|censor(ed)?") for text in _meanings(profile).values())
        is_death = profile.says(f"{DEATH}|{OVERALL}|vital") and not profile.says("cause|reason|place")
        is_usual = is_death or profile.name_words in ("status", "event")
        named += 2 * worded + (named and is_usual) - 2 * profile.says(OTHER_NAMES)
        return profile.name_words == "cnsr", named, len(profile.levels) == 2

    coded = [each for each in profiles if each.levels and not each.type.is_date and not _is_length(each)]
    best = best_of([each for each in coded if _coding(each)], rank)
    if not best or rank(best[0])[1] <= 0:
        return _only_flag(profiles)
    if len(best) > 1:
        return EventGuess("", f"a condition on one of {listing(quoted(each.name) for each in best)}")
    return _coding(best[0])


def _is_length(profile: ColumnProfile) -> bool:
    """Such as days_to_death, which in a small file has as few values as a code."""
    return profile.type.is_number and profile.says(r"time|days|months|years|age") and (profile.most or 0) > 2


def _only_flag(profiles: Sequence[ColumnProfile]) -> EventGuess | None:
    """A column of 0 and 1, where the file holds nothing else but the follow-up."""
    others = [each for each in profiles if not each.is_id and not each.type.is_date]
    flags = [each for each in others if len(each.levels) == 2 and {*map(str.lower, each.levels)} <= PLAIN_CODES]
    is_alone = len(flags) == 1 and len(others) <= 2 and not flags[0].says(r"sex|gender|(fe)?male|arm|group|tr[ea]*t\w*")
    return _coding(flags[0]) if is_alone else None


def _coding(profile: ColumnProfile) -> EventGuess | None:
    is_text = profile.column.type == ColumnType.TEXT
    if not is_text and not all(re.fullmatch(r"-?\d+|true|false", level) for level in profile.levels):
        return None
    spelt = {level: literal(level) if is_text else level for level in profile.levels}
    shown = f"{quoted(profile.name)} holds {listing(map(quoted, spelt) if is_text else spelt, 12)}"
    meanings = _meanings(profile)
    value = sql_name(profile.name)
    for level in [level for level, text in meanings.items() if re.fullmatch(UNKNOWN, text, re.I)]:
        value = f"nullif({value}, {spelt[level]})"
        del meanings[level]
    inverted = profile.says(CENSORED_NAMES) and not profile.says("event|dead|death|died")
    if (events := _event_levels(meanings, inverted=inverted, ordered=not is_text)) is None:
        return None
    if _is_doubtful(profile, meanings, events):
        example = f"{value} = {spelt[(events or [*spelt])[0]]}"
        return EventGuess("", f"{shown}. Say which is the event, as in {example}", profile=profile)
    if len(events) == len(meanings) and profile.empty:
        return EventGuess(f"{value} is not null", f"{shown}; an empty cell counts as censored", "true", profile)
    chosen = ", ".join(spelt[level] for level in events)
    setting = f"{value} in ({chosen})" if len(events) > 1 else f"{value} = {chosen}"
    if not inverted and all(level.lower() in PLAIN_CODES for level in spelt) and all(map(_is_yes, events)):
        setting = profile.name if len(meanings) == len(spelt) else setting
    if not events:
        setting = setting if setting == profile.name else f"{value} is null"
    counted = listing(quoted(meanings[level]) if is_text or meanings[level] != level else level for level in events)
    reason = f"{shown}; {counted or 'none'} {'count' if events[1:] else 'counts'} as the event"
    if events[1:] and not is_text and not profile.column.value_labels:
        reason += ". CHECK THIS: one of them may be another outcome, such as a transplant"
    return EventGuess(setting, reason, f"{value} is not null", profile)


def _is_doubtful(profile: ColumnProfile, meanings: dict[str, str], events: Sequence[str]) -> bool:
    texts = [meanings[level] for level in events]
    if profile.name_words in ("cens", "censor"):  # 1 means censored in some data sets, and an event in others
        return all(_is_yes(text) or _is_no(text) for text in meanings.values())
    if not events:
        return profile.empty > 0 or not profile.says(EVENT_NAMES)
    if len(events) < 2 or profile.says("cause"):
        return False
    if all(re.fullmatch(r"-?\d+", text) for text in texts):
        return sorted(meanings.values()) != [str(code) for code in range(len(meanings))]
    return not all(_means(text, HAPPENED) for text in texts)


def _event_levels(meanings: dict[str, str], *, inverted: bool, ordered: bool) -> list[str] | None:
    """From their labels if they have any, and otherwise from the usual codes."""
    levels = list(meanings)
    worded = {level: text for level, text in meanings.items() if not _is_yes(text) and not _is_no(text)}
    if censored := [level for level, text in worded.items() if _means(text, CENSORED)]:
        return [level for level in levels if level not in censored]
    if noes := [level for level in levels if _is_no(meanings[level])]:
        return noes if inverted else [level for level in levels if level not in noes]
    if any(_means(text, HAPPENED) for text in worded.values()) or (levels and not worded):
        if inverted and not worded:
            return None
        # Codes 1 and 2 with only the second labelled 'dead'.
        return [level for level in levels if not (ordered and meanings[level] == level and worded)]
    return levels[1:] if ordered and len(levels) > 1 else None


def _is_yes(text: str) -> bool:
    return text.lower() in ("1", "true", "yes", "y", "t", "ja", "j", "oui", "si", "sí")


def _is_no(text: str) -> bool:
    return text.lower() in ("0", "false", "no", "n", "f", "nein", "nee", "non")


def _meanings(profile: ColumnProfile) -> dict[str, str]:
    return {level: profile.column.value_labels.get(level, level) for level in profile.levels}


def _means(text: str, words: str) -> bool:
    return re.search(rf"\b(?:{words})\b", text.casefold()) is not None
