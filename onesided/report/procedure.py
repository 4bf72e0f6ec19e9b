"""How a report was made, and what its terms mean."""

from collections.abc import Callable
from typing import Any

from onesided.base.choices import METHOD_TITLES
from onesided.base.messages import Message, Option
from onesided.base.shared_notes import some
from onesided.base.summary import format_label, format_percent
from onesided.report.naming import Naming, joined
from onesided.report.ranking import lasting
from onesided.report.record import Record, Stratum
from onesided.report.tables import is_adjusted

Spell = Callable[[str], str]
"""Writes a message for its reader: the command spells options as flags."""

_MANY = 200  # clusters in every group, from which on the calibration changes next to nothing


def shared_facts(record: Record, spell: Spell) -> dict[str, Any]:
    """Return the facts that hold for every stratum, and those of the test."""
    facts = {}
    groups = [group for stratum in record.tested for group in stratum.groups]
    if pooled := next((group for group in groups if len(group.members) > 1), None):
        facts["Baseline"] = f"{joined([format_label(label) for label in pooled.members])}, pooled into one"
    test = (
        f"{METHOD_TITLES[record.method]} ({record.method})"
        if record.question == "harm"
        else "non-inferiority"
    )
    facts["Test"] = f"{test}, at level {format_percent(record.alpha)}"
    if adjustment := _adjustment(record):
        facts["Adjustment"] = adjustment
    if not record.calibrated:
        facts["Calibration"] = spell(Message("none (", Option("small_sample", False), ")"))
    elif any((group.clusters or group.values) < _MANY for group in groups):
        few = f"allow for few {'clusters' if groups[0].clusters else 'values'}"
        facts["Calibration"] = f"p-values and bounds {few}"
    common = _spelled(record, _common(record), spell)
    if guarantee := _guarantee(record):
        facts = {"Guarantee": guarantee} | facts
    if not record.by:
        return common | facts
    rows = sum(stratum.nobs for stratum in record.tested)
    by = joined([Naming(record).column(name) for name in record.by])
    facts["Strata"] = f"{len(record.strata)}, by {by}, with {rows} rows in all. What follows holds for each."
    return facts | common


def own_facts(record: Record, stratum: Stratum, spell: Spell) -> dict[str, Any]:
    """Return the facts in which a stratum differs from others."""
    common = _common(record)
    own = {name: fact for name, fact in stratum.facts.items() if name not in common}
    return _spelled(record, own, spell)


def _guarantee(record: Record) -> str:
    """Return every stratum's guarantee. It is part of the method even where they differ."""
    owners: dict[str, list[str]] = {}
    for stratum in record.tested:
        if text := stratum.facts.get("Guarantee"):
            owners.setdefault(text, []).append(Naming(record).stratum(stratum))
    if [*map(len, owners.values())] == [len(record.tested)]:
        return next(iter(owners))
    return " ".join(f"In {some(names, 6)}: {text}." for text, names in owners.items())


def _common(record: Record) -> dict[str, Any]:
    strata = record.tested
    first = strata[0].facts if strata else {}
    return {name: fact for name, fact in first.items() if all(one.facts.get(name) == fact for one in strata)}


def _spelled(record: Record, facts: dict[str, Any], spell: Spell) -> dict[str, Any]:
    reworded = Naming(record).reworded
    return {
        name: spell(reworded(fact)) if isinstance(fact, str) else fact
        for name, fact in facts.items()
        if name != "Guarantee"
    }


def _adjustment(record: Record) -> str:
    if record.horizon is not None:
        return f"the level holds over {_family(record)} together"
    if is_adjusted(record):
        return f"{record.adjust}, over {_family(record)}"
    several = sum(len(stratum.comparisons) for stratum in record.strata) > 1
    return "none, so each group has its own chance of a false alarm" if several else ""


def _family(record: Record) -> str:
    own = "all groups" if record.horizon is None else f"all {record.horizon} looks"
    return f"{own} of all strata" if record.by else own


def table_terms(record: Record, samples: bool = True) -> dict[str, str]:
    """Return the meaning of the terms that even a printed page cannot do without, as far as they occur.

    `samples` says whether the report has the table of the samples.
    """
    confidence, level = format_percent(1 - record.alpha), format_percent(record.alpha)
    groups = [group for stratum in record.tested for group in stratum.groups]
    terms = {}
    if is_adjusted(record):
        outcome = "raises an alarm" if record.question == "harm" else "shows non-inferiority"
        adds_up = record.horizon is not None and record.question == "harm"
        what = "The p-value of a group and those before it" if adds_up else "A group's own p-value"
        terms["adjusted p"] = f"{what}, allowing for {_family(record)}. At {level} or less it {outcome}."
    if record.question == "harm":
        terms["at worst"] = f'A {confidence} confidence bound for all of a group\'s indices, as is "at best".'
    else:
        terms["shown"] = (
            "Every index is shown to be on the good side of its margin. Anything less needs action."
        )
        terms["at worst"] = f"A {confidence} confidence bound for one index of one group."
    if record.horizon is not None:
        terms["look"] = "One group's turn. Its verdict rests on the data up to it, and never changes."
    carried = [one.carried_over for stratum in record.tested for one in stratum.comparisons if lasting(one)]
    if not all(carried):
        terms["harm began"] = "An estimate. The alarm rests on the average from then on, and may come later."
    if any(carried):
        terms["carried over"] = "The alarm rests on earlier groups. This one alone would raise none."
    if samples and any(group.icc for group in groups):
        terms["icc"] = "How alike the values of one cluster are, from 0 (not at all) to 1."
    if any(any(group.survivors.values()) for group in groups):
        terms["survivors"] = 'Values known only to lie above a load. "load" is the lowest in the group.'
    if any(any(group.non_detects.values()) for group in groups):
        terms["non-detects"] = 'Values known only to lie below a limit. "limit" is the highest in the group.'
    if any(group.effective_size for group in groups):
        terms["effective"] = "The number of equally weighted values that would tell as much."
    if any(stratum.mixes for stratum in record.tested):
        terms["unadjusted"] = "The estimate with each group's mix as it was sampled. It is not tested."
    if record.permuted:
        terms["permutation p"] = (
            "A check on the analytic p, from shuffling whole clusters between the groups. The larger of the "
            "two counts, unless the check gives its lowest possible value."
        )
    if any("Basis" in stratum.facts for stratum in record.tested):
        terms["basis"] = "The ways in which the model lets groups differ while it pools their data."
    return terms


def page_terms(record: Record) -> dict[str, str]:
    """Return the meaning of every term on the page."""
    indices = [index for stratum in record.tested for index in stratum.indices]
    terms = {"index": "A figure that sums up a group's quality, such as its median."}
    for index in indices:
        terms |= index.glossary
    if record.contrast != "level":
        terms["baseline"] = "The group that the others are compared with. It is not tested itself."
    terms["standard"] = "What an index has to meet: no change for the worse, a margin, or a fixed value."
    if record.by:
        columns = joined([Naming(record).column(name) for name in record.by])
        terms["stratum"] = f"The data of one {columns}, which are analysed by themselves."
    if any(group.clusters for stratum in record.tested for group in stratum.groups):
        terms["cluster"] = (
            "Values that belong together, such as a lot. They tell less than as many separate ones."
        )
    if record.question == "harm":
        terms["p-value"] = "The chance of data this bad if every index just met its standard."
        terms["no alarm"] = (
            'The evidence of harm is too weak. "At worst" says how much harm is still possible.'
        )
        terms[record.method] = "The method that weighs all indices of a group in one test."
    else:
        terms["p-value"] = "The chance of data this good if an index just missed its margin."
    terms["std err"] = "The standard error: how far an estimate typically lies from the truth."
    if record.seed is not None:
        terms["replicates"] = "The redrawn samples that give the standard errors. The seed repeats them."
    return dict(sorted((terms | table_terms(record)).items()))
