"""Branch and cut: best bound first, with dives."""

from __future__ import annotations

from math import inf, isnan

import numpy as np

from blockip.integer.benders.branching import Node, OpenNodes, PseudoCosts, costliest, fractional
from blockip.integer.benders.master import MasterPoint
from blockip.integer.benders.plans import Check, Plans
from blockip.integer.benders.progress import Trials
from blockip.integer.benders.rounds import Rounds
from blockip.integer.bracket import Bracket
from blockip.integer.continuous import dual_bound
from blockip.model.result import Status

#: Out of its turn, a node is dived into while its bound is within this share of the gap.
DIVE = 0.25
#: Nodes between two records.
RECORD_EVERY = 100


class TreeSearch:
    """Closes the bracket. Its nodes bound the plan and, as a last column, the plan's sum."""

    def __init__(self, rounds: Rounds, plans: Plans, bracket: Bracket, trials: Trials) -> None:
        self._rounds, self._plans, self._master = rounds, plans, rounds.master
        self._bracket, self._trials = bracket, trials
        self._open = OpenNodes(self._master.lower, self._master.upper)
        self._pseudo_costs = PseudoCosts(self._master.size)

    def run(self) -> None:
        """Search until no open node is below the cutoff."""
        bracket = self._bracket
        node: Node | None = Node(bracket.open, self._master.lower, self._master.upper)
        while node is not None:
            self._trials.check()
            bracket.nodes += 1
            node = self._process(node)
            if node is None and self._open.bound < bracket.cutoff:
                node = self._open.pop()
            self._update_bound(node)
            if bracket.nodes % RECORD_EVERY == 0:
                bracket.record()

    def _update_bound(self, current: Node | None) -> None:
        least = min(self._open.bound, inf if current is None else current.bound)
        self._bracket.open, self._bracket.open_nodes = least, len(self._open)

    def _process(self, node: Node) -> Node | None:
        """Close a node, put it back, or branch. Returns the child to dive into, if any."""
        bracket = self._bracket
        while node.bound < bracket.cutoff and not isnan((at := self._solve(node)).bound):
            self._pseudo_costs.observe(node, at.bound)
            node = Node(max(node.bound, at.bound), node.lower, node.upper)
            if node.bound >= bracket.cutoff:
                break
            self._update_bound(node)
            if fractional(at.x).size:
                return self._branch(node, at)
            plan = at.x[:-1].round() + 0.0
            state, alone = self._plans.state(plan), (node.lower == node.upper)[:-1].all()
            if alone:
                node = node._replace(bound=max(node.bound, state.bound))
            if alone and (state.next is Check.DONE or node.bound >= bracket.cutoff):
                break
            # The scenarios' integer programs take so long that they wait for their turn.
            if not self._is_within(node, 0.0 if state.next is Check.INTEGER_RECOURSE else DIVE):
                self._open.push(node)  # by its turn it may have been cut off
                return None
            if state.next >= Check.INTEGER_RECOURSE and not alone:
                return self._isolate(node, at)
            self._plans.refine(plan, self._open.bound)
            self._trials.check()
        bracket.close(node.bound)
        return None

    def _solve(self, node: Node) -> MasterPoint:
        """By the node's relaxation where the master has no answer, or knows little of a chain."""
        at, rounds = self._master.solve(node.lower, node.upper, self._bracket.cutoff), self._rounds
        if at.bound >= self._bracket.cutoff or not (isnan(at.bound) or rounds.over_a_chain):
            return at
        box = node.lower[:-1], node.upper[:-1]
        ended = rounds.add(rounds.whole, rounds.whole.within(*box)).ended
        if ended.status is not Status.OPTIMAL:
            return at._replace(bound=inf) if ended.status is Status.INFEASIBLE else at
        plan = ended.point.point.x[0][0, rounds.whole.columns].clip(*box)
        bound = float(np.fmax(at.bound, dual_bound(ended)))
        return MasterPoint(bound, np.append(plan, 0.0))  # it does not bound the sum

    def _is_within(self, node: Node, share: float) -> bool:
        least, cutoff = self._open.bound, self._bracket.cutoff
        if node.bound <= least or cutoff == inf or least == -inf:
            return node.bound <= least or share > 0
        return node.bound <= least + share * (cutoff - least)

    def _branch(self, node: Node, at: MasterPoint) -> Node | None:
        if self._rounds.over_a_chain:
            column = costliest(at.x, np.append(self._rounds.costs, 0.0))
        else:
            column = self._pseudo_costs.choose(node, at, self._master, self._bracket.cutoff)
        down, up = node.children(column, at.x[column])
        near, far = (up, down) if at.x[column] % 1 >= 0.5 else (down, up)
        self._open.push(far)
        if self._is_within(near, DIVE):
            return near
        self._open.push(near)
        return None

    def _isolate(self, node: Node, at: MasterPoint) -> Node:
        """No cut says what is known of this plan, so branch until it has a node of its own."""
        free = np.flatnonzero(node.lower[:-1] < node.upper[:-1])
        errors = at.x - at.x.round()
        column = int(free[np.argmax(np.abs(errors[free]))])
        value = at.x[column].round()
        below = value == node.lower[column] or (errors[column] > 0 and value < node.upper[column])
        down, up = node.children(column, value + (0.5 if below else -0.5))
        self._open.push((up if below else down)._replace(branch=None))
        return (down if below else up)._replace(branch=None)
