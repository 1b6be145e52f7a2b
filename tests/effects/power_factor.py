from effects import Given


def in_kva(key, size="1 kVA"):
    return {"power_factor": Given(0.5, {key: size, "power_factor": 1})}


CHANGES = [
    (("PVSource", "WindSource", "ControllableSource", "Converter", "Line"), in_kva("size_existing")),
    (("SystemCore",), in_kva("size_acdc_existing", "1000 kVA")),
    (("GridConnection",), in_kva("size_g2s_existing", "1000 kVA")),
    (("VehicleCommoditySystem", "BatteryCommoditySystem"), in_kva("pwr_chg", "2 kVA")),
    (("StationaryEnergyStorage",), in_kva("size_pwr_existing")),
]
WITHOUT_EFFECT = {("CarrierStorage", "power_factor"): True}  # it has no size in W
