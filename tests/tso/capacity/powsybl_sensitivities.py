"""pypowsybl's own answers for some grids, as JSON: `powsybl_sensitivities.py GRID...`."""

import json
import sys

import pypowsybl as pp


def zone(network, country):
    """Keys by generation, or by load in a country that has none."""
    homes = network.get_voltage_levels().join(network.get_substations()["country"], on="substation_id")[
        "country"
    ]
    for units, power in ((network.get_generators(), "target_p"), (network.get_loads(), "p0")):
        own = units[(units["voltage_level_id"].map(homes) == country) & units["connected"]][power].abs()
        if own.sum():
            return pp.sensitivity.create_zone_from_injections_and_shift_keys(
                country, list(own.index), list(own)
            )
    raise ValueError(country)


def sensitivities(file):
    network = pp.network.load(file)
    countries = sorted(set(network.get_substations()["country"]))
    branches = list(network.get_branches().index)
    analysis = pp.sensitivity.create_dc_analysis()
    analysis.set_zones([zone(network, country) for country in countries])
    analysis.add_single_element_contingencies(branches)
    analysis.add_branch_flow_factor_matrix(branches, countries)
    result = analysis.run(network, pp.loadflow.Parameters(distributed_slack=False))
    return {
        outage or "": {
            "ptdf": result.get_sensitivity_matrix("default", outage).to_dict(),
            "flow": result.get_reference_matrix("default", outage).iloc[0].to_dict(),
        }
        for outage in [None, *branches]
    }


if __name__ == "__main__":
    print(json.dumps({file: sensitivities(file) for file in sys.argv[1:]}))
