"""`bayes-resight run`: a command and its options, kept in a TOML file."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context

from bayes_resight.cli import options as shared
from bayes_resight.cli.options import option
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.tables import text_files
from bayes_resight.workflow import datasets
from bayes_resight.workflow.registry import KINDS

_PATHS = {"out"} | {
    each.name for kind in KINDS.values() for each in kind.reading_options if each.kind is Path
}


def run_file(
    context: Context,
    file: Annotated[Path, Argument(help="An analysis file, such as those in models/.")],
    style: Annotated[
        shared.Format | None, option("table, json or csv.", "Output", "--format", metavar="FORMAT")
    ] = None,
    out: shared.Out = None,
    method: Annotated[
        list[str] | None, option("Instead of the file's.", "Analysis", metavar="A,B")
    ] = None,
    level: Annotated[float | None, option("Instead of the file's.", "Analysis")] = None,
    seed: Annotated[
        int | None, option("Instead of the file's.", "Analysis", min=0, metavar="N")
    ] = None,
) -> None:
    """Run the analysis that a file describes. Its paths are relative to the file."""
    text = text_files.decode(str(file), text_files.read_bytes(file), None)[0]
    root: Any = context.find_root().command
    given = {
        "format": style,
        "out": out and str(out.absolute()),
        "method": method,
        "level": level,
        "seed": seed,
    }
    try:
        table = {key.replace("-", "_"): value for key, value in tomllib.loads(text).items()}
        keys = (_flags(root.commands[name]) for name in KINDS)
        every = dict.fromkeys(["command", "data", *(key for flags in keys for key in flags)])
        for key in ("command", "data"):
            if not isinstance(table.get(key), str):
                for other in table:
                    require_choice("key", other, every)
                raise DataError(f"it needs the key {key}, with a value in quotes")
        require_choice("command", table["command"], KINDS)
        command = root.commands[name := table.pop("command")]
        table |= {key: value for key, value in given.items() if value is not None}
        arguments = _arguments(table, _flags(command), file.parent)
        inner = _parsed(command, name, arguments)
    except (tomllib.TOMLDecodeError, DataError) as cause:
        raise DataError(f"{file}: {str(cause).rstrip('.')}.") from None
    with inner:
        command.invoke(inner)


def _flags(command: Any) -> dict[str, Any]:
    """A command's options, by their keys in a file."""
    options = (each for each in command.params if each.opts[0].startswith("--"))
    return {each.opts[0][2:].replace("-", "_"): each for each in options}


def _arguments(table: dict[str, Any], flags: dict[str, Any], folder: Path) -> list[str]:
    data, arguments = table.pop("data"), []
    for key, value in table.items():
        require_choice("key", key, flags)
        flag = flags[key]
        if flag.is_flag != isinstance(value, bool):
            raise DataError(f"{key} {'must' if flag.is_flag else 'cannot'} be true or false")
        if flag.is_flag:
            arguments += flag.opts[:1] if value else flag.secondary_opts[:1]
            continue
        values = [f"{k}={v}" for k, v in value.items()] if isinstance(value, dict) else value
        texts = list(map(str, values if isinstance(values, list) else [values]))
        for text in texts if flag.multiple else [",".join(texts)]:
            arguments.append(
                f"{flag.opts[0]}={folder / Path(text).expanduser() if key in _PATHS else text}"
            )
    is_bundled = data in datasets.names() and not (folder / data).is_file()
    return [*arguments, "--", data if is_bundled else str(folder / Path(data).expanduser())]


def _parsed(command: Any, name: str, arguments: list[str]) -> Any:
    try:
        return command.make_context(name, arguments)
    except Exception as cause:  # Typer does not export the class of its usage errors.
        if not hasattr(cause, "format_message"):
            raise
        raise DataError(cause.format_message()) from None
