"""The clusters behind a report's verdicts, for its record and for ``get_influence``."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from onesided.base.parallel import one_thread
from onesided.base.types import Label
from onesided.estimate.contrasts import Contrast
from onesided.influence.breadth import breadth_of
from onesided.influence.results import InfluenceResults, Part
from onesided.influence.review import Review
from onesided.monitoring.alarms import average_problem
from onesided.monitoring.comparisons import Look, StratumAnalysis
from onesided.report.cluster_text import cluster_paragraphs, words_of
from onesided.report.clusters import ClusterFindings
from onesided.report.naming import Naming
from onesided.report.ranking import behind, leading_group, worst_first
from onesided.report.record import Record, Stratum
from onesided.uncertainty.results import sampling_of


def with_clusters(record: Record, analyses: Sequence[StratumAnalysis]) -> Record:
    """Add to each tested stratum what a report says of its clusters, if they were named."""
    by_label, strata = {analysis.label: analysis for analysis in analyses}, []
    for stratum in record.strata:
        if stratum.untested is None and stratum.groups[0].clusters is not None:
            stratum = replace(
                stratum, clusters=_Clusters(record, stratum, by_label[stratum.label]).findings()
            )
        strata.append(stratum)
    return replace(record, strata=tuple(strata))


def influence_of(record: Record, analyses: Sequence[StratumAnalysis]) -> InfluenceResults:
    """Return the influence of the clusters of a record's tested strata, given the `analyses` of those."""
    places = {stratum.label: place for place, stratum in enumerate(record.tested)}
    parts = []
    for stratum in filter(lambda one: one.untested is None, worst_first(record)):
        place = places[stratum.label]
        clusters = _Clusters(record, stratum, analyses[place])
        name, words = Naming(record).stratum(stratum), words_of(record, stratum)
        parts.append(
            Part(
                place, stratum.label, name, clusters.groups(), stratum.clusters or clusters.findings(), words
            )
        )
    return InfluenceResults(parts, record.by, cluster_paragraphs(record))


@dataclass(frozen=True, eq=False)
class _Clusters:
    """The clusters of one `stratum` of a `record`, which its `analysis` has."""

    record: Record
    stratum: Stratum
    analysis: StratumAnalysis

    def findings(self) -> ClusterFindings:
        """Return the means of all groups. Those behind the verdict are told first, and then the latest."""
        lead = leading_group(self.record, self.stratum)
        behind_it = [one.label for one in behind(self.stratum, lead)]
        labels = [group.label for group in self.stratum.groups]
        told = {labels.index(label): self._review(label) for label in [*behind_it[::-1], *labels[::-1]]}
        with one_thread():
            breadth = None
            if lead.alarm:
                groups = np.array([labels.index(label) for label in behind_it])
                contrast = Contrast(self.record.contrast, groups, averaged=len(groups) > 1)
                cause = average_problem(self.analysis, self._look(lead.label), len(groups))
                harm = cause.harm(np.array([reading.named for reading in lead.readings]))
                breadth = breadth_of(self._review(lead.label), contrast, harm)
            return self._review(labels[-1]).findings(told, breadth)

    def groups(self) -> list[tuple[int, Review]]:
        """Return each group's position with the review of its own look. The baseline's is the latest."""
        return [(k, self._review(group.label)) for k, group in enumerate(self.stratum.groups)]

    def _review(self, group: Label) -> Review:
        return self._reviews[self._look(group).estimate]

    def _look(self, group: Label) -> Look:
        return next((look for look in self.analysis.looks if look.label == group), self.analysis.looks[-1])

    @cached_property
    def _reviews(self) -> dict[object, Review]:
        """A review of each estimate. Without a horizon, all looks share one."""
        matrix = self.analysis.looks[0].problems[0][0].hypothesis.harm().matrix
        has_baseline = self.record.contrast != "level"
        return {
            look.estimate: Review(sampling_of(look.estimate).estimates, matrix, has_baseline)
            for look in self.analysis.looks
        }
