"""The sentences on the clusters behind a verdict. They describe, and never advise leaving a cluster out."""

from collections.abc import Hashable
from itertools import product

import numpy as np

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
    "lot mill sawmill batch site plant factory facility farm firm company school class clinic hospital "
    "centre center source supplier laboratory station well river lake plot tree log kiln machine line store "
    "shop user session host server patient subject household village city county state country year month "
    "week day"
)
_BOUNDS = {1: " (survivors count at their load)", -1: " (non-detects count at their limit)", 0: ""}


def nouns(column: str) -> tuple[str, str]:
    """Return what one cluster and several are called. Only a usual English name of a column has a plural."""
    if column.lower() not in _USUAL_NAMES.split():
        return "cluster", "clusters"
    if column.lower().endswith(("ty", "ry", "ny")):
        return column, f"{column[:-1]}ies"
    return column, column + ("es" if column.lower().endswith(("ch", "ss")) else "s")


def paragraph(findings: ClusterFindings | None, words: Words) -> str:
    """Say whether any harm is broad, and name any clusters that lie far out."""
    if findings is None or findings.column is None:
        return ""
    sentences, breadth = [], findings.breadth
    if breadth is not None:
        sentences.append(_placed(_on_breadth(breadth, findings, words), words.at_fault, words))
        if breadth.leaders is not None:
            sentences.append(_on_leaders(breadth.leaders, words))
        if breadth.but_broad is not None:
            sentences.append(f"But {words.harms[breadth.but_broad]} is broad.")
        if breadth.kind == "broad" and not findings.far_out:
            sentences.append(f"No {nouns(words.cluster)[0]} stands far apart from the others.")
    if findings.far_out:
        first = findings.far_out[0]
        sentences.append(_placed(_in_full(first, words), words.groups[first.group], words))
        if findings.effect is not None:
            sentences.append(_on_effect(findings.effect, len(first.far_out(first.leading_side)), words))
        sentences += _on_the_others(findings, words)
    return " ".join(sentences)


def _placed(clause: str, where: str, words: Words) -> str:
    """Make a sentence of a `clause` about some groups. A single sample needs no name."""
    return f"In {where}, {clause}." if words.group else f"{opening(clause)}."


def _on_breadth(breadth: Breadth, findings: ClusterFindings, words: Words) -> str:
    several, harm = nouns(words.cluster)[1], words.harms[breadth.standard]
    are_few = all(4 * np.count_nonzero(means.sides) <= len(means.sides) for means in findings.far_out)
    return {
        "unclear": f"the data do not tell whether {harm} is broad",
        "outlying": f"{harm} rests on {'a few' if are_few else 'some of the'} {several}: those that lie far "
        "out account for most of it",
        "broad": f"{harm} is broad: it reaches well beyond the worst fifth of the {several}",
        "uneven": f"{harm} is uneven: most of it comes from a minority of the {several}",
    }[breadth.kind]


def _on_leaders(leaders: Leaders, words: Words) -> str:
    names = _listed(list(map(_name, leaders.labels)), len(leaders.labels), words)
    return f"The largest part comes from {names} of {words.groups[leaders.group]}."


def _in_full(means: ClusterMeans, words: Words) -> str:
    """Name the outlying clusters with their means, and the middle mean beside them."""
    (one, several), (response, unit) = nouns(words.cluster), words.responses[means.response]
    positions = means.far_out(means.leading_side)
    shown = positions[:_MOST_NAMES]
    precision = float(np.median(np.abs(means.means[shown] - means.middle))) / 10
    figures = [str(rounded(mean, precision)) for mean in means.means[shown].tolist()]
    figures[0] = f"mean {figures[0]}"
    labels = means.labels.take(shown).tolist()
    names = [f"{_name(label)} ({figure})" for label, figure in zip(labels, figures, strict=True)]
    middle = f"{rounded(means.middle, precision)} {unit}".rstrip()
    return (
        f"{len(positions)} of the {len(means.means)} {several} {'lies' if len(positions) == 1 else 'lie'} "
        f"far {_way(means.leading_side)} the others in {response}: {_listed(names, len(positions), words)}, "
        f"against {middle} for the middle {one}{_BOUNDS[int(np.sign(means.bounds.sum()))]}"
    )


def _on_effect(effect: Effect, count: int, words: Words) -> str:
    phrase, unit = words.indices[effect.index]
    size = f"{rounded(abs(effect.change), abs(effect.change) / 5)} {unit}".rstrip()
    way, several = "lower" if effect.change < 0 else "higher", nouns(words.cluster)[1]
    return (
        f"With {'it' if count == 1 else 'them'}, {phrase} is {size} {way} than in the other {several} alone."
    )


def _on_the_others(findings: ClusterFindings, words: Words) -> list[str]:
    """Name the outlying clusters of further groups, responses and sides. The same ones are listed once."""
    first, places = findings.far_out[0], dict[tuple[str, str], list[Hashable]]()
    named_in_full = np.sort(first.numbers[first.far_out(first.leading_side)])
    for means, side in product(findings.far_out, (-1, 1)):
        positions = means.far_out(side)[:_MOST_NAMES]
        count = int(np.count_nonzero(means.sides == side))
        if not count or (means is first and side == first.leading_side):
            continue
        names = _listed(sorted(map(_name, means.labels.take(positions).tolist())), count, words)
        if count > 1 and np.array_equal(means.numbers[means.sides == side], named_in_full):
            names = f"those {count} {nouns(words.cluster)[1]}"
        is_alike = (means.response, side) == (first.response, first.leading_side)
        how = (
            "" if is_alike else f" ({'low' if side < 0 else 'high'} in {words.responses[means.response][0]})"
        )
        places.setdefault((names, how), []).append(means.group)
    in_order, lists = list(dict.fromkeys(means.group for means in findings.means)), []
    for (names, how), groups in places.items():
        when = joined([words.groups[group] for group in in_order if group in groups])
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
    naming, display, findings = Naming(record), record.display, stratum.clusters
    groups = {group.label: naming.group(group) for group in stratum.groups}
    cluster = at_fault = ""
    if findings is not None:
        cluster = naming.label(display.names.get(findings.column, findings.column))
    if findings is not None and findings.breadth is not None:
        first, last = findings.breadth.groups[0], findings.breadth.groups[-1]
        at_fault = groups[last] if first == last else naming.span(first, last)
    return Words(
        cluster=cluster,
        group=naming.column(record.group_name),
        groups=groups,
        at_fault=at_fault,
        responses={
            name: (naming.column(name), naming.label(display.units.get(name, "")))
            for name in record.responses
        },
        indices=[(naming.subject(index), naming.unit(index)) for index in stratum.indices],
        harms=[f"the {_harm(record, one)} {naming.subject(one.quantity)}" for one in stratum.standards],
    )


def _harm(record: Record, standard: Standard) -> str:
    if record.unchanged is None or demands_gain(record, standard):
        return "breach of the standard for"
    lower, higher = ("fall in", "rise in") if record.in_time else ("shortfall in", "excess in")
    return lower if standard.harm == "less" else higher


def cluster_paragraphs(record: Record) -> list[str]:
    """Return the paragraph of each stratum that has one: the worst, then those with a cluster far out."""
    strata = [stratum for stratum in worst_first(record) if stratum.untested is None]
    strata[1:] = sorted(strata[1:], key=lambda stratum: not _names_any(stratum))
    naming, texts = Naming(record), []
    for stratum in strata:
        if text := paragraph(stratum.clusters, words_of(record, stratum)):
            texts.append(f"For {naming.stratum(stratum)}: {text[0].lower()}{text[1:]}" if record.by else text)
    return texts


def on_clusters(record: Record) -> tuple[list[str], list[str]]:
    """Return the paragraphs for the top of a report, and those of any further strata, which come later."""
    texts = cluster_paragraphs(record)
    top, further = texts[:_MOST_STRATA], texts[_MOST_STRATA:]
    if further:
        top.append(
            f"The same is told further down for {counted(len(further), 'more stratum', 'more strata')}."
        )
    return top, further


def _names_any(stratum: Stratum) -> bool:
    return stratum.clusters is not None and bool(stratum.clusters.far_out)
