"""Run inside an OpenQuake installation: print the ground motions at the sites of a site model.

The earthquake is a vertical strike-slip one of magnitude 6.5, 15 km from every site.
"""

import json
import sys

import numpy as np
from openquake.commonlib import oqvalidation, readinput
from openquake.hazardlib import contexts, site
from openquake.hazardlib.gsim.campbell_bozorgnia_2014 import CampbellBozorgnia2014
from openquake.hazardlib.gsim.chiou_youngs_2014 import ChiouYoungs2014

RUPTURE = {"mag": 6.5, "rake": 0, "dip": 90, "ztor": 0, "width": 12, "hypo_depth": 8}
DISTANCES_KM = {"rrup": 15, "rjb": 15, "rx": 15}
COLUMNS = ["vs30", "vs30measured", "z1pt0", "z2pt5"]


def motions_g(columns):
    models = [CampbellBozorgnia2014(), ChiouYoungs2014()]
    maker = contexts.simple_cmaker(models, ["PGA", "SA(1.0)"])
    context = maker.new_ctx(len(columns["vs30"]))
    for name, value in (RUPTURE | DISTANCES_KM | columns).items():
        context[name] = value
    return np.exp(maker.get_mean_stds([context])[0]).tolist()


inputs = {"site_model": [sys.argv[1]], "job_ini": "<in-memory>"}
job = oqvalidation.OqParam(calculation_mode="custom", inputs=inputs, base_path=".")
job.req_site_params = COLUMNS
model = readinput.get_site_model(job)
exported = {name: model[name] for name in COLUMNS}
region = np.full(len(model), "USA")
own_depths = {
    "z1pt0": site.calculate_z1pt0(model["vs30"], region),
    "z2pt5": site.calculate_z2pt5(model["vs30"], region),
}
print(json.dumps({"exported": motions_g(exported), "own": motions_g(exported | own_depths)}))
