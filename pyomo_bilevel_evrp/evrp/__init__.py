"""Incentive-aware electric vehicle routing. All that is not in ``__all__`` is private."""

from ..backends import SolverError
from .checker import check
from .errors import InputError, PlanError
from .fleet import DriverBreak, Fleet, VehicleType
from .formulations.build import build_model, plan_from_model
from .generator import generate
from .instance import Charger, Customer, Depot, End, Instance, Response, Start, Station
from .io import read_instance, read_plan, write_instance, write_plan
from .news import Answer, Change
from .plan import Costs, Plan, Position, Route, Session, Stop
from .replanning.entry import replan
from .solving.solve import solve
from .study import run_study
from .study.simulation import simulate

__all__ = [
    "Answer",
    "Change",
    "Charger",
    "Costs",
    "Customer",
    "Depot",
    "DriverBreak",
    "End",
    "Fleet",
    "InputError",
    "Instance",
    "Plan",
    "PlanError",
    "Position",
    "Response",
    "Route",
    "Session",
    "SolverError",
    "Start",
    "Station",
    "Stop",
    "VehicleType",
    "build_model",
    "check",
    "generate",
    "plan_from_model",
    "read_instance",
    "read_plan",
    "replan",
    "run_study",
    "simulate",
    "solve",
    "write_instance",
    "write_plan",
]
