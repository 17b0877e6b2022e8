"""Making a command of a verb: its groups of options, its cluster, and its errors.

A verb's parameter is an option, or else a *group*: a dataclass whose fields are options. The
command has the options of both, and the verb is called with each group filled in. So a new field
of a group is a new flag of every verb that takes that group.

A field of a plain type is no option of its own. It gets the value of the verb's option of that
name, if there is one. `on_dask` is filled in likewise.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import is_dataclass
from typing import Annotated, Any, get_origin

from omtmodel.cli import terms
from omtmodel.cli.cluster import connected, uses_dask
from omtmodel.cli.console import reporting_errors
from omtmodel.cli.options import PANELS


def as_command(verb: Callable[..., None]) -> Callable[..., None]:
    """The verb as a function for typer, with a parameter for each of its options."""

    def command(**values: Any) -> None:
        with reporting_errors(values.get("save")):
            values["on_dask"] = uses_dask(values)
            with connected(values.get("scheduler")):
                _call(verb, values)

    options = {option.name: option for option in _options_of(verb)}
    terms.VERBS.add(verb.__name__)
    terms.OPTIONS.update(options)
    command.__name__, command.__doc__ = verb.__name__, verb.__doc__
    vars(command)["__signature__"] = inspect.Signature(sorted(options.values(), key=_place_in_help))
    return command


def _options_of(taker: Callable[..., object]) -> Iterator[inspect.Parameter]:
    """The arguments and options of a verb or a group, with those of its groups."""
    for parameter in inspect.signature(taker).parameters.values():
        if _is_group(parameter):
            yield from _options_of(parameter.annotation)
        elif get_origin(parameter.annotation) is Annotated:
            yield parameter.replace(kind=parameter.KEYWORD_ONLY)


def _is_group(parameter: inspect.Parameter) -> bool:
    """Whether a parameter stands for several options."""
    return is_dataclass(parameter.annotation)


def _place_in_help(option: inspect.Parameter) -> tuple[int, bool]:
    """An option's panel, and whether it is a switch. Arguments come first, and switches last."""
    panel = option.annotation.__metadata__[0].rich_help_panel
    return [None, *PANELS].index(panel), option.default is False


def _call(taker: Callable[..., object], values: Mapping[str, object]) -> object:
    """The result of a verb, or the instance of a group, for these values of the options."""
    arguments = {}
    for name, parameter in inspect.signature(taker).parameters.items():
        if _is_group(parameter):
            arguments[name] = _call(parameter.annotation, values)
        elif name in values:
            arguments[name] = values[name]
    return taker(**arguments)
