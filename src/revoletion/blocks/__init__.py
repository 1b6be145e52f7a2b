"""The parts that a site is made of. A new class is one file here, and its entry below."""

from revoletion.blocks.base import Block
from revoletion.blocks.carrier_storage import CarrierStorage
from revoletion.blocks.controllable import ControllableSource
from revoletion.blocks.converter import Converter
from revoletion.blocks.demand import FixedDemand
from revoletion.blocks.fleets.combustion import ICEVSystem
from revoletion.blocks.fleets.mixed.fleet import Fleet
from revoletion.blocks.fleets.packs import BatteryCommoditySystem
from revoletion.blocks.fleets.vehicles import VehicleCommoditySystem
from revoletion.blocks.grid import GridConnection
from revoletion.blocks.line import Line
from revoletion.blocks.pv import PVSource
from revoletion.blocks.stationary import StationaryEnergyStorage
from revoletion.blocks.wind import WindSource

CLASSES: tuple[type[Block], ...] = (
    FixedDemand,
    GridConnection,
    PVSource,
    WindSource,
    ControllableSource,
    StationaryEnergyStorage,
    VehicleCommoditySystem,
    BatteryCommoditySystem,
    ICEVSystem,
    Fleet,
    Converter,
    CarrierStorage,
    Line,
)
