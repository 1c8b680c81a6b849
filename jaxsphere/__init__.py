"""ANOVA for directional data: do several samples of unit vectors share one mean direction?

Each name is imported on first use, so that the command line can answer `--help` without loading JAX.
"""

import importlib as _importlib
import typing as _typing

__version__ = "0.1.0"

_MODULES = {
    "analyses.anova": ("AnovaResult", "anova"),
    "estimates.cones": ("Cones", "confidence_cones"),
    "data.coordinates": ("from_angles", "from_dec_inc", "from_lon_lat", "to_angles", "to_dec_inc", "to_lon_lat"),
    "analyses.design_statistics": ("clustered_statistic", "factorial_statistics"),
    "analyses.factorial": ("factorial",),
    "analyses.factorial_result": ("FactorialResult",),
    "analyses.map_result": ("MapResult",),
    "analyses.maps": ("anova_map",),
    "analyses.pairwise": ("PairwiseResult", "pairwise"),
    "analyses.reversal": ("ReversalResult", "reversal_test"),
    "analyses.symmetry": ("SymmetryResult", "symmetry_test"),
    "io": ("Directions", "read_directions"),
    "laws.angular": ("Angular",),
    "laws.axial": ("DimrothWatson",),
    "laws.contaminated": ("Contaminated",),
    "laws.empirical": ("Empirical",),
    "laws.families": ("FvML", "Linear", "Logarithmic", "Logistic", "SphericalCauchy", "WrappedNormal"),
    "laws.information": ("fisher_information",),
    "laws.law": ("Law",),
    "laws.user_law": ("UserLaw",),
    "methods.anisotropic": ("Anisotropic",),
    "methods.axial": ("Axial",),
    "methods.embedding": ("Embedding",),
    "methods.likelihood_ratio": ("LikelihoodRatio",),
    "methods.method": ("Method",),
    "methods.parametric": ("Parametric",),
    "methods.pseudo_fvml": ("PseudoFvML",),
    "methods.rank": ("Rank",),
    "calibration.resampled": ("Resampled",),
    "methods.user_method": ("UserMethod",),
    "methods.watson_williams": ("WatsonWilliams",),
    "methods.weighted_resultant": ("Heterogeneous", "Watson", "WatsonV"),
    "studies.scenario": ("poles_apart",),
    "studies.design_power": ("design_power",),
    "studies.design_power_result": ("DesignPowerResult",),
    "studies.fold": ("Fold",),
    "studies.trend": ("Trend",),
    "studies.power": ("power",),
    "studies.power_result": ("PowerResult",),
    "studies.sample": ("sample",),
    "studies.sample_size": ("sample_size",),
    "studies.sample_sizes": ("SampleSizes",),
    "studies.study": ("study",),
    "studies.study_result": ("StudyResult",),
    "theory.efficacy": ("cross_information",),
    "theory.local_power": ("are", "asymptotic_power", "detectable_angle", "noncentrality"),
    "studies.smooth_power": ("smooth_power",),
    "analyses.uniformity": ("UniformityResult", "uniformity_test"),
    "analyses.direction": ("DirectionResult", "direction_test"),
    "analyses.spread": ("SpreadResult", "spread_test"),
    "analyses.distribution": ("DistributionResult", "distribution_test"),
    "analyses.fold": ("FoldResult", "fold_test", "untilt"),
    "analyses.regression": ("RegressionResult", "regression"),
    "laws.kent": ("Kent",),
    "laws.projected_normal": ("ProjectedNormal",),
    "laws.skewed": ("Skewed",),
    "laws.mixture": ("Mixture",),
    "studies.simulate": ("simulate", "simulate_design"),
    "methods.weighted": ("weighted_statistic",),
    "warning": ("JaxsphereWarning",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = [*_HOMES, "kernels", "plot"]

if _typing.TYPE_CHECKING:
    from . import kernels as kernels
    from . import plot as plot
    from .analyses.anova import AnovaResult as AnovaResult
    from .analyses.anova import anova as anova
    from .analyses.design_statistics import clustered_statistic as clustered_statistic
    from .analyses.design_statistics import factorial_statistics as factorial_statistics
    from .analyses.direction import DirectionResult as DirectionResult
    from .analyses.direction import direction_test as direction_test
    from .analyses.distribution import DistributionResult as DistributionResult
    from .analyses.distribution import distribution_test as distribution_test
    from .analyses.factorial import factorial as factorial
    from .analyses.factorial_result import FactorialResult as FactorialResult
    from .analyses.fold import FoldResult as FoldResult
    from .analyses.fold import fold_test as fold_test
    from .analyses.fold import untilt as untilt
    from .analyses.map_result import MapResult as MapResult
    from .analyses.maps import anova_map as anova_map
    from .analyses.pairwise import PairwiseResult as PairwiseResult
    from .analyses.pairwise import pairwise as pairwise
    from .analyses.regression import RegressionResult as RegressionResult
    from .analyses.regression import regression as regression
    from .analyses.reversal import ReversalResult as ReversalResult
    from .analyses.reversal import reversal_test as reversal_test
    from .analyses.spread import SpreadResult as SpreadResult
    from .analyses.spread import spread_test as spread_test
    from .analyses.symmetry import SymmetryResult as SymmetryResult
    from .analyses.symmetry import symmetry_test as symmetry_test
    from .analyses.uniformity import UniformityResult as UniformityResult
    from .analyses.uniformity import uniformity_test as uniformity_test
    from .calibration.resampled import Resampled as Resampled
    from .data.coordinates import from_angles as from_angles
    from .data.coordinates import from_dec_inc as from_dec_inc
    from .data.coordinates import from_lon_lat as from_lon_lat
    from .data.coordinates import to_angles as to_angles
    from .data.coordinates import to_dec_inc as to_dec_inc
    from .data.coordinates import to_lon_lat as to_lon_lat
    from .estimates.cones import Cones as Cones
    from .estimates.cones import confidence_cones as confidence_cones
    from .io import Directions as Directions
    from .io import read_directions as read_directions
    from .laws.angular import Angular as Angular
    from .laws.axial import DimrothWatson as DimrothWatson
    from .laws.contaminated import Contaminated as Contaminated
    from .laws.empirical import Empirical as Empirical
    from .laws.families import FvML as FvML
    from .laws.families import Linear as Linear
    from .laws.families import Logarithmic as Logarithmic
    from .laws.families import Logistic as Logistic
    from .laws.families import SphericalCauchy as SphericalCauchy
    from .laws.families import WrappedNormal as WrappedNormal
    from .laws.information import fisher_information as fisher_information
    from .laws.kent import Kent as Kent
    from .laws.law import Law as Law
    from .laws.mixture import Mixture as Mixture
    from .laws.projected_normal import ProjectedNormal as ProjectedNormal
    from .laws.skewed import Skewed as Skewed
    from .laws.user_law import UserLaw as UserLaw
    from .methods.anisotropic import Anisotropic as Anisotropic
    from .methods.axial import Axial as Axial
    from .methods.embedding import Embedding as Embedding
    from .methods.likelihood_ratio import LikelihoodRatio as LikelihoodRatio
    from .methods.method import Method as Method
    from .methods.parametric import Parametric as Parametric
    from .methods.pseudo_fvml import PseudoFvML as PseudoFvML
    from .methods.rank import Rank as Rank
    from .methods.user_method import UserMethod as UserMethod
    from .methods.watson_williams import WatsonWilliams as WatsonWilliams
    from .methods.weighted import weighted_statistic as weighted_statistic
    from .methods.weighted_resultant import Heterogeneous as Heterogeneous
    from .methods.weighted_resultant import Watson as Watson
    from .methods.weighted_resultant import WatsonV as WatsonV
    from .studies.design_power import design_power as design_power
    from .studies.design_power_result import DesignPowerResult as DesignPowerResult
    from .studies.fold import Fold as Fold
    from .studies.power import power as power
    from .studies.power_result import PowerResult as PowerResult
    from .studies.sample import sample as sample
    from .studies.sample_size import sample_size as sample_size
    from .studies.sample_sizes import SampleSizes as SampleSizes
    from .studies.scenario import poles_apart as poles_apart
    from .studies.simulate import simulate as simulate
    from .studies.simulate import simulate_design as simulate_design
    from .studies.smooth_power import smooth_power as smooth_power
    from .studies.study import study as study
    from .studies.study_result import StudyResult as StudyResult
    from .studies.trend import Trend as Trend
    from .theory.efficacy import cross_information as cross_information
    from .theory.local_power import are as are
    from .theory.local_power import asymptotic_power as asymptotic_power
    from .theory.local_power import detectable_angle as detectable_angle
    from .theory.local_power import noncentrality as noncentrality
    from .warning import JaxsphereWarning as JaxsphereWarning
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'jaxsphere' has no attribute {name!r}")
        module = _importlib.import_module(f".{_HOMES.get(name, name)}", __name__)
        globals()[name] = getattr(module, name) if name in _HOMES else module
        _importlib.import_module(".hints", __name__).shorten_help(globals()[name])
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
