"""`sagwatch users`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from analytics.errors import InputError
from analytics.text import printable
from service.entry.cli.options import DEFAULT_DATA_DIR, DataDirOption, JsonOption
from service.entry.printing.terminal import print_json, print_table, remark

if TYPE_CHECKING:
    from service.core.store.accounts import Accounts

app = typer.Typer(
    name="users",
    help="The console's accounts, and the log of who did what. Changes apply at once to a running service."
    "\n\nExample: sagwatch users add ana --role operator",
    no_args_is_help=True,
)

_ROLES = "A viewer only reads. An operator also acknowledges alerts, and records findings and switchings."
_LOG_ROWS = 50

NameArgument = Annotated[str, typer.Argument(metavar="NAME", help="The account's name.", show_default=False)]


@app.command("add")
def add(
    name: NameArgument,
    role: Annotated[Literal["viewer", "operator"], typer.Option(help=_ROLES, show_default=False)],
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    as_json: JsonOption = False,
) -> None:
    """Add an account, and print its token. From the first one on, the console and API ask who is there.

    Example: sagwatch users add ana --role operator
    """
    from ingest.journal.writing import Journal

    # With a journal, the folder is one that `backup` and `query` take, also before the first `serve`.
    data_dir.mkdir(parents=True, exist_ok=True)
    Journal(data_dir).close()
    with _accounts(data_dir) as accounts:
        _print_token(name, role, accounts.add(name, role, _system_user()), as_json)


@app.command("list")
def list_accounts(data_dir: DataDirOption = DEFAULT_DATA_DIR, as_json: JsonOption = False) -> None:
    """List the accounts.

    Example: sagwatch users list
    """
    from analytics.instants import to_iso

    with _accounts(data_dir) as accounts:
        users = [
            {
                "name": one.name,
                "role": one.role,
                "added": to_iso(one.added_us),
                "password": one.chose_password,
            }
            for one in accounts.all()
        ]
    if as_json:
        print_json({"users": users})
    elif users:
        print_table("Accounts", ["name", "role", "added", "chose a password"], [[*u.values()] for u in users])
    else:
        print("There is no account.")


@app.command("remove")
def remove(
    name: NameArgument, data_dir: DataDirOption = DEFAULT_DATA_DIR, as_json: JsonOption = False
) -> None:
    """Remove an account. Its token and its sessions end at once; its records and its lines of the log stay.

    Example: sagwatch users remove ana
    """
    with _accounts(data_dir) as accounts:
        removed = accounts.remove(name, _system_user())
        if not accounts.all():
            remark(
                "No account is left. The console still asks who is there: add one, or use the shared token."
            )
    if as_json:
        print_json({"removed": removed.name})
    else:
        print(printable(f"Removed {removed.name}."))


@app.command("reset")
def reset(
    name: NameArgument,
    role: Annotated[Literal["viewer", "operator"] | None, typer.Option(help="Also change its role.")] = None,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    as_json: JsonOption = False,
) -> None:
    """Give an account a new token. Its old token, its password and its sessions end.

    Example: sagwatch users reset ana
    """
    with _accounts(data_dir) as accounts:
        account, token = accounts.reset(name, _system_user(), role)
    _print_token(account.name, account.role, token, as_json)


@app.command("log")
def log(
    limit: Annotated[
        int | None, typer.Option(min=1, max=10**9, help=f"The most rows: all with --json, else {_LOG_ROWS}.")
    ] = None,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    as_json: JsonOption = False,
) -> None:
    """Show who did what, the newest first.

    Example: sagwatch users log --limit 20
    """
    from service.outputs.console.documents import action_document

    with _accounts(data_dir) as accounts:
        actions = [
            action_document(one) for one in accounts.actions(limit or (None if as_json else _LOG_ROWS))
        ]
    if as_json:
        print_json({"actions": actions})
    else:
        headers = ["time", "by", "source", "kind", "network", "subject"]
        print_table("Who did what", headers, [[action[key] or None for key in headers] for action in actions])


def _accounts(data_dir: Path) -> "Accounts":
    from service.core.store.accounts import Accounts

    if not any(data_dir.glob("*.sqlite")):
        raise InputError(f"{data_dir} is not a data folder: give the --data-dir that `sagwatch serve` uses")
    return Accounts(data_dir)


def _system_user() -> str:
    import getpass

    try:
        return printable(getpass.getuser())
    except (KeyError, OSError, ImportError):  # a container may run under an id that has no name
        return ""


def _print_token(name: str, role: str, token: str, as_json: bool) -> None:
    if as_json:
        print_json({"name": name, "role": role, "token": token})
        return
    remark(f"The token of {name} ({role}) follows. It is shown only now.")
    remark("Sign in to the console with it and choose a password, or send it as a bearer token.")
    print(token)
