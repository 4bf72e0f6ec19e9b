"""From the words on the command line to the library's options."""

from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from onesided.base.errors import InputError, listing
from onesided.base.names import find_column, fold
from onesided.drm.basis import NAMED
from onesided.io.marks import Side

_AS_THEY_ARE = (
    "group",
    "weights",
    "nested",
    "missing",
    "contrast",
    "constraints",
    "method",
    "alpha",
    "covariance",
    "n_boot",
    "between_groups",
    "question",
    "horizon",
    "period",
    "title",
)


def monitoring_options(args: Namespace) -> dict[str, Any]:
    """Return the options of `MonitoringTest` that were given."""
    responses = args.response
    options = {name: getattr(args, name) for name in _AS_THEY_ARE}
    for name in ("response", "cluster", "baseline", "by", "sampling_strata", "covariates"):
        if words := getattr(args, name):
            options[name] = words if len(words) > 1 else words[0]
    if args.units:
        for_all = len(args.units) == 1 and "=" not in args.units[0]
        options["units"] = args.units[0] if for_all else _texts(args.units, "--units", f"{responses[0]}=MPa")
    if args.display_names:
        options["display_names"] = _texts(args.display_names, "--display-names", f'{responses[0]}="Strength"')
    options |= {"rounding": rounding_option(args), "random_state": args.seed, "n_jobs": args.jobs}
    if args.no_small_sample:
        options["small_sample"] = False
    if args.basis:
        options["basis"] = _for_responses(args.basis, responses, "--basis", _basis)
    if args.indices:
        options["indices"] = _for_responses(args.indices, responses, "--indices", _indices)
    for name, convert in (("value", _number), ("worse", str), ("alternative", str)):
        if words := getattr(args, name):
            options[name] = _for_indices(words, args, f"--{name}", convert)
    options = {name: option for name, option in options.items() if option is not None}
    return options | ({"adjust": None if args.adjust == "none" else args.adjust} if args.adjust else {})


def marks_option(args: Namespace, side: Side) -> str | dict[str, str] | None:
    """Return the columns of marks that a side's flag names."""
    return column_option(args, side.option, side.column)


def column_option(args: Namespace, option: str, example: str) -> str | dict[str, str] | None:
    """Return the word that a flag gives for all responses, or its words by response."""
    words, flag = getattr(args, option), f"--{option.replace('_', '-')}"
    if words is None:
        return None
    if len(words) == 1 and fold(words[0].partition("=")[0]) not in map(fold, args.response):
        return str(words[0])
    columns = _texts(words, flag, f"{args.response[0]}={example}")
    try:
        return {find_column(name, args.response): column for name, column in columns.items()}
    except InputError:
        raise InputError(
            f"{flag} has {listing(words)}, but --response names {listing(args.response)}."
        ) from None


def rounding_option(args: Namespace) -> float | dict[str, float] | None:
    """Return the step of all responses, or the steps by response."""
    if (given := column_option(args, "rounding", "1")) is None:
        return None
    try:
        return float(given) if isinstance(given, str) else {name: float(step) for name, step in given.items()}
    except ValueError:
        raise InputError(
            f"--rounding takes a number with a decimal point, not {listing(args.rounding)}."
        ) from None


def _texts(words: list[str], flag: str, example: str) -> dict[str, str]:
    """Turn words such as "mor=MPa" into a dict."""
    if bare := [word for word in words if "=" not in word]:
        raise InputError(f"{flag} has {bare[0]!r}. Say what each text is for, as in {example}.")
    return {name: text for name, _, text in (word.partition("=") for word in words)}


def _split(word: str, responses: list[str], flag: str) -> tuple[str | None, str]:
    """Part "mor:0.05" into the response, as --response spells it, and the rest."""
    name, colon, rest = word.rpartition(":")
    if not colon:
        return None, word
    try:
        return find_column(name, responses), rest
    except InputError:
        raise InputError(f"{flag} has {word!r}, but --response names {listing(responses)}.") from None


def _for_responses(words: list[str], responses: list[str], flag: str, convert: Callable[..., Any]) -> Any:
    """Return one option for all responses, or a dict by response if the words name theirs."""
    pairs = [_split(word, responses, flag) for word in words]
    owners = {name for name, _ in pairs}
    if owners == {None}:
        return convert(words)
    if None in owners:
        bare = next(rest for name, rest in pairs if name is None)
        raise InputError(f"{flag} must name the response every time or never, as in {responses[0]}:{bare}.")
    if lacking := [name for name in responses if name not in owners]:
        raise InputError(
            f"{flag} gives nothing for {listing(lacking)}. Add it, or take it out of --response."
        )
    return {name: convert([rest for owner, rest in pairs if owner == name]) for name in responses}


def _for_indices(words: list[str], args: Namespace, flag: str, convert: Callable[[str], Any]) -> Any:
    """Return one setting for all indices, a list in the library's order, or a dict by name."""
    named = ["=" in word for word in words]
    if not any(named):
        settings = [convert(word) for word in words]
        return settings[0] if len(settings) == 1 else _in_order(settings, args)
    if not all(named):
        raise InputError(f"{flag} must name the index every time or never, but has {listing(words)}.")
    pairs = []
    for key, _, setting in (word.rpartition("=") for word in words):
        response, index = _split(key, args.response, flag)
        if response is None:  # a response's name stands for all its indices
            index = next((name for name in args.response if fold(name) == fold(index)), index)
        pairs.append((index if response is None else f"{response}:{index}", convert(setting)))
    key, count = Counter(key for key, _ in pairs).most_common(1)[0]
    if count > 1:
        raise InputError(f"{flag} names {key!r} more than once. Give it once.")
    return dict(pairs)


def _in_order(settings: list[Any], args: Namespace) -> list[Any]:
    """The settings follow --indices as typed, while the library takes the indices response by response."""
    owners = [_split(word, args.response, "--indices")[0] for word in args.indices or ()]
    if len(owners) != len(settings) or None in owners:
        return settings
    return [
        setting
        for response in args.response
        for owner, setting in zip(owners, settings, strict=True)
        if owner == response
    ]


def _indices(words: list[str]) -> list[Any]:
    indices: list[Any] = list(words)
    for position, word in enumerate(words):
        with suppress(ValueError):
            indices[position] = float(word) if 0 < float(word) < 1 else word
    return indices


def _basis(words: list[str]) -> Any:
    names = ["auto", *NAMED]
    if len(words) == 1 and (words[0] in names or "y" not in words[0]):
        return words[0]
    if set(words) & set(names):
        raise InputError("--basis takes one name, a list of terms, or a name by response, as in mor:gamma.")
    return words


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        if word.endswith("%"):
            raise InputError(
                f"--value takes no percent sign, as in {word!r}. For a change of 10%, give "
                "--contrast ratio with --value 0.9 or 1.1. "
                "For half a percentage point of a rate, give --value 0.005."
            ) from None
        raise InputError(
            f"--value takes numbers with a decimal point, and spaces between them, not {word!r}."
        ) from None
