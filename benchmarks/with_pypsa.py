"""The dispatch and the rolling problem as a lean PyPSA model with HiGHS: with_pypsa.py FOLDER SCENARIO

Each battery is one StorageUnit straight on its bus. It prints the stages' seconds and the simulated opex as JSON.
"""

import json
import logging
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from site_definition import SCENARIOS, START, ZONE

DT = 0.25  # h
EPS = 1e-5  # per kWh, as the product's `cost_eps`


def read(folder, site):
    steps = round(site["scenario"]["sim_duration"] * 24 / DT)
    index = pd.date_range(pd.Timestamp(START, tz=ZONE).tz_convert(None), periods=steps, freq="15min")

    def on_axis(table):
        times = pd.DatetimeIndex(pd.to_datetime(table.index, utc=True)).tz_convert(None)
        return table.set_axis(times).reindex(index, method="ffill")

    series = {
        name: on_axis(pd.read_csv(folder / f"{name}.csv", index_col=0)).iloc[:, 0]
        for name in ("load", "buy", "sell", "pv", "wind")
    }
    log = on_axis(pd.read_csv(folder / f"{site['bev']['filename']}.csv", header=[0, 1], index_col=0))
    units = [f"bev{unit}" for unit in range(site["bev"]["num"])]
    return series | {
        key: log.xs(key, axis=1, level=1)[units].astype(float) for key in ("atbase", "consumption", "dsoc")
    }


def build(site, data):
    """In kW, and EUR per kWh."""
    core, ess, bev = site["core"], site["ess"], site["bev"]
    network = pypsa.Network()
    network.set_snapshots(data["load"].index)
    network.snapshot_weightings = network.snapshot_weightings * DT
    add = network.add
    add("Bus", ["ac", "dc"])
    add("Load", "dem", bus="ac", p_set=data["load"] / 1e3)
    for source, target in (("ac", "dc"), ("dc", "ac")):
        size, efficiency = core[f"size_{source}{target}_existing"] / 1e3, core[f"eff_{source}{target}"]
        add("Link", source + target, bus0=source, bus1=target, p_nom=size, efficiency=efficiency, marginal_cost=EPS)
    connection = site["grid"]["size_g2s_existing"] / 1e3
    add("Generator", "buy", bus="ac", p_nom=connection, marginal_cost=data["buy"] * 1e3)
    add("Generator", "sell", bus="ac", p_nom=connection, p_min_pu=-1, p_max_pu=0, marginal_cost=-data["sell"] * 1e3)
    add(
        "Generator",
        "gen",
        bus="ac",
        p_nom=site["gen"]["size_existing"] / 1e3,
        marginal_cost=site["gen"]["opex_spec"] * 1e3,
    )
    for name, bus in (("pv", "dc"), ("wind", "ac")):
        add(
            "Generator", name, bus=bus, p_nom=site[name]["size_existing"] / 1e3, p_max_pu=data[name] * site[name]["eff"]
        )

    def battery(names, keys, bus, eff_in, eff_out, **limits):
        size = keys["size_existing"] / 1e3
        losses = dict(
            efficiency_store=eff_in, efficiency_dispatch=eff_out, standing_loss=1 - (1 - keys["sdr"]) ** (1 / 720)
        )
        start = keys["soc_init"] * size
        add(
            "StorageUnit",
            names,
            bus=bus,
            p_nom=size,
            state_of_charge_initial=start,
            marginal_cost=EPS,
            **losses,
            **limits,
        )

    root = ess["eff_roundtrip"] ** 0.5
    battery("ess", ess, "dc", root, root, p_min_pu=-ess["crate_chg"], p_max_pu=ess["crate_dis"])
    root, plugged = bev["eff_storage_roundtrip"] ** 0.5, data["atbase"] / bev["size_existing"]
    battery(
        plugged.columns,
        bev,
        "ac",
        bev["eff_chg_ac"] * root,
        bev["eff_dis_ac"] * root,
        p_min_pu=-plugged * bev["pwr_chg"],
        p_max_pu=plugged * bev["pwr_dis"] * bev["eff_dis_ac"],
        inflow=-data["consumption"] / root / 1e3,
    )
    return network


def solve(network, site, data):
    options = dict(solver_name="highs", solver_options={"output_flag": False}, io_api="direct")
    frame, bev = site["scenario"], site["bev"]
    if frame.get("strategy") != "rh":
        network.optimize(**options)
        return
    leaves = data["dsoc"].shift(-1, fill_value=0)  # PyPSA's level is that at a step's end
    floors = np.minimum(leaves + bev["dsoc_buffer"], 1) * (leaves > 0) * bev["size_existing"] / 1e3

    def departure_floors(network, snapshots):
        level = network.model["StorageUnit-state_of_charge"].sel(name=list(floors.columns))
        floor = xr.DataArray(floors.loc[snapshots].to_numpy(), coords=level.coords, dims=("snapshot", "name"))
        network.model.add_constraints(level >= floor, name="departure", mask=floor > 0)

    seen, kept = (round(frame[key] / DT) for key in ("len_ph", "len_ch"))
    network.optimize.optimize_with_rolling_horizon(
        horizon=seen, overlap=seen - kept, extra_functionality=departure_floors, **options
    )


def main(folder, name):
    logging.disable(logging.WARNING)
    site, clock = SCENARIOS[name], [time.perf_counter()]
    data = read(folder, site)
    clock.append(time.perf_counter())
    network = build(site, data)
    clock.append(time.perf_counter())
    solve(network, site, data)
    clock.append(time.perf_counter())
    power = network.generators_t.p
    pd.concat([power, network.storage_units_t.p, network.storage_units_t.state_of_charge], axis=1).to_csv(
        folder / "pypsa_results.csv"
    )
    clock.append(time.perf_counter())
    opex = (power * network.get_switchable_as_dense("Generator", "marginal_cost")).to_numpy().sum() * DT
    print(json.dumps(dict(zip(("read", "build", "solve", "write"), np.diff(clock), strict=True)) | {"opex": opex}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
