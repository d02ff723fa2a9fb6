"""What raymap raises and warns when the input is at fault."""

import difflib
import re
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the place, the cause and the mend."""


class RaymapWarning(UserWarning):
    """Something that raymap went on past, and that the user should know of."""


def warn(message: str) -> None:
    warnings.warn(message, RaymapWarning, stacklevel=3)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest known word. Empty if none is near."""
    nearest = difflib.get_close_matches(word.lower(), list(known), n=1)
    return f' Did you mean "{nearest[0]}"?' if nearest else ""


def with_count(count: int, text: str) -> str:
    """A text such as "{} [wall is|walls are] brick", with the count put in and the words that go with it."""
    return re.sub(r"\[([^][|]*)\|([^][|]*)\]", lambda words: words[1 + (count != 1)], text).replace(
        "{}", f"{count:,}", 1
    )
