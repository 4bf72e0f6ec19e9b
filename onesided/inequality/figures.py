"""What a one-sided test tells about each index by itself."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from onesided.base.arrays import Floats
from onesided.inequality.constraints.hypothesis import Hypothesis
from onesided.inequality.null import closure


@dataclass(frozen=True, eq=False)
class IndexFigures:
    """The p-values and bounds (m,) that go with the joint `pvalue`. Each is worked out at its first use."""

    hypothesis: Hypothesis
    method: str
    pvalue: float
    alpha: float

    @cached_property
    def pvalues(self) -> Floats:
        """P-values that hold the familywise error. None is below the joint one."""
        hypothesis, joint = self.hypothesis, np.asarray(self.pvalue)
        z, corr = hypothesis.standardized()
        if self.pvalue == 1:
            return np.ones(len(z))
        if hypothesis.simple:
            return closure.index_pvalues(z, corr, hypothesis.tails, self.method, joint)
        return closure.step_down(hypothesis.tails.one_sided(z), "uit", joint)

    @cached_property
    def bounds(self) -> Floats:
        """The worst that each index may be, all together with confidence 1 - `alpha`."""
        return self.hypothesis.moved(self._reach)

    @cached_property
    def opposite_bounds(self) -> Floats:
        """The best that each index may be, likewise."""
        return self.hypothesis.moved(-self._reach)

    @cached_property
    def _reach(self) -> Floats:
        return closure.bound_reach(self.hypothesis.tails, self.alpha, len(self.hypothesis.values))
