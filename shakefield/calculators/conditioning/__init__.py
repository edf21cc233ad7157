"""Conditioning of GMM predictions on the station observations of an earthquake.

A station's residual is evidence about the between-event term, which shifts every site, and about the local
within-event term, which shifts nearby sites. `fit_conditioning` (fit.py) runs once for each calculation:

1. stations.py computes the residual of each usable observation against the GMM prediction (priors.py).
2. observation_selection.py selects each station's most informative observations for each target IMT.
3. kriging.py solves for the kriging weights, with the correlation models of correlation.py.
4. diagnostics.py reports the leave-one-out cross-validation.

`Conditioning.compute_posterior` then shifts the median and reduces the sigma at any block of sites.
"""

from .fit import Conditioning, fit_conditioning
from .stations import LocatedTable

__all__ = ["Conditioning", "LocatedTable", "fit_conditioning"]
