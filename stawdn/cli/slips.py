"""Recognises the slips that a newcomer makes on the command line, and says what to type instead."""

from collections.abc import Collection, Sequence
from difflib import get_close_matches

from stawdn.errors import InputError

_NETWORK_FILES = (".inp", ".yaml", ".yml")


def check_words(words: Sequence[str], unknown: Sequence[str], commands: Collection[str]) -> None:
    """Refuse the first word that is neither a flag nor a `key=value`, if its meaning is plain.

    Args:
        words: The arguments that are no flags, without the command.
        unknown: The arguments that look like flags, and are none.
        commands: The names of the commands.

    Raises:
        InputError: For such a word. Any other is left to the reader of overrides.
    """
    if unknown:
        raise _unknown_flag([*unknown, *words])
    for at, word in enumerate(words):
        is_loose = "=" not in word and not word.startswith("~")
        if is_loose and (message := _loose_word(word, words[:at], words[at + 1 :], commands)):
            raise InputError(message)


def _unknown_flag(arguments: Sequence[str]) -> InputError:
    """The error for the first of these arguments, which may be a key that is written as a flag."""
    from stawdn.plan.schema import KEYS

    flag, _, value = arguments[0].partition("=")
    key = flag.lstrip("-").replace("-", "_")
    if key not in KEYS:
        return InputError(f"'{flag}' is not a flag. --help lists them.")
    value = value or next((word for word in arguments[1:] if "=" not in word), "VALUE")
    return InputError(f"'{flag}' is not a flag. Did you mean {key}={value}?")


def _loose_word(
    word: str, before: Sequence[str], after: Sequence[str], commands: Collection[str]
) -> str | None:
    """What a word without an = probably means, given the words around it."""
    from stawdn.network.statement import named_problems
    from stawdn.plan.schema import KEYS

    opening = f"'{word}' is not a setting. Did you mean"
    value = next((other for other in after[:2] if other != "="), "")
    if word == "run":
        return "A run needs no command, so leave out 'run'."
    if word == "tune":
        return f"{opening} tune=default?"
    if word in KEYS and value and "=" not in value:
        return f"{opening} {word}={value}?"
    if word in named_problems() or (not before and word.lower().endswith(_NETWORK_FILES)):
        return f"{opening} network={word}?"
    if word not in commands and (near := get_close_matches(word, commands, n=1, cutoff=0.75)):
        return f"'{word}' is not a command. Did you mean '{near[0]}'?"
    if before:
        whole = f"'{before[-1]} {word}'"
        return f"'{word}' is not a setting. If it belongs to the one before, write {whole}."
    return None
