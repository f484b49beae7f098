"""The error that bad input raises, and the pieces of its messages."""

import difflib
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Something that the user can put right. The message names the cause and the remedy."""


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def unknown(kind: str, name: object, choices: Iterable[object], remedy: str = "") -> InputError:
    """An error for a name that is not among the choices, with the nearest one."""
    known = {str(choice).casefold(): str(choice) for choice in choices}
    near = difflib.get_close_matches(str(name).casefold(), known, n=1)
    hint = f" Did you mean '{known[near[0]]}'?" if near else ""
    remedy = remedy or f"Choose from: {listing(known.values(), 25)}."
    return InputError(f"Unknown {kind} '{name}'.{hint} {remedy}")


def require(condition: object, message: str) -> None:
    if not condition:
        raise InputError(message)


def warn(notes: list[str], message: str) -> None:
    """Tell the caller, and keep the message for the result's summary."""
    notes.append(f"Warning: {message}")
    warnings.warn(message, stacklevel=4)
