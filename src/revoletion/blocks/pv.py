"""A photovoltaic array."""

from revoletion.blocks.base import ELECTRIC
from revoletion.blocks.loader import Loader, WeatherParameters
from revoletion.blocks.renewable import Renewable, RenewableParameters
from revoletion.economics.ledger import Profile
from revoletion.inputs.parameters.declarations import declare
from revoletion.inputs.parameters.kinds import FILE, Choice


class PVParameters(WeatherParameters, RenewableParameters):
    system: str = declare(Choice(*ELECTRIC), "dc", "", "The bus that it is on")


class PVSource(Renewable):
    """A PV array. Its size is in W peak."""

    parameters = PVParameters
    params: PVParameters

    def _load_power_spec(self, loader: Loader[RenewableParameters]) -> Profile:
        from_file = self.params.data_source.endswith("file")
        if from_file and not self.params.filename:
            loader.refuse("filename", f"data_source {self.params.data_source} needs it; accepted: {FILE.accepts}")
            return 0.0
        with loader.checking("filename" if from_file else "data_source"):
            return loader.weather(self.params).power_spec
        return 0.0
