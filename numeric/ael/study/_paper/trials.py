"""The trial behind each setting of the tables."""

from importlib import import_module
from typing import Any

from ael._generated.populations import FACTORS
from ael._methods.methods import AEL, BEL
from ael.study._arguments import as_methods
from ael.study._fitted import FitTrial, ModelFit
from ael.study._means import NORMAL_THEORY, MeanTrial
from ael.study._paper import regression
from ael.study._paper.factor_tables import FactorTrial
from ael.study._paper.laws import AssetReturns, Population
from ael.study._paper.printed import Setting
from ael.study._samplers import LawSampler
from ael.study._trial import Trial

LEVELS = (0.9, 0.95, 0.99)
FACTOR_TABLES, REGRESSION_TABLES = (1, 2, 3), (3, 6)

_TRUE_THETA, _TRIM = (3.0,), 5
_OFF_LINE_FACTORS = {2: 31, 3: 58}


def true_factor(setting: Setting) -> float:
    if setting.table in REGRESSION_TABLES:
        return regression.true_factor(_errors(setting), setting.n)
    return FACTORS[setting.model, setting.q]


def trial(setting: Setting, widths: bool, methods: Any = None) -> Trial:
    """`methods` replace the table's own. In Table 6 they must neither resample nor trim."""
    table, model, q, n = setting
    shared = n, as_methods(_methods(setting) if methods is None else methods), LEVELS
    if table == 7:
        fit = ModelFit(import_module(f"ael._generated.asset_pricing_{q}").model, _TRUE_THETA)
        return FitTrial(*shared, LawSampler(AssetReturns(q)), fit, _TRUE_THETA, widths)
    source: MeanTrial | regression.RegressionTrial
    if table in REGRESSION_TABLES:
        source = regression.RegressionTrial(*shared, _errors(setting))
    else:
        law = Population(model, q)
        source = MeanTrial(*shared, LawSampler(law), law.mean(), widths)
    return FactorTrial(source) if table in FACTOR_TABLES else source


def _errors(setting: Setting) -> str:
    return setting.model.removeprefix("regression_")


def _methods(setting: Setting) -> dict[str, Any]:
    if setting.table == 7:
        b = _OFF_LINE_FACTORS[setting.q]
        return {
            "EL": "el",
            "BEL_bootstrap": BEL("bootstrap"),
            "AEL5_bootstrap": AEL("bootstrap", trim=_TRIM),
            "BEL_offline": BEL(b),
            "AEL5_offline": AEL(b, trim=_TRIM),
            "AEL0": "ael0",
            "auto": "auto",
        }
    return {
        "normal_theory": NORMAL_THEORY,
        **{name.upper(): name for name in ("el", "bel", "ael", "bel*", "ael*")},
        "BEL_t": BEL(true_factor(setting)),
        "AEL_t": AEL(true_factor(setting)),
        "AEL0": "ael0",
        "auto": "auto",
    }
