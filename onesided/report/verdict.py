"""The verdict: what needs action, in few enough words that it is read."""

from collections.abc import Iterator

from onesided.base.summary import pvalue_words
from onesided.report.changes import Finding, demands_gain
from onesided.report.naming import Naming, counted, joined, opening
from onesided.report.notes import doubts_of, is_warning
from onesided.report.ranking import (
    absences,
    first_alarm,
    in_sequence,
    lasting,
    leading_group,
    leading_stratum,
    out_of_date,
    seems_to_miss,
    worst_first,
    worst_indices,
)
from onesided.report.record import Comparison, Record, Standard, Stratum
from onesided.report.tables import is_adjusted

MOST_WORDS = 80


def verdict(record: Record) -> list[str]:
    """Return the fullest wording of the verdict that has at most `MOST_WORDS` words, as paragraphs."""
    for paragraphs in _wordings(record):
        if sum(len(text.split()) for text in paragraphs) <= MOST_WORDS:
            return paragraphs
    return [" ".join(paragraphs[0].split()[:MOST_WORDS])]


def _wordings(record: Record) -> Iterator[list[str]]:
    """Yield ever shorter wordings: fewer indices in full, then fewer asides, then shorter names."""
    if not record.tested:
        yield ["INCOMPLETE: nothing could be tested, so there is no verdict. Read the warnings."]
        return
    stratum = leading_stratum(record)
    lead = leading_group(record, stratum)
    for longest in (None, 4, 2):
        naming = Naming(record, longest)
        for indices, brief in ((3, False), (2, False), (2, True), (1, False), (1, True)):
            findings = _findings(naming, stratum, lead, indices)
            yield [_headline(naming, stratum, lead, brief), *findings, *_closing(naming, stratum, brief)]
        if _gist(naming, stratum, lead):  # the headline has the chief figures
            yield [_headline(naming, stratum, lead, True), *_closing(naming, stratum, True)]
    yield [_outcome(naming, stratum, lead, True) + ".", *_closing(naming, stratum, True)]


def stratum_verdict(record: Record, stratum: Stratum) -> list[str]:
    """Return the paragraphs on one stratum of several: each index at fault, and when the harm began."""
    naming, lead = Naming(record), leading_group(record, stratum)
    first, *others = (Finding(naming, stratum, lead, k).in_full() for k in _at_fault(stratum, lead))
    setting = _when(naming, stratum, lead)
    first = f"{_capital(setting)}, {first}" if setting else opening(first)
    sentences = [f"{first}.", *(f"{opening(text)}." for text in others), _dating(naming, stratum, lead)]
    return [text for text in sentences if text]


def _outcome(naming: Naming, stratum: Stratum, lead: Comparison, brief: bool) -> str:
    """Say what needs action and where, with no full stop."""
    record = naming.record
    where = _strata(naming, brief) if record.by else _groups(naming, stratum, record.alarm)
    if record.question == "non-inferiority":
        outcome = "Non-inferiority NOT SHOWN for" if record.alarm else "Non-inferiority shown for"
    else:
        outcome = f"{'ALARM:' if record.alarm else 'No'} {_trouble(record)} detected in"
    evidence = f"; {_evidence(record, lead)}" if _stands_alone(record, stratum) else ""
    text = f"{outcome} {where} ({_direction(naming)}{evidence})"
    return f"INCOMPLETE: {_untested(naming)} {text}" if record.incomplete and not record.alarm else text


def _headline(naming: Naming, stratum: Stratum, lead: Comparison, brief: bool) -> str:
    """Give the outcome, and for an alarm how large the harm is and when it began."""
    text = _outcome(naming, stratum, lead, brief)
    if gist := _gist(naming, stratum, lead):
        setting = _setting(naming, stratum, lead)
        text += f". {setting}, {gist}" if setting else f": {gist}"
    elif baseline := naming.record.shared_baseline:
        text += f", compared with {naming.group(baseline)}"
    return f"{text}. {_dating(naming, stratum, lead)}".rstrip()


def _gist(naming: Naming, stratum: Stratum, lead: Comparison) -> str:
    return Finding(naming, stratum, lead, worst_indices(stratum, lead)[0]).gist() if lead.alarm else ""


def _dating(naming: Naming, stratum: Stratum, lead: Comparison) -> str:
    """Tell the start of the harm, which is an estimate, from its first alarm, which may come later."""
    record = naming.record
    if not (lead.alarm and record.in_time and record.question == "harm"):
        return ""
    earliest, first = _with_outcome(stratum, True)[:1], first_alarm(stratum, lead)
    earlier = [one for one in earliest if one is not first and record.by]  # else the headline has them
    if lead.since is None or not lasting(lead):
        return f"The first alarm was in {naming.group(earlier[0])}." if earlier else ""
    harm = _trouble(record).split()[0]
    text = f"The {harm} began around {naming.group(lead.since)}; "
    text += f"its first alarm was in {naming.label(first.label)}."
    return text + (f" An earlier alarm was in {naming.label(earlier[0].label)}." if earlier else "")


def _evidence(record: Record, lead: Comparison) -> str:
    words = "p < 0.0001" if lead.adjusted_pvalue < 1e-4 else pvalue_words(lead.adjusted_pvalue)
    return f"adjusted {words}" if is_adjusted(record) else words


def _strata(naming: Naming, brief: bool) -> str:
    """Name the strata that need action, or count those that do not."""
    record = naming.record
    if alarms := [naming.stratum(one) for one in worst_first(record) if one.alarm]:
        if len(alarms) > (most := 1 if brief else 3):
            alarms[most:] = [counted(len(alarms) - most, "more stratum", "more strata")]
        return joined(alarms) if len(record.by) == 1 else "; ".join(alarms)
    complete = sum(not stratum.incomplete for stratum in record.strata)
    if complete == 0:
        return "earlier groups" if record.horizon else "the other groups"
    if complete == 1:
        return "the other one" if record.incomplete else "the only stratum"
    return f"the other {complete}" if record.incomplete else f"the {complete} strata"


def _untested(naming: Naming) -> str:
    record = naming.record
    if not record.by:
        (stratum,) = record.strata
        gaps = [one for one in stratum.skipped if not one.past]
        if record.horizon is not None and gaps == stratum.turns[-1:]:
            return f"The latest, {naming.group(gaps[0])}, could not be tested."
        return f"There is no verdict on {naming.groups([one.label for one in gaps])}."
    count = sum(stratum.incomplete for stratum in record.strata)
    extent = "" if count == len(record.untested) else " up to date" if record.horizon else " in full"
    return f"{counted(count, 'stratum', 'strata')} could not be tested{extent}."


def _groups(naming: Naming, stratum: Stratum, alarm: bool) -> str:
    """Name the groups with an alarm of their own, or those with none."""
    record = naming.record
    ordered = [turn.label for turn in stratum.turns] if in_sequence(record, stratum) else []
    each = "any" if record.question == "harm" and not alarm else "each"
    return naming.groups([one.label for one in _with_outcome(stratum, alarm)], ordered, each)


def _with_outcome(stratum: Stratum, alarm: bool) -> list[Comparison]:
    return [one for one in stratum.comparisons if one.alarm == alarm and not one.carried_over]


def _stands_alone(record: Record, stratum: Stratum) -> bool:
    """Tell whether the headline names one group only, which the findings then need not name again."""
    return not record.by and len(_with_outcome(stratum, record.alarm)) == 1


def _standards(record: Record) -> list[Standard]:
    return [standard for stratum in record.strata for standard in stratum.standards]


def _trouble(record: Record) -> str:
    """Name what the test looks for. Missing a design value or a demanded gain is no fall."""
    standards = _standards(record)
    if record.constrained:
        return "violation"
    if record.contrast == "level" or any(demands_gain(record, standard) for standard in standards):
        return "breach of the standard"
    sides = {standard.harm for standard in standards}
    lower, higher = ("fall", "rise") if record.in_time else ("shortfall", "excess")
    either = f"{'change' if record.in_time else 'difference'} for the worse"
    change = either if len(sides) > 1 else lower if "less" in sides else higher
    has_margin = any(standard.value != record.unchanged for standard in standards)
    return f"{change} beyond the margin" if has_margin else change


def _direction(naming: Naming) -> str:
    if naming.record.constrained:
        return "the constraints say what is worse"
    standards = _standards(naming.record)
    higher = list(dict.fromkeys(naming.short(one.quantity) for one in standards if one.harm == "greater"))
    if not higher or all(standard.harm == "greater" for standard in standards):
        return "higher is worse" if higher else "lower is worse"
    return f"lower is worse, but higher for {higher[0] if len(higher) == 1 else f'{len(higher)} indices'}"


def _at_fault(stratum: Stratum, lead: Comparison) -> list[int]:
    """Return the standards that an alarm names, or else all, worst first."""
    ranked = worst_indices(stratum, lead)
    return [k for k in ranked if lead.readings[k].named] or ranked


def _findings(naming: Naming, stratum: Stratum, lead: Comparison, most: int) -> list[str]:
    """Describe the `most` worst indices of the leading group, and name the others that have a part in it."""
    findings = [Finding(naming, stratum, lead, k) for k in _at_fault(stratum, lead)]
    named = any(reading.named for reading in lead.readings)
    first, *others = (finding.in_full() for finding in findings[:most])
    setting = "" if _gist(naming, stratum, lead) else _setting(naming, stratum, lead)
    sentences = [f"{setting}, {first}." if setting else f"{opening(first)}."]
    sentences += [f"{opening(text)}." for text in others]
    if named and (rest := [finding.mention() for finding in findings[most:]]):
        also = joined(rest) if len(rest) <= 2 else f"{len(rest)} more indices"
        sentences[-1] += f" Also {'affected' if naming.record.question == 'harm' else 'not shown'}: {also}."
    elif lead.alarm and not named and len(findings) > 1:
        sentences[-1] += " No one index explains the alarm."
    return sentences


def _when(naming: Naming, stratum: Stratum, lead: Comparison) -> str:
    if lead.since is not None and lasting(lead):
        return f"over {naming.span(lead.since.label, lead.label)}"
    return "" if naming.record.group_name is None else f"in {naming.group(lead)}"


def _setting(naming: Naming, stratum: Stratum, lead: Comparison) -> str:
    """Say which stratum and groups the figures belong to, where the rest of the verdict leaves that open."""
    record, when = naming.record, _when(naming, stratum, lead)
    if lasting(lead) and lead is stratum.turns[-1]:  # its start is dated, and it goes on
        when = ""
    if not record.by:
        alone = _stands_alone(record, stratum) or not when
        return "" if alone else f"{_capital(when)} ({_evidence(record, lead)})"
    if sum(other.alarm == stratum.alarm for other in record.tested) > 1:
        return f"Worst is {naming.stratum(stratum)}: {when}" if when else f"In {naming.stratum(stratum)}"
    return _capital(when) if stratum.alarm else f"In {naming.stratum(stratum)} {when}".rstrip()


def _capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def _why_not_shown(record: Record, stratum: Stratum) -> str:
    lead = leading_group(record, stratum)
    if lead.pvalue <= record.alpha:
        return "It fails only once all comparisons count."
    if seems_to_miss(record, stratum, lead):
        return "The estimate itself misses the standard."
    pairs = zip(stratum.standards, lead.readings, strict=True)
    if any(reading.named and standard.value == record.unchanged for standard, reading in pairs):
        return "That is no proof of harm: with no margin, only a clear gain can pass."
    return "That is no proof of harm: the data are too few to tell."


def _absent(naming: Naming, brief: bool) -> list[str]:
    """Name the strata that lack a group. A programme's later looks make up for an earlier gap."""
    record, most = naming.record, 1 if brief else 3
    old, sentences = out_of_date(record), []
    if old:
        which = "; ".join(map(naming.stratum, old)) if len(old) <= most else f"{len(old)} strata"
        sentences.append(f"The latest {naming.column(record.group_name)} has no data for {which}.")
    if record.horizon is None and (gaps := [gap for gap in absences(record) if gap[0] not in old]):
        names = [
            f"{naming.stratum(stratum)} in {naming.groups([turn.label for turn in lacking])}"
            for stratum, lacking in gaps
        ]
        which = "; ".join(names) if len(gaps) <= most else f"some groups of {len(gaps)} strata"
        sentences.append(f"There are no data for {which}.")
    return sentences


def _withheld(naming: Naming, brief: bool) -> list[str]:
    """Name the groups in which only the permutation check stands in the way of a rejection."""
    record, places, count = naming.record, [], 0
    for stratum in record.tested:
        if labels := [one.label for one in stratum.comparisons if one.withheld]:
            groups = naming.groups(labels)
            places.append(f"{naming.stratum(stratum)} in {groups}" if record.by else groups)
            count += len(labels)
    if not places:
        return []
    where = "; ".join(places) if count <= (1 if brief else 3) else f"{count} groups"
    if record.question != "harm":
        return [f"The permutation check withheld a pass for {where}."]
    return [f"The permutation check withheld an alarm for {where}. The change may rest on a few clusters."]


def _mix(naming: Naming, brief: bool) -> list[str]:
    """Say that a mix was held, and whether that moved an estimate by more than its standard error."""
    strata = naming.record.tested
    if not (names := [naming.column(mix.covariate) for mix in strata[0].mixes]):
        return []
    what = f"{len(names)} covariates" if len(names) > (1 if brief else 3) else joined(names)
    matters = any(
        abs(unadjusted - reading.estimate) > reading.std_err
        for stratum in strata
        for one in stratum.comparisons
        for unadjusted, reading in zip(one.unadjusted, one.readings, strict=True)
    )
    return [f"The mix of {what} was held fixed{', and its shift may itself matter' * matters}."]


def _closing(naming: Naming, stratum: Stratum, brief: bool) -> list[str]:
    record, sentences = naming.record, []
    harm = record.question == "harm"
    if isinstance(latest := stratum.turns[-1], Comparison) and latest.carried_over:
        sentences.append(f"The alarm carries over to {naming.group(latest)}, which alone would raise none.")
    if record.incomplete and record.alarm:
        sentences.append(_untested(naming))
    sentences += _withheld(naming, brief) + _absent(naming, brief) + _mix(naming, brief)
    if record.alarm and not record.by and not brief and not all(one.alarm for one in stratum.comparisons):
        rest = _groups(naming, stratum, False)
        sentences.append(
            f"No alarm in {rest}, which does not rule harm out." if harm else f"Shown for {rest}."
        )
    if harm and not record.alarm:
        if seems_to_miss(record, stratum, leading_group(record, stratum)):
            sentences.append(
                "An estimate misses its standard. That may be chance, but harm is not ruled out."
            )
        else:
            sentences.append("The lack of an alarm does not rule harm out.")
    if not harm and record.alarm and not leading_group(record, stratum).withheld:
        sentences.append(_why_not_shown(record, stratum))
    if record.horizon is not None:
        sentences.append(f"This is look {record.looks} of {record.horizon}.")
    if any(map(is_warning, doubts_of(record))):
        sentences.append("Read the warnings.")
    return [" ".join(sentences)] if sentences else []
