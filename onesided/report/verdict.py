"""The verdict: what needs action, in few enough words that it is read."""

from collections.abc import Iterator

from onesided.base.summary import pvalue_words
from onesided.report.changes import demands_gain, describe_index
from onesided.report.naming import Naming, counted, joined, opening
from onesided.report.notes import doubts_of, is_warning
from onesided.report.ranking import in_sequence, lasting, leading_group, worst_first, worst_indices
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
    """Yield ever shorter wordings: fewer indices in full, then fewer asides, then shortened names."""
    if not record.tested:
        yield ["INCOMPLETE: nothing could be tested, so there is no verdict. Read the warnings."]
        return
    known = [stratum for stratum in worst_first(record) if stratum.alarm or not stratum.incomplete]
    stratum = (known or record.tested)[0]
    lead = leading_group(record, stratum)
    for longest in (None, 4, 2):
        naming = Naming(record, longest)
        for indices, brief in ((3, False), (2, False), (2, True), (1, False), (1, True)):
            findings = _findings(naming, stratum, lead, indices, brief)
            yield [_headline(naming, stratum, lead, brief), *findings, *_closing(naming, stratum, brief)]
    yield [_headline(naming, stratum, lead, True), *_closing(naming, stratum, True)]


def _headline(naming: Naming, stratum: Stratum, lead: Comparison, brief: bool) -> str:
    record = naming.record
    where = _strata(record) if record.by else _groups(naming, stratum, record.alarm)
    if record.question == "non-inferiority":
        outcome = "Non-inferiority NOT SHOWN for" if record.alarm else "Non-inferiority shown for"
    else:
        outcome = f"{'ALARM:' if record.alarm else 'No'} {_trouble(record)} detected in"
    text = f"{outcome} {where} ({_direction(naming)})"
    if record.by:
        alarms = [naming.stratum(one) for one in worst_first(record) if one.alarm]
        if 1 < len(alarms) <= 3 and not brief:
            text += f": {'; '.join(alarms)}"
    else:
        if baseline := record.baseline(stratum):
            text += f", compared with {naming.group(baseline)}"
        if _stands_alone(record, stratum):
            text += f" ({_evidence(record, lead)})"
    if record.incomplete and not record.alarm:
        return f"INCOMPLETE: {_untested(naming)} {text}."
    return f"{text}."


def _evidence(record: Record, lead: Comparison) -> str:
    words = pvalue_words(lead.adjusted_pvalue)
    return f"adjusted {words}" if is_adjusted(record) else words


def _strata(record: Record) -> str:
    if record.alarm:
        alarms = sum(stratum.alarm for stratum in record.strata)
        return f"{alarms} of {counted(len(record.strata), 'stratum', 'strata')}"
    complete = sum(not stratum.incomplete for stratum in record.strata)
    if complete == 0:
        return "earlier groups"
    if complete == 1:
        return "the other one" if record.incomplete else "the only stratum"
    return f"the other {complete}" if record.incomplete else f"the {complete} strata"


def _untested(naming: Naming) -> str:
    record = naming.record
    if not record.by:
        return f"The latest, {naming.group(record.strata[0].turns[-1])}, could not be tested."
    count = sum(stratum.incomplete for stratum in record.strata)
    extent = "" if count == len(record.untested) else " up to date"
    return f"{counted(count, 'stratum', 'strata')} could not be tested{extent}."


def _groups(naming: Naming, stratum: Stratum, alarm: bool) -> str:
    """Name the groups with an alarm, or those with none."""
    ordered = [turn.label for turn in stratum.turns] if in_sequence(naming.record, stratum) else []
    return naming.groups([one.label for one in stratum.comparisons if one.alarm == alarm], ordered)


def _stands_alone(record: Record, stratum: Stratum) -> bool:
    """Tell whether the headline names one group only, which the findings then need not name again."""
    return not record.by and sum(one.alarm == record.alarm for one in stratum.comparisons) == 1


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
    change = "change for the worse" if len(sides) > 1 else "fall" if "less" in sides else "rise"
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


def _findings(naming: Naming, stratum: Stratum, lead: Comparison, most: int, brief: bool) -> list[str]:
    """Describe the `most` worst indices of the leading group, and name the others that have a part in it."""
    ranked = worst_indices(stratum, lead)
    named = [k for k in ranked if lead.readings[k].named]
    first, *others = (describe_index(naming, stratum, lead, k) for k in (named or ranked)[:most])
    setting = _setting(naming, stratum, lead, brief)
    sentences = [f"{setting}, {first}." if setting else f"{opening(first)}."]
    sentences += [f"{opening(text)}." for text in others]
    if rest := [naming.short(stratum.standards[k].quantity) for k in named[most:]]:
        also = joined(rest) if len(rest) <= 2 else f"{len(rest)} more"
        sentences[-1] += f" Also affected: {also}."
    elif lead.alarm and not named and len(ranked) > 1:
        sentences[-1] += " No one index explains the alarm."
    return sentences


def _setting(naming: Naming, stratum: Stratum, lead: Comparison, brief: bool) -> str:
    """Say which stratum and groups the figures belong to, where the headline leaves that open."""
    record, places = naming.record, []
    if record.by:
        places.append(naming.stratum(stratum))
    if not _stands_alone(record, stratum) and record.group_name is not None:
        places.append(naming.group(lead.group))
    text = f"In {', '.join(places)}" if places else ""
    if record.by and not brief and (baseline := record.baseline(stratum)):
        text += f" against {naming.label(baseline.label)}"
    if text:
        text += f" ({_evidence(record, lead)})"
    if lead.since is not None and lasting(lead):
        since = f"about {naming.label(lead.since.label)}"
        return f"{text}, since {since}" if text else f"Since {since}"
    return text


def _closing(naming: Naming, stratum: Stratum, brief: bool) -> list[str]:
    record, sentences = naming.record, []
    harm = record.question == "harm"
    if record.incomplete and record.alarm:
        sentences.append(_untested(naming))
    if record.alarm and not record.by and not brief and not all(one.alarm for one in stratum.comparisons):
        rest = _groups(naming, stratum, False)
        sentences.append(
            f"No alarm in {rest}, which does not rule harm out." if harm else f"Shown for {rest}."
        )
    if harm and not record.alarm:
        sentences.append(f"A {_trouble(record).removesuffix(' of the standard')} is not ruled out.")
    if not harm and record.alarm:
        sentences.append("Not shown is no proof of harm.")
    if record.horizon is not None:
        sentences.append(f"This is look {record.looks} of {record.horizon}.")
    if any(map(is_warning, doubts_of(record))):
        sentences.append("Read the warnings.")
    return [" ".join(sentences)] if sentences else []
