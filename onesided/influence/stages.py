"""The clusters behind an estimate, as a test that is run by itself asks for them."""

from dataclasses import dataclass, replace

from onesided.base.parallel import one_thread
from onesided.base.summary import format_label
from onesided.data.sample import describe_group
from onesided.estimate.contrasts import Contrast
from onesided.estimate.quantities import Harm
from onesided.influence.breadth import breadth_of
from onesided.influence.results import InfluenceResults, Part
from onesided.influence.review import Review
from onesided.model.estimates import IndexEstimates
from onesided.report.cluster_text import paragraph
from onesided.report.clusters import ClusterFindings, Words
from onesided.report.naming import joined


@dataclass(frozen=True, eq=False)
class ClustersOfEstimate:
    """The `Clusters` of one `contrast` of the `estimates`. Nothing is computed until it is asked for."""

    estimates: IndexEstimates
    contrast: Contrast

    def paragraphs(self, harm: Harm) -> list[str]:
        """Say whether the harm behind an alarm is broad, and name the clusters that lie far out."""
        return [] if self.estimates.sample.cluster_name is None else _paragraphs(self._part(harm))

    def influence(self, harm: Harm) -> InfluenceResults:
        """Return the influence of the clusters of the baseline and of the contrast's groups."""
        part = self._part(harm)
        return InfluenceResults([part], (), _paragraphs(part))

    def _part(self, harm: Harm) -> Part:
        has_baseline = self.contrast.kind != "level"
        review = Review(self.estimates, harm.matrix.reshape(-1, len(self.estimates.columns)), has_baseline)
        at_fault = self.contrast
        if harm.group is not None:
            at_fault = replace(at_fault, groups=at_fault.groups[[harm.group]])
        groups = self.contrast.groups.tolist()
        if has_baseline:
            groups.insert(0, self.contrast.base)
        told = dict.fromkeys([*at_fault.groups.tolist()[::-1], *groups[::-1]], review)
        with one_thread():
            findings = review.findings(told, breadth_of(review, at_fault, harm))
        return Part(0, (), "", [(group, review) for group in groups], findings, self._words(harm, findings))

    def _words(self, harm: Harm, findings: ClusterFindings) -> Words:
        sample = self.estimates.sample
        column = sample.period or sample.group_name
        groups = {label: describe_group(column, label) for label in sample.labels.tolist()}
        return Words(
            cluster="" if sample.cluster_name is None else format_label(sample.cluster_name),
            group="" if column is None else format_label(column),
            groups=groups,
            at_fault=joined([groups[label] for label in findings.breadth.groups]) if findings.breadth else "",
            responses={data.name: (format_label(data.name), "") for data in sample.responses},
            indices=[(term.phrase, "") for term in self.estimates.terms],
            harms=harm.subjects,
        )


def _paragraphs(part: Part) -> list[str]:
    text = paragraph(part.findings, part.words)
    return [text] if text else []
