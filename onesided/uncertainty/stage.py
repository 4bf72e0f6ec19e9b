"""What the bootstrap and the sandwich share as stages of a pipeline."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar, Generic, TypeVar

import numpy as np
from sklearn.utils.metadata_routing import UNUSED

from onesided.base.choices import CONTRASTS
from onesided.base.docstrings import with_shared_options
from onesided.base.errors import InputError
from onesided.base.estimator import Estimator, no_data, results_of
from onesided.base.messages import Option
from onesided.base.options import check_choice, check_flag
from onesided.base.parallel import one_thread
from onesided.estimate.contrasts import Contrast
from onesided.model.results import DensityRatioResults, sample_of
from onesided.uncertainty.results import IndexResults

Results = TypeVar("Results", bound=IndexResults)


class CovarianceStage(Estimator, Generic[Results]):
    """A stage from a fitted model to the estimates of its indices. A scheme overrides `_estimate`."""

    contrast: str
    small_sample: bool
    between_groups: bool

    __metadata_request__fit: ClassVar = {"model": UNUSED}
    __metadata_request__transform: ClassVar = {"model": UNUSED}

    @with_shared_options
    def fit(self, model: DensityRatioResults | None = None, y: object = None) -> Results:
        """Estimate the indices of a fitted model, with their covariance.

        Parameters
        ----------
        {model.results} {y}

        Returns
        -------
        IndexResults
            The estimate, which is also kept as ``results_``. That of a bootstrap is a `BootstrapResults`.
        """
        self._forget()
        self.results_ = self.transform(model)
        return self.results_

    fit_transform = fit

    @with_shared_options
    def transform(self, model: DensityRatioResults | None = None) -> Results:
        """Analyse the given model results afresh and return the estimate, without keeping it.

        Parameters
        ----------
        {model.results}

        Returns
        -------
        IndexResults
            The estimate, for the next stage of a pipeline.
        """
        if model is None:
            raise no_data(self, "model")
        if not isinstance(model := results_of(model), DensityRatioResults):
            raise InputError(
                f"This stage takes what DensityRatioModel(...).fit returns, not a {type(model).__name__}. "
                f'Chain them, as in make_pipeline(DensityRatioModel("mor", "year", "lot"), '
                f"{type(self).__name__}(), OneSidedTest()).fit(table)."
            )
        check_flag(Option("small_sample"), self.small_sample)
        check_flag(Option("between_groups"), self.between_groups)
        sample, first = (
            sample_of(model),
            check_choice(Option("contrast"), self.contrast, CONTRASTS) != "level",
        )
        if len(sample.labels) == first:
            raise InputError(
                f"There is only one group ({sample.describe(0)}), so nothing to compare it with. Name a "
                "column with several in ",
                Option("group", ...),
                ", or test against fixed values with ",
                Option("contrast", "level"),
                " and ",
                Option("value", ...),
            )
        with one_thread():
            return self._estimate(model, Contrast(self.contrast, np.arange(first, len(sample.labels))))

    @abstractmethod
    def _estimate(self, model: DensityRatioResults, contrast: Contrast) -> Results:
        """Return the estimate of `contrast`."""
