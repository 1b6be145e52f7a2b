"""A photovoltaic array."""

from revoletion.blocks.base import ELECTRIC
from revoletion.blocks.loader import Loader, WeatherParameters
from revoletion.blocks.renewable import Renewable, RenewableParameters
from revoletion.economics.ledger import Profile
from revoletion.economics.register import mean_yield
from revoletion.inputs.parameters.declarations import declare
from revoletion.inputs.parameters.kinds import FILE, Choice, Number


class PVParameters(WeatherParameters, RenewableParameters):
    system: str = declare(Choice(*ELECTRIC), "dc", "", "The bus that it is connected to")
    degradation: float = declare(Number(0, 0.2), 0.0, "1/year", "Yearly loss of yield, averaged over the project")


class PVSource(Renewable):
    """A PV array. Its size is in W peak."""

    parameters = PVParameters
    params: PVParameters
    size_unit = "Wp"
    hue = "sun"

    def _load_power_spec(self, loader: Loader[RenewableParameters]) -> Profile:
        from_file = self.params.data_source.endswith("file")
        if from_file and not self.params.filename:
            loader.refuse("filename", f"data_source {self.params.data_source} needs it; accepted: {FILE.accepts}")
            return 0.0
        with loader.checking("filename" if from_file else "data_source"):
            return loader.weather(self.params).power_spec * self._mean_yield(loader)
        return 0.0

    def _mean_yield(self, loader: Loader[RenewableParameters]) -> float:
        size, degradation = self.size, self.params.degradation
        if not degradation:
            return 1.0
        if (size.invest or size.designed) and size.existing and size.age:
            loader.warn("degradation", "what is added counts as old as what exists; list two PV blocks to avoid that")
        if self.scope.stage and self.scope.stage.start:
            cause = "modules that a later stage adds age as if they dated from the first, so their yield is too low"
            loader.warn("degradation", cause)
        return mean_yield(size, degradation, self.scope.finance)
