"""Options that several commands take, declared once as the parameters of a function."""

import inspect
from collections.abc import Callable
from typing import Any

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


def _taking(function: Command, parameters: list[inspect.Parameter]) -> Command:
    function.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return function


def _parameters(function: Command) -> list[inspect.Parameter]:
    parameters = inspect.signature(function).parameters.values()
    return [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
