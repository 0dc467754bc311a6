"""Read a report's language from gettext catalogues: the bundled one, and the user's own over it."""

import gettext
import io
import re
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from pathlib import Path

from babel import Locale, UnknownLocaleError, numbers
from babel.messages import Catalog, Message, pofile

from riskset.config.place import Place
from riskset.errors import InputError, listing
from riskset.language import CASES, CONTEXT, ENGLISH, SLOT, Language
from riskset.system.steps import log

FOLDER = Path(__file__).parent
COMPLETE = "es"  # a test holds this catalogue to the messages of the code, so it is also the list of them


def bundled_languages() -> list[str]:
    return sorted(["en", *(path.stem for path in FOLDER.glob("*.po"))])


def load_language(name: str, own: str | None, place: Place | None = None) -> Language:
    """`own` is the path of a user's catalogue, and `place` that of the `report` key."""
    locale = _locale(name, place and place / "language")
    if not own and locale.language not in bundled_languages():
        raise InputError(
            f"riskset has no words in {locale.english_name}, only in {listing(bundled_languages())}.",
            f"Start a catalogue with `riskset words {name} > words.po`, translate it, and name it in `report.words`.",
            place=place and place / "language",
        )
    catalogue = _bundled(locale.language) or Catalog(locale)
    messages = {key: forms for key, forms, _ in _translated(catalogue)}
    if own:
        messages |= _own_messages(Path(own), catalogue.num_plurals, place and place / "words")
    shown = Locale.parse(ENGLISH.locale) if str(locale) == "en" else locale
    return Language(
        tag=str(locale).replace("_", "-"),
        locale=str(shown),
        decimal=numbers.get_decimal_symbol(shown),
        group=numbers.get_group_symbol(shown),
        percent=re.sub(r"[#,0]+", "{}", shown.percent_formats[None].pattern.split(";")[0]),
        messages=messages,
        form_for=gettext.c2py(catalogue.plural_expr),
    )


def check_language(name: str, own: str | None, place: Place) -> None:
    """Warn of what a user's catalogue lacks, and of entries that no report asks for, as after a change of wording."""
    language = load_language(name, own, place)
    if not own:
        return
    known = [_key(message) for message in _bundled(COMPLETE) or () if message.id]
    lacking = [] if language.tag.partition("-")[0] == "en" else [key for key in known if key not in language.messages]
    unknown = [key for key, _, _ in _translated(_read(Path(own), None)) if key not in known]
    for keys, what in ((lacking, "Messages with no translation stay in English"), (unknown, "Entries are not used")):
        if keys:
            first = keys[0].rpartition(CONTEXT)[2]
            log.warning("%s: %s: %d, such as “%s”. `riskset words` lists every message.", own, what, len(keys), first)


def catalogue_to_edit(name: str) -> str:
    """Every message, with its translation where we have one."""
    locale = _locale(name, None)
    catalogue = _bundled(locale.language)
    if catalogue is None:
        catalogue = Catalog(locale, header_comment=f"# The words of a riskset report, in {locale.english_name}.")
        for message in list(_bundled(COMPLETE) or ())[1:]:
            empty = ("",) * catalogue.num_plurals if message.pluralizable else ""
            catalogue.add(message.id, empty, auto_comments=message.auto_comments, context=message.context)
    return written(catalogue)


def written(catalogue: Catalog) -> str:
    """With only the headers that say something, and a line for each text."""
    for message in catalogue:
        message.flags.clear()
    entries = io.BytesIO()
    pofile.write_po(entries, catalogue, width=0, no_location=True, omit_header=True)
    headers = {
        "Language": catalogue.locale_identifier,
        "Content-Type": "text/plain; charset=utf-8",
        "Plural-Forms": catalogue.plural_forms,
    }
    lines = [catalogue.header_comment, 'msgid ""', 'msgstr ""', *(f'"{k}: {v}\\n"' for k, v in headers.items())]
    return "\n".join([*lines, "", entries.getvalue().decode().rstrip()])


def _locale(name: str, place: Place | None) -> Locale:
    try:
        return Locale.parse(name.replace("-", "_"))
    except (UnknownLocaleError, ValueError):
        remedy = "Give a language's code, with its country if you like: en, es, es-MX or de."
        raise InputError(f"'{name}' is not a known language.", remedy, place=place) from None


@cache
def _bundled(language: str) -> Catalog | None:
    path = FOLDER / f"{language}.po"
    return _read(path, None) if path.exists() else None


def _read(path: Path, place: Place | None) -> Catalog:
    remedy = "Give a gettext catalogue in UTF-8, such as `riskset words` prints, by its path from the config's folder."
    try:
        return _parsed(path.read_text("utf-8-sig"))
    except pofile.PoFileError as error:
        raise InputError("this line is no part of a catalogue.", remedy, place=f"{path}:{error.lineno + 1}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.", remedy, place=place) from None
    except (ValueError, LookupError):
        raise InputError(f"{path} is not a catalogue in UTF-8.", remedy, place=place) from None


@lru_cache(maxsize=2)
def _parsed(text: str) -> Catalog:
    """Each report of `for_each` asks for the same one. It is kept by its text, as a notebook's user may edit it."""
    return pofile.read_po(io.StringIO(text), abort_invalid=True)


def _key(message: Message) -> str:
    return (message.context + CONTEXT if message.context else "") + _forms(message.id)[0]


def _forms(text: str | Sequence[str] | None) -> tuple[str, ...]:
    return (text or "",) if isinstance(text, str | None) else tuple(text)


def _translated(catalogue: Catalog) -> Iterator[tuple[str, tuple[str, ...], Message]]:
    for message in catalogue:
        if message.id and not message.fuzzy and any(forms := _forms(message.string)):
            yield _key(message), forms, message


def _own_messages(path: Path, plurals: int, place: Place | None) -> dict[str, tuple[str, ...]]:
    known = {_key(message): message for message in _bundled(COMPLETE) or ()}
    messages = {}
    for key, forms, message in _translated(_read(path, place)):
        if key in known:
            if fault := fault_in(forms, _forms(known[key].id), plurals):
                raise InputError(*fault, place=f"{path}:{message.lineno}")
            messages[key] = forms
    return messages


def fault_in(forms: Sequence[str], english: Sequence[str], plurals: int) -> tuple[str, str] | None:
    """What is wrong with a translation, and the remedy. One that drops a slot would drop a result."""
    wanted = plurals if len(english) > 1 else 1
    if len(forms) != wanted or not all(forms):
        return f"this entry needs {wanted} translated forms.", "Copy it from `riskset words`, and fill in each msgstr."
    slots = dict(SLOT.findall(english[-1]))
    needed = set(slots).intersection(*(dict(SLOT.findall(text)) for text in english))
    for text in forms:
        found = SLOT.findall(text)
        if not needed <= {name for name, _ in found} <= set(slots):
            names = listing(f"{{{name}}}" for name in slots) if slots else "none"
            return "this translation has other slots than the English.", f"Give it these, untranslated: {names}."
        for name, form in found:
            if form != slots[name] and not (form in ("", *CASES) and slots[name] in ("", *CASES)):
                remedy = "Keep a number's slot as it is. One for words may end in :capital or :running."
                return f"the slot {{{name}}} has another format than in the English.", remedy
    return None
