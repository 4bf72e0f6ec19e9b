"""The sentences on the clusters behind a verdict. They describe, and never advise leaving a cluster out."""

from collections.abc import Hashable, Sequence

from onesided.base.summary import format_label
from onesided.report.changes import demands_gain
from onesided.report.clusters import Breadth, ClusterFindings, ClusterMeans, Effect, Words
from onesided.report.naming import Naming, counted, joined
from onesided.report.ranking import worst_first
from onesided.report.record import Record, Standard, Stratum
from onesided.report.sizes import rounded

_MOST_NAMES = 10  # of clusters in one list
_MOST_LISTS = 4  # of the clusters in further groups and responses
_MOST_STRATA = 3  # that are told at the top of a report
_USUAL_NAMES = (
    "lot mill batch site plant farm school clinic hospital centre center source supplier station well river "
    "lake plot tree log machine line store shop user session host server patient subject year month week day"
)
_CENSORING = {"right": "survivors count at their load", "left": "non-detects count at their limit"}


def nouns(column: str) -> tuple[str, str]:
    """Return what one cluster and several are called. Only a usual English name of a column has a plural."""
    if column.lower() not in _USUAL_NAMES.split():
        return "cluster", "clusters"
    return column, column + ("es" if column.lower() == "batch" else "s")


def paragraph(findings: ClusterFindings | None, words: Words) -> str:
    """Say whether any harm is broad, and name any clusters that lie far out."""
    if findings is None or findings.column is None:
        return ""
    sentences, breadth = [], findings.breadth
    if breadth is not None:
        sentences.append(_on_breadth(breadth, words))
        if not findings.far_out:
            sentences.append(f"No {nouns(words.cluster)[0]} lies far out.")
    if findings.far_out:
        first = findings.far_out[0]
        is_placed = breadth is not None and breadth.groups == (first.group,)
        sentences.append(_in_full(first, words, is_placed))
        if findings.effect is not None:
            sentences.append(_on_effect(findings.effect, len(first.far_out(first.leading_side)), words))
        sentences += _on_the_others(findings, words)
    return " ".join(sentences)


def _on_breadth(breadth: Breadth, words: Words) -> str:
    several, harm, where = (
        nouns(words.cluster)[1],
        words.harms[breadth.standard],
        words.groups(breadth.groups),
    )
    if breadth.kind == "unclear":
        return f"In {where}, the data do not tell whether {harm} is broad."
    if breadth.kind == "outlying":
        return f"In {where}, {harm} rests on a few {several}: those that lie far out account for most of it."
    if breadth.kind == "broad":
        return (
            f"In {where}, {harm} is broad: most of it remains among the better four fifths of the {several}."
        )
    latest = f" in {words.groups(breadth.groups[-1:])}" if len(breadth.groups) > 1 else ""
    return (
        f"In {where}, {harm} is uneven: the worst fifth of the {several} account for most of it, led{latest} "
        f"by {_listed(list(map(_name, breadth.leaders)), len(breadth.leaders), words)}."
    )


def _in_full(means: ClusterMeans, words: Words, is_placed: bool) -> str:
    """Name the outlying clusters with their means. The sentence before may have `is_placed` them."""
    one, several = nouns(words.cluster)
    side, middle = means.leading_side, means.middle
    positions = means.far_out(side)
    precision = abs(means.means[positions[-1]] - middle) / 10
    figures = [str(rounded(mean, precision)) for mean in means.means[positions[:_MOST_NAMES]].tolist()]
    figures[0] = f"mean {figures[0]}"
    labels = means.labels.take(positions[:_MOST_NAMES]).tolist()
    names = [f"{_name(label)} ({figure})" for label, figure in zip(labels, figures, strict=True)]
    unit = f" {words.unit(means.response)}".rstrip()
    aside = f" ({_CENSORING[means.censoring]})" if means.censoring else ""
    return (
        f"{'There,' if is_placed else f'In {words.groups([means.group])},'} {len(positions)} of the "
        f"{len(means.means)} {several} {'lies' if len(positions) == 1 else 'lie'} far {_way(side)} the "
        f"others in {words.response(means.response)}: {_listed(names, len(positions), words)}, against "
        f"{rounded(middle, precision)}{unit} for the middle {one}{aside}."
    )


def _on_effect(effect: Effect, count: int, words: Words) -> str:
    phrase, unit = words.indices[effect.index]
    verb = "lower" if effect.change < 0 else "raise"
    size = f"{rounded(abs(effect.change), abs(effect.change) / 5)} {unit}".rstrip()
    return f"It {verb}s {phrase} by {size}." if count == 1 else f"Together they {verb} {phrase} by {size}."


def _on_the_others(findings: ClusterFindings, words: Words) -> list[str]:
    """Name the outlying clusters of further groups, responses and sides. The same ones are listed once."""
    first, places = findings.far_out[0], dict[tuple[str, str], list[Hashable]]()
    for means in findings.far_out:
        for side in (-1, 1):
            positions = means.far_out(side)
            if len(positions) and not (means is first and side == first.leading_side):
                names = sorted(map(_name, means.labels.take(positions[:_MOST_NAMES]).tolist()))
                how = f"far {_way(side)} in {words.response(means.response)}"
                places.setdefault((_listed(names, len(positions), words), how), []).append(means.group)
    lists = [
        f"{names}, {how} in {joined([words.groups([group]) for group in groups])}"
        for (names, how), groups in places.items()
    ]
    if len(lists) > _MOST_LISTS:
        lists[_MOST_LISTS:] = ["and others"]
    return [f"Also far out: {'; '.join(lists)}."] if lists else []


def _listed(names: list[str], count: int, words: Words) -> str:
    """List the first `names` of so many clusters, after the name of their column."""
    rest = [f"{count - len(names)} more"] if count > len(names) else []
    one, several = nouns(words.cluster)
    noun = several if count > 1 and one == words.cluster else words.cluster
    return f"{noun} {joined([*names, *rest])}"


def _name(label: Hashable) -> str:
    return " ".join(format_label(label).split())


def _way(side: int) -> str:
    return "below" if side < 0 else "above"


def words_of(record: Record, stratum: Stratum) -> Words:
    """Return the words of a report, with its display names and units."""
    naming = Naming(record)

    def groups(labels: Sequence[Hashable]) -> str:
        if len(labels) > 1:
            return naming.span(labels[0], labels[-1])
        return naming.group(next(group for group in stratum.groups if group.label == labels[0]))

    return Words(
        cluster=naming.column(None if stratum.clusters is None else stratum.clusters.column),
        group=naming.column(record.group_name),
        groups=groups,
        response=naming.column,
        unit=lambda response: naming.label(record.display.units.get(response, "")),
        indices=[(naming.subject(index), naming.unit(index)) for index in stratum.indices],
        harms=[f"the {_harm(record, one)} {naming.subject(one.quantity)}" for one in stratum.standards],
    )


def _harm(record: Record, standard: Standard) -> str:
    if record.unchanged is None or demands_gain(record, standard):
        return "breach of the standard for"
    lower, higher = ("fall in", "rise in") if record.in_time else ("shortfall in", "excess in")
    return lower if standard.harm == "less" else higher


def on_clusters(record: Record) -> tuple[list[str], dict[tuple[Hashable, ...], str]]:
    """Return the paragraphs for the top of a report, and by their labels those of any further strata.

    The worst stratum comes first, and then those in which a cluster lies far out.
    """
    strata = [stratum for stratum in worst_first(record) if stratum.untested is None]
    strata[1:] = sorted(strata[1:], key=lambda stratum: not _names_any(stratum))
    naming, texts = Naming(record), {}
    for stratum in strata:
        if text := paragraph(stratum.clusters, words_of(record, stratum)):
            texts[stratum.label] = f"For {naming.stratum(stratum)}: i{text[1:]}" if record.by else text
    top = list(texts.values())[:_MOST_STRATA]
    further = dict(list(texts.items())[_MOST_STRATA:])
    if count := sum(_names_any(stratum) and stratum.label in further for stratum in strata):
        top.append(
            f"Some also lie far out in {counted(count, 'more stratum', 'more strata')}, as told below."
        )
    return top, further


def _names_any(stratum: Stratum) -> bool:
    return stratum.clusters is not None and bool(stratum.clusters.far_out)
