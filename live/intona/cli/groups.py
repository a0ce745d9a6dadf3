"""Options that several commands take, declared once as the parameters of a function."""

import copy
import inspect
from collections.abc import Callable
from typing import Annotated, Any, get_args

from intona.cli.messages import warn_ignored

Command = Callable[..., Any]


def with_options(**groups: Command) -> Callable[[Command], Command]:
    """Put each group's options in the place of the command's parameter of that name.

    With `@with_options(config=analysis_config)`, the command line takes the parameters of
    `analysis_config`, and the command gets what that function returns as `config`.
    """

    def decorate(command: Command) -> Command:
        members = {name: _parameters(group) for name, group in groups.items()}
        own = [parameter for parameter in _parameters(command) if parameter.name not in groups]

        def run(**values: Any) -> Any:
            for name, group in groups.items():
                values[name] = group(**{member.name: values.pop(member.name) for member in members[name]})
            return command(**values)

        run.__doc__ = command.__doc__
        return _taking(run, own + [member for group in members.values() for member in group])

    return decorate


def ignoring(group: Command, where: str, *names: str) -> Command:
    """The group for a command that has no use for some of its options: they leave `--help`, and warn.

    `@with_options(config=ignoring(analysis_config, "in karaoke", "tuning", "scale"))`
    """
    parameters = {parameter.name: parameter for parameter in _parameters(group)}
    flags = {}
    for name in names:
        kind, option = get_args(parameters[name].annotation)
        flags[name] = option.default if isinstance(option.default, str) else "--" + name.replace("_", "-")
        hidden = copy.copy(option)
        hidden.hidden = True
        parameters[name] = parameters[name].replace(annotation=Annotated[kind, hidden])

    def run(**values: Any) -> Any:
        given = {flag: values.pop(name) != parameters[name].default for name, flag in flags.items()}
        warn_ignored(dict(given), where)
        return group(**values)

    return _taking(run, list(parameters.values()))


def _taking(function: Command, parameters: list[inspect.Parameter]) -> Command:
    function.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return function


def _parameters(function: Command) -> list[inspect.Parameter]:
    parameters = inspect.signature(function).parameters.values()
    return [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
