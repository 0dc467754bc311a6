"""What riskset asks of a database that holds tables of its own."""

from collections.abc import Sequence
from typing import Protocol
from urllib.parse import unquote

from riskset.config.secrets import HIDDEN, secrets_in
from riskset.engines.base import Engine


class Warehouse(Engine, Protocol):
    def plain_columns(self, sql: str) -> Sequence[tuple[str, str]]:
        """Each column of a SELECT, with SQL that makes it behave as on DuckDB.

        Text then compares by its bytes and has no padding, and a timestamp is in UTC and has no zone.
        """
        ...


def without_secrets_of(url: str, message: str) -> str:
    """A driver's message, which may quote any part of the URL."""
    secrets = {form for secret in secrets_in(url) for form in (secret, unquote(secret), secret.strip("'")) if form}
    for secret in sorted(secrets, key=len, reverse=True):
        message = message.replace(secret, HIDDEN)
    return message
