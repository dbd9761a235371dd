"""SEG, once GGB has brought the first census to the second's coverage."""

from dataclasses import replace

import numpy as np

from atalaia.analyses.completeness.methods.by_age.task import (
    Censuses,
    CensusFit,
    CensusSettings,
    Method,
)
from atalaia.analyses.completeness.methods.ggb import ggb
from atalaia.analyses.completeness.methods.seg import not_level, seg
from atalaia.core.notes import Message


def ggb_seg(censuses: Censuses, settings: CensusSettings) -> CensusFit:
    # SEG takes only GGB's intercept, which the widest range fixes best.
    balance = ggb(censuses, replace(settings, ages=settings.ggb_ages), widest=True)
    ratio = balance.figures["census_ratio"]
    fit = seg(replace(censuses, first=censuses.first / ratio[:, None]), settings)
    # The result moves with GGB's, so GGB's choice of ages matters here too.
    others, error = np.hstack([fit.others, balance.others]), np.maximum(fit.error, balance.error)
    return replace(fit, others=others, error=error, figures={"census_ratio": ratio})


_ABOUT = Message("completeness.about_ggb_seg")
METHODS = {"ggb-seg": Method(_ABOUT, 4, ggb_seg, not_level, is_default=True)}
