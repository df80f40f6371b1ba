"""`bayes-resight run`: a command and its options, kept in a TOML file."""

import tomllib
from collections.abc import Mapping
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
    details: shared.Details = False,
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
    overrides: dict[str, Any] = {"format": style, "method": method, "level": level, "seed": seed}
    if details:
        overrides["details"] = True
    if out is not None:
        overrides["out"] = str(out.absolute())
    root: Any = context.find_root().command
    text, _ = text_files.decode(str(file), text_files.read_bytes(file), None)
    try:
        table = {key.replace("-", "_"): value for key, value in tomllib.loads(text).items()}
        _require_command_and_data(table, root.commands)
        name, data = table.pop("command"), table.pop("data")
        table |= {key: value for key, value in overrides.items() if value is not None}
        command = root.commands[name]
        flags = _flags(command)
        arguments = []
        for key, value in table.items():
            require_choice("key", key, flags)
            arguments += _arguments(key, value, flags[key], file.parent)
        parsed = _parsed(command, name, [*arguments, "--", _source(data, file.parent)])
    except (tomllib.TOMLDecodeError, DataError) as cause:
        raise DataError(f"{file}: {str(cause).rstrip('.')}.") from None
    with parsed:
        command.invoke(parsed)


def _require_command_and_data(table: Mapping[str, Any], commands: Mapping[str, Any]) -> None:
    for needed in ("command", "data"):
        if isinstance(table.get(needed), str):
            continue
        # It may only be misspelt, which the list of known keys will show.
        known = ["command", "data", *(key for name in KINDS for key in _flags(commands[name]))]
        for key in table:
            require_choice("key", key, dict.fromkeys(known))
        raise DataError(f"it needs the key {needed}, with a value in quotes")
    require_choice("command", table["command"], KINDS)


def _flags(command: Any) -> dict[str, Any]:
    """A command's options, by their keys in a file."""
    options = (each for each in command.params if each.param_type_name == "option")
    return {each.opts[0].removeprefix("--").replace("-", "_"): each for each in options}


def _arguments(key: str, value: Any, flag: Any, folder: Path) -> list[str]:
    """One key of the file as it would be typed."""
    if flag.is_flag != isinstance(value, bool):
        raise DataError(f"{key} {'must' if flag.is_flag else 'cannot'} be true or false")
    if flag.is_flag:
        return list(flag.opts[:1] if value else flag.secondary_opts[:1])
    if isinstance(value, dict):
        texts = [f"{ours}={theirs}" for ours, theirs in value.items()]
    elif isinstance(value, list):
        texts = [str(each) for each in value]
    else:
        texts = [str(value)]
    if not flag.multiple:
        texts = [",".join(texts)]
    if key in _PATHS:
        texts = [_beside(folder, text) for text in texts]
    return [f"{flag.opts[0]}={text}" for text in texts]


def _source(data: str, folder: Path) -> str:
    """A file beside the analysis wins over a bundled set of the same name."""
    if data in datasets.names() and not (folder / data).is_file():
        return data
    return _beside(folder, data)


def _beside(folder: Path, path: str) -> str:
    return str(folder / Path(path).expanduser())


def _parsed(command: Any, name: str, arguments: list[str]) -> Any:
    try:
        return command.make_context(name, arguments)
    except Exception as cause:  # Typer does not export the class of its usage errors.
        if not hasattr(cause, "format_message"):
            raise
        raise DataError(cause.format_message()) from None
