"""The command line. Each command imports what it needs, so that `--help` and small jobs start at once."""

import atexit
import functools
import gc
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from riskset.cli.logs import close_log, close_progress, printable, show_log
from riskset.errors import CheckFailed, EnvironmentFailure, Error, InputError, listing
from riskset.run.options import DEFAULT_FORMATS, FORMATS, Options, formats_named
from riskset.system.memory import is_lack_of_memory, out_of_memory, supervise
from riskset.system.signals import Stop, log_stop
from riskset.system.steps import log

if TYPE_CHECKING:
    from riskset.config.model import Config

PATH = click.Path(path_type=Path, readable=False)
THREAD_VARIABLES = ("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

Command = Callable[..., None]


def _logged(command: Command) -> Command:
    @click.option("-q", "--quiet", is_flag=True, help="Print errors only.")
    @click.option("-v", "--verbose", is_flag=True, help="Also print each step, with its time.")
    @click.option(
        "--log-format", type=click.Choice(["text", "json"]), default="text", help="json: one object on each line."
    )
    @functools.wraps(command)
    def with_log(*args: Any, quiet: bool, verbose: bool, log_format: str, **options: Any) -> None:
        show_log(quiet=quiet, verbose=verbose, as_json=log_format == "json")
        if quiet and verbose:
            raise InputError("--quiet and --verbose contradict each other.", "Give one of them.")
        try:
            command(*args, **options)
        except KeyboardInterrupt:
            raise click.Abort from None  # or click would print an empty line, which is no JSON

    return with_log


_set_option = click.option(
    "--set", "settings", multiple=True, metavar="NAME=VALUE", help="Override a param. Repeatable."
)
_format_option = click.option(
    "--format",
    "formats",
    multiple=True,
    metavar="LIST",
    help=f"Any of {','.join(FORMATS)}.  [default: {','.join(DEFAULT_FORMATS)}]",
)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="riskset", message="riskset %(version)s")
def commands() -> None:
    """Survival reports from a YAML config and follow-up tables of any size. Try: riskset example

    Exit status: 0 done; 1 the environment failed; 2 the command, config or data is wrong; 3 a check did not hold.
    """


@commands.command()
@click.argument("config", type=PATH)
@click.option("--out", type=PATH, metavar="DIR", help="The output folder.  [default: out/<config's name>]")
@_format_option
@_set_option
@click.option("--only", multiple=True, metavar="ANALYSIS", help="Run just this analysis; needs --out. Repeatable.")
@click.option("--previous", type=PATH, metavar="DIR", help="Report the changes since this output folder.")
@_logged
@click.pass_obj
def run(
    stop: Stop,
    config: Path,
    out: Path | None,
    formats: tuple[str, ...],
    settings: tuple[str, ...],
    only: tuple[str, ...],
    previous: Path | None,
) -> None:
    """Run a config, and publish its report and tables."""

    if only and out is None:
        remedy = "Add --out with a folder of its own, so that a part cannot replace the full report."
        raise InputError("this needs --out.", remedy, place="--only")
    options = Options(
        out or Path("out", config.stem), formats_named(formats, "--format"), tuple(dict.fromkeys(only)), previous
    )
    _publish(_load(config, settings), options, stop)


@commands.command()
@click.argument("config", type=PATH)
@_set_option
@click.option("--sql", is_flag=True, help="Print the SQL that a run would send.")
@_logged
def check(config: Path, settings: tuple[str, ...], sql: bool) -> None:
    """Check a config and its sources' columns, without computing."""
    from riskset.run import flow

    statements = flow.check(_load(config, settings))
    if sql:
        _print("\n\n".join(f"-- {' '.join(name.split())}\n{text.rstrip().rstrip(';')};" for name, text in statements))
    log.info("%s is valid.", config, extra={"event": "done"})


@commands.command()
@click.argument("name", default="lymphoma")
@click.option("--out", type=PATH, metavar="DIR", help="Where to copy it.  [default: riskset-<NAME>]")
@_format_option
@click.option("--list", "list_them", is_flag=True, help="Name the examples.")
@_logged
@click.pass_obj
def example(stop: Stop, name: str, out: Path | None, formats: tuple[str, ...], list_them: bool) -> None:
    """Copy a bundled config with its data, and run it.

    NAME is lymphoma unless given. The report goes to DIR/out/NAME.
    """
    from riskset.cli.examples import copy_example, descriptions

    if list_them:
        examples = descriptions()
        _print("\n".join(f"{key:{max(map(len, examples))}}  {text}" for key, text in examples.items()))
        return
    chosen = formats_named(formats, "--format")
    config = copy_example(name, out or Path(f"riskset-{name}"))
    log.info("The example's config is %s", config)
    _publish(_load(config, ()), Options(config.parent / "out" / config.stem, chosen), stop)


@commands.command()
@click.argument("datafile", type=PATH)
@_logged
def init(datafile: Path) -> None:
    """Print a starter config, guessed from a data file's columns."""
    from riskset.cli.starter import starter_config

    _print(starter_config(datafile).rstrip("\n"))


@commands.command()
@click.argument("old", type=PATH)
@click.argument("new", type=PATH)
@click.option("--top", type=click.IntRange(0), default=20, show_default=True, help="How many moves to list.")
@_logged
def diff(old: Path, new: Path, top: int) -> None:
    """Say what changed between two output folders, and why."""
    from riskset.publish.diff_text import diff_folders

    lines, found = diff_folders(old, new, top)
    if found:
        _print(printable("\n".join(lines)))
        sys.exit(CheckFailed.exit_status)
    for remark in lines:
        log.info("%s", remark)


@commands.command()
@click.argument("folder", metavar="DIR", type=PATH)
@_logged
def verify(folder: Path) -> None:
    """Check an output folder against its manifest."""
    from riskset.publish.verify import verify_folder

    files = verify_folder(folder)
    log.info("%s is whole: its %s files match the manifest.", folder, f"{files:,}", extra={"event": "done"})


@commands.command()
def schema() -> None:
    """Print the JSON Schema of a config, for editors."""
    import json

    from riskset.analyses import NAMES, settings_of
    from riskset.config.schema import json_schema

    _print(json.dumps(json_schema({name: settings_of(name) for name in NAMES}), indent=2))


@commands.command()
@click.argument("language", default="en")
def words(language: str) -> None:
    """Print a gettext catalogue of the report's words, to translate into LANGUAGE or to reword."""
    from riskset.report.languages import catalogue_to_edit

    _print(catalogue_to_edit(language))


def _load(path: Path, settings: tuple[str, ...]) -> "Config":
    from riskset.config.secrets import without_secrets
    from riskset.run import flow

    params = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals:
            found = f"'{without_secrets(setting)}' has no value."
            raise InputError(found, "Write NAME=VALUE, as in min_age=15.", place="--set")
        params[name.strip()] = value
    # These libraries size their thread pools when they are imported, which checking the config may already do.
    if threads := flow.threads_asked(path, params):
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(threads)))
    return flow.load(path, params)


def _publish(config: "Config", options: Options, stop: Stop) -> None:
    from riskset.run import flow

    assert options.out
    flow.execute(config, options, stop=stop)
    names = ["index.html", "report.html", "report.pdf", "report.docx", "figures", "tables.xlsx", "tables"]
    written = [options.out / name for name in names if (options.out / name).exists()]
    log.info("Wrote %s", listing(written), extra={"event": "done", "out": str(options.out)})


def _print(text: str) -> None:
    """In UTF-8 whatever the locale, as this is often sent to a file that riskset will read."""
    close_progress()
    click.echo(text.encode("utf-8", "replace"))


def main() -> NoReturn:
    # Imports and typesetting make many objects and little garbage. Sparing the collector saves a fifth of a small run.
    gc.set_threshold(500_000)
    # riskset has no use for pydantic's plugins or for BLAS's threads, and finding and starting them takes time.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    stop = Stop()
    show_log(quiet=True)
    try:
        if (status := supervise()) is not None:
            sys.exit(status)
        stop.listen()
        commands.main(prog_name="riskset", obj=stop, standalone_mode=False)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except SystemExit:
        raise
    except BaseException as error:  # a panic in polars is no Exception
        stop.ignore()
        sys.exit(_report(error, stop))
    finally:
        close_log()
        gc.freeze()  # or the interpreter would go through them all once more on its way out
    sys.exit(0)


def program() -> NoReturn:
    """`main` as a whole process, which need not wait while Python and the native libraries free their memory."""
    # CPython maps and unmaps a piece of its stack whenever a call crosses the end of one, which imports do thousands of
    # times. A frame this large gets a piece with room for all the calls below it.
    main.__code__ = main.__code__.replace(co_stacksize=70_000)
    try:
        main()
    except SystemExit as end:
        if end.code:
            raise
    atexit._run_exitfuncs()
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    os._exit(0)


def _report(error: BaseException, stop: Stop) -> int:
    """Log why a command failed, and return its exit status."""
    # After a signal, the exception is whatever the interrupted library made of it.
    if stop.received or isinstance(error, KeyboardInterrupt | click.Abort):
        return log_stop(stop.received or signal.SIGINT)
    if is_lack_of_memory(error):
        error = out_of_memory()
    elif isinstance(error, OSError) and error.errno:
        error = EnvironmentFailure(f"{error.strerror}.", place=error.filename)
    if isinstance(error, Error):
        log.error("%s", error, extra={"event": "failed", "exit_status": error.exit_status, "place": error.place})
        return error.exit_status
    message = "riskset failed in a way that it should not. Please report this, with the lines below."
    log.error(message, exc_info=error, extra={"event": "failed", "exit_status": 1})
    return 1
