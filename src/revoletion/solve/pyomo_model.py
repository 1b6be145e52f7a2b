"""The pyomo back end's model: `solph.Model` with the side constraints."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from oemof import solph

from revoletion.economics.ledger import Key
from revoletion.model.network import Form, Network, Variable
from revoletion.model.rows import Rows
from revoletion.solve.matrix.program import TOLERANCE


class PyomoModel:
    def __init__(self, net: Network) -> None:
        # Without `debug`, solph refuses a root logger at DEBUG.
        self.model, *others = models = [solph.Model(graph.system, debug=True) for graph in net.graphs]
        self._model_of = {node: model for model in models for node in model.es.nodes}
        self.contradictory = False  # a row without variables does not hold
        self._own_costs: list[Any] = [other.objective.expr for other in others]
        for other in others:
            self._add("graph", other).del_component("objective")
        self.variables = {key: self._variables(key, variable) for key, variable in net.variables.items()}
        for rows in net.rows:
            self._add_rows(rows)
        self.model.objective.expr += pyo.quicksum(self._own_costs)

    def _add(self, name: str, component: Any) -> Any:
        name = re.sub(r"\W", "_", name[:100], flags=re.ASCII)
        while hasattr(self.model, name):
            name += "_"
        self.model.add_component(name, component)
        return component

    def _variables(self, key: Key, variable: Variable) -> list[Any]:
        holder, elements = variable.holder, range(variable.length)
        model = self._model_of.get(holder.input if isinstance(holder, solph.Flow) else holder, self.model)
        if isinstance(holder, solph.components.GenericStorage):
            block = model.GenericInvestmentStorageBlock if holder.investment else model.GenericStorageBlock
            held = block.invest if variable.form is Form.SIZE else block.storage_content
            return [held[holder, element] for element in elements]
        if variable.form is Form.FLOW:
            held = model.flow
        elif variable.form is Form.SIZE:
            held = (model.InvestNonConvexFlowBlock if holder.nonconvex else model.InvestmentFlowBlock).invest
        elif variable.form is Form.STATUS:
            held = (model.InvestNonConvexFlowBlock if holder.investment else model.NonConvexFlowBlock).status
        else:
            return self._own_variables(key, variable)
        source, target = holder.input, holder.output
        return [held[source, target, element] for element in elements]

    def _own_variables(self, key: Key, variable: Variable) -> list[Any]:
        domain = pyo.Binary if variable.form is Form.BINARY else pyo.Reals
        variables = list(self._add("_".join(("var", *key)), pyo.Var(range(variable.length), within=domain)).values())
        lowers, costs = (np.broadcast_to(value, variable.length).tolist() for value in (variable.lower, variable.cost))
        for element, lower, cost in zip(variables, lowers, costs, strict=True):
            element.setlb(lower)
            if cost:
                self._own_costs.append(cost * element)
        return variables

    def _add_rows(self, rows: Rows) -> None:
        terms: list[list[Any]] = [[] for _ in rows.lower]
        for part in rows.entries:
            variables = self.variables[part.key]
            for row, element, factor in zip(
                part.rows.tolist(), part.elements.tolist(), part.factors.tolist(), strict=True
            ):
                if factor:
                    terms[row].append(factor * variables[element])
        constraints = self._add(f"row_{rows.name}", pyo.ConstraintList())
        for own, lower, upper in zip(terms, rows.lower.tolist(), rows.upper.tolist(), strict=True):
            if own:
                constraints.add(pyo.quicksum(own) == lower if lower == upper else (lower, pyo.quicksum(own), upper))
            elif max(lower, -upper) > TOLERANCE:
                self.contradictory = True


def lp_text(net: Network) -> str:
    """The model in the CPLEX LP format, in kW and kWh."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.lp")
        PyomoModel(net).model.write(str(path), io_options={"symbolic_solver_labels": True})
        return path.read_text()
