"""The sentences on the clusters behind a verdict. They describe, and never advise leaving a cluster out."""

from collections.abc import Hashable, Sequence
from itertools import product

import numpy as np

from onesided.base.arrays import Ints
from onesided.base.summary import format_label
from onesided.report.changes import demands_gain
from onesided.report.clusters import Breadth, ClusterFindings, ClusterMeans, Effect, Leaders, Words
from onesided.report.naming import Naming, counted, joined, opening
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
        if breadth.leaders is not None:
            sentences.append(_on_leaders(breadth.leaders, len(breadth.groups) == 1, words))
        elif not findings.far_out:
            sentences.append(f"No {nouns(words.cluster)[0]} lies far out.")
        if breadth.but_broad is not None:
            sentences.append(f"But {words.harms[breadth.but_broad]} is broad.")
    if findings.far_out:
        first = findings.far_out[0]
        is_placed = breadth is not None and breadth.groups == (first.group,)
        sentences.append(_in_full(first, is_placed, words))
        if findings.effect is not None:
            sentences.append(_on_effect(findings.effect, len(first.far_out(first.leading_side)), words))
        sentences += _on_the_others(findings, words)
    return " ".join(sentences)


def _on_breadth(breadth: Breadth, words: Words) -> str:
    several, harm = nouns(words.cluster)[1], words.harms[breadth.standard]
    middle = f"the middle three fifths of the {several}"
    clause = {
        "unclear": f"the data do not tell whether {harm} is broad",
        "outlying": f"{harm} rests on a few {several}: those that lie far out account for most of it",
        "broad": f"{harm} is broad: it shows in {middle}, and not only in the worst",
        "uneven": f"{harm} is uneven: less than half of it shows in {middle}",
    }[breadth.kind]
    return _placed(clause, breadth.groups, words)


def _on_leaders(leaders: Leaders, is_placed: bool, words: Words) -> str:
    if leaders.by_mean:
        worst = _with_means(leaders.means, leaders.positions, words)
    else:
        names = list(map(_name, leaders.means.labels.take(leaders.positions).tolist()))
        worst = _listed(names, len(names), words)
    where = "" if is_placed else f" in {words.groups([leaders.means.group])}"
    return f"The worst{where} {'is' if len(leaders.positions) == 1 else 'are'} {worst}."


def _in_full(means: ClusterMeans, is_placed: bool, words: Words) -> str:
    """Name the outlying clusters with their means. The sentence before may have `is_placed` them."""
    positions = means.far_out(means.leading_side)
    clause = (
        f"{len(positions)} of the {len(means.means)} {nouns(words.cluster)[1]} "
        f"{'lies' if len(positions) == 1 else 'lie'} far {_way(means.leading_side)} the others in "
        f"{words.response(means.response)}: {_with_means(means, positions, words)}"
    )
    return f"There, {clause}." if is_placed and words.group else _placed(clause, [means.group], words)


def _placed(clause: str, groups: Sequence[Hashable], words: Words) -> str:
    """Make a sentence of a `clause` about some `groups`. A single sample needs no name."""
    return f"In {words.groups(groups)}, {clause}." if words.group else f"{opening(clause)}."


def _with_means(means: ClusterMeans, positions: Ints, words: Words) -> str:
    """List the clusters at these `positions` with their means, and the middle mean beside them."""
    shown = positions[:_MOST_NAMES]
    precision = float(np.median(np.abs(means.means[shown] - means.middle))) / 10
    figures = [str(rounded(mean, precision)) for mean in means.means[shown].tolist()]
    figures[0] = f"mean {figures[0]}"
    labels = means.labels.take(shown).tolist()
    names = [f"{_name(label)} ({figure})" for label, figure in zip(labels, figures, strict=True)]
    middle = f"{rounded(means.middle, precision)} {words.unit(means.response)}".rstrip()
    aside = f" ({_CENSORING[means.censoring]})" if means.censoring else ""
    one = nouns(words.cluster)[0]
    return f"{_listed(names, len(positions), words)}, against {middle} for the middle {one}{aside}"


def _on_effect(effect: Effect, count: int, words: Words) -> str:
    phrase, unit = words.indices[effect.index]
    verb = "lower" if effect.change < 0 else "raise"
    size = f"{rounded(abs(effect.change), abs(effect.change) / 5)} {unit}".rstrip()
    return f"It {verb}s {phrase} by {size}." if count == 1 else f"Together they {verb} {phrase} by {size}."


def _on_the_others(findings: ClusterFindings, words: Words) -> list[str]:
    """Name the outlying clusters of further groups, responses and sides. The same ones are listed once."""
    first, places = findings.far_out[0], dict[tuple[str, str], list[Hashable]]()
    named_in_full = np.sort(first.numbers[first.far_out(first.leading_side)])
    for means, side in product(findings.far_out, (-1, 1)):
        positions = means.far_out(side)[:_MOST_NAMES]
        count = np.count_nonzero(means.sides == side)
        if not count or (means is first and side == first.leading_side):
            continue
        names = _listed(sorted(map(_name, means.labels.take(positions).tolist())), count, words)
        if count > 1 and np.array_equal(means.numbers[means.sides == side], named_in_full):
            names = f"those {count} {nouns(words.cluster)[1]}"
        is_alike = (means.response, side) == (first.response, first.leading_side)
        how = "" if is_alike else f" ({'low' if side < 0 else 'high'} in {words.response(means.response)})"
        places.setdefault((names, how), []).append(means.group)
    in_order, lists = list(dict.fromkeys(means.group for means in findings.means)), []
    for (names, how), groups in places.items():
        when = joined([words.groups([group]) for group in in_order if group in groups])
        lists.append(f"{names}{how} in {when}" if words.group else names + how)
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
            texts[stratum.label] = (
                f"For {naming.stratum(stratum)}: {text[0].lower()}{text[1:]}" if record.by else text
            )
    top = list(texts.values())[:_MOST_STRATA]
    further = dict(list(texts.items())[_MOST_STRATA:])
    if count := sum(_names_any(stratum) and stratum.label in further for stratum in strata):
        top.append(
            f"Some also lie far out in {counted(count, 'more stratum', 'more strata')}, as told below."
        )
    return top, further


def _names_any(stratum: Stratum) -> bool:
    return stratum.clusters is not None and bool(stratum.clusters.far_out)
