"""A model that has nothing to do with stock: the setpoint at which a room costs least.

The cost is  fuss · (setpoint - liked)² + tariff · (setpoint - outside)² + fee.
Temperatures may be below zero, and so may the tariff and the fee.
"""

from pathlib import Path

import numpy as np

from twowh.models.fingerprints import logic_digest
from twowh.models.protocol import Model
from twowh.models.quantities import FLAG, Output, Parameter
from twowh.models.traits import Event, Status


class Thermostat(Model):
    name = "thermostat"
    decisions = ("setpoint",)
    objective = "cost"
    maximizes = False
    statuses = (
        Status("optimal"),
        Status("runaway", "the tariff pays for ever more heat", "The cost falls without end."),
    )
    noun = "setting"
    events = (
        Event(
            "heats",
            reads=("heats",),
            happens=lambda rows: rows["heats"] == 1,
            sentence="The room is heated",
            starts="the heating starts",
            stops="the heating stops",
            whether="whether the room is heated",
            heading="Heating changes",
        ),
    )

    def solve(self, scenarios):
        fuss, tariff = scenarios["fuss"], scenarios["tariff"]
        weight = np.where(fuss + tariff > 0, fuss + tariff, np.nan)
        best = (fuss * scenarios["liked"] + tariff * scenarios["outside"]) / weight
        return self.evaluate(scenarios, {"setpoint": best})

    def evaluate(self, scenarios, decisions):
        setpoint = decisions["setpoint"]
        discomfort = scenarios["fuss"] * (setpoint - scenarios["liked"]) ** 2
        energy = scenarios["tariff"] * (setpoint - scenarios["outside"]) ** 2
        return {
            "status": np.isnan(setpoint).astype(np.int8),
            "setpoint": setpoint,
            "cost": discomfort + energy + scenarios["fee"],
            "heats": np.where(np.isnan(setpoint), -1, setpoint > scenarios["outside"]).astype("i1"),
        }

    def fingerprint(self):
        return logic_digest([Path(__file__)])


MODEL = Thermostat(
    [
        Parameter("outside", "", "Outside temperature", "°C"),
        Parameter("liked", "", "Liked temperature", "°C"),
        Parameter("fuss", "", "Fuss", "", "amount", positive=True),
        Parameter("tariff", "", "Tariff"),
        Parameter("fee", "", "Fee", "$/day", default=0.0),
        Output("setpoint", "", "Setpoint", "°C"),
        Output("cost", "", "Cost", "$/day"),
        Output("heats", "", "Heats", values=FLAG, is_noun=False),
    ]
)
