import numpy as np
import pytest
from scipy import stats

import relmodel as rm
from relmodel.distributions.adapters import as_distribution
from relmodel.simulation._draws import age_at, hazards
from relmodel.simulation.tables import tabulated
from tests.oracles import close

LAWS = {
    "weibull": rm.Weibull(shape=0.6, scale=3),
    "lognormal": rm.LogNormal(mean=24, cv2=3),
    "uniform": rm.Uniform(2, 6),
    "two modes": rm.HyperErlang([0.9, 0.1], [3, 20], [3, 0.2]),
    "mass at zero": rm.PhaseType([0.4], [[-2.0]]),
    "no mean": as_distribution(stats.lomax(0.7), "the law"),
}


@pytest.mark.parametrize("name", LAWS)
def test_a_table_gives_the_laws_own_quantiles_and_hazards(name):
    law = LAWS[name]
    survivals = law.sf(0.0) * np.array([1 - 1e-6, 0.97, 0.5, 0.07, 1e-3])
    table, ages = tabulated([law]), law.isf(survivals)
    assert [age_at(table, 1, -np.log(each)) for each in survivals] == close(ages, 2e-5)
    cumulative, rates = np.array([hazards(table, 1, each) for each in ages]).T
    assert cumulative == close(-np.log(survivals), 1e-2)
    assert rates == close(law.hazard(ages), 0.05)
