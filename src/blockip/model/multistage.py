"""Stochastic programs over a scenario tree."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import ArrayLike

from blockip.model import validation
from blockip.model.arrowhead import Arrowhead, Layout
from blockip.model.cones import no_cones
from blockip.model.edits import digest, with_values
from blockip.model.errors import InputError, located
from blockip.model.labels import Axis, Labels, aligned, is_labelled
from blockip.model.memory import memory_limit
from blockip.model.names import NameRun, NameTable, numbered
from blockip.model.problem import (
    AnyProblem,
    Problem,
    checked_first_stage,
    checked_separable,
    integer_note,
)
from blockip.model.scenarios import checked_stage
from blockip.model.stack import MatrixStack
from blockip.model.tree import Level, Tree
from blockip.model.tree_cut import cut_tree, simplest_cut
from blockip.model.two_stage import (
    Matrices,
    Scenarios,
    TwoStageProblem,
    matrix_shape,
    staged_integer,
)
from blockip.model.types import Floats, Ints, Mask, Separable


class MultistageProblem(AnyProblem):
    """Decisions at the nodes of a scenario tree.

    Stage 0 is the root. Each later stage is a `Scenarios` with one scenario for each of its nodes.
    The objective is the root's plus each node's cost times the probability of reaching it. The
    extensive form holds the nodes stage by stage.

    Parameters
    ----------
    first_stage : Problem
        The root, which also gives the sense and the offset.
    stages : sequence of Scenarios
        `T` multiplies the parent's variables, or those of all ancestors from the root down; its
        width tells which. The `probabilities` are those of reaching each node, not conditional
        ones. By default the children of a node share its probability equally.
    parents : sequence of array_like
        For each of `stages`, the index of each node's parent within the stage before.
    separable : callable, optional
        As in `Problem`, over the extensive form's columns. Terms are not weighted by probability.

    Attributes
    ----------
    first_stage, stages, parents
        As given.
    probabilities : tuple of ndarray
        For each of `stages`, the probability of reaching each node.

    Examples
    --------
    >>> import blockip
    >>> spring = blockip.Scenarios([2], [[1]], [[1]], [[3], [5]], float("inf"))
    >>> summer = blockip.Scenarios([4], [[1]], [[1]], [[1], [2], [6]], float("inf"))
    >>> blockip.MultistageProblem(blockip.Problem([1]), [spring, summer], [[0, 0], [0, 0, 1]])
    MultistageProblem(min, 3 stages of 1, 2, 3 nodes)
    """

    FIELDS = ("first_stage", "stages", "parents", "probabilities", "sense", "offset", "separable")
    first_stage: Problem
    stages: tuple[Scenarios, ...]
    parents: tuple[Ints, ...]
    probabilities: tuple[Floats, ...]

    def __init__(
        self,
        first_stage: Problem,
        stages: Sequence[Scenarios],
        parents: Sequence[ArrayLike],
        *,
        separable: Separable | None = None,
    ) -> None:
        self.assign(first_stage=first_stage, stages=stages, parents=parents, separable=separable)
        # Not their converted copies, which further edits of them would not reach.
        self.first_stage, self.stages = first_stage, tuple(stages)

    def validate(self, changed: Collection[str]) -> None:
        self.first_stage = checked_first_stage(self, self.first_stage, changed)
        no_cones(self.first_stage.cones, "a MultistageProblem")
        self.stages = _checked_stages(self.stages)
        self.separable = checked_separable(self.separable)
        for name in ("parents", "probabilities") if "probabilities" in changed else ("parents",):
            arrays, count = getattr(self, name), len(self.stages)
            if not isinstance(arrays, Sequence | np.ndarray) or len(arrays) != count:
                raise InputError(f"{name} must hold one array for each of the {count} stages")
        if "probabilities" in changed:
            self.stages = tuple(map(self._with_edited_probabilities, range(len(self.stages))))

        root = np.zeros(1, np.int64)
        levels = [Level.of([root], [self.first_stage.as_family()], root, np.ones(1))]
        self.stages = tuple(map(self._following_ancestors, range(len(self.stages))))
        for index, (stage, given) in enumerate(zip(self.stages, self.parents, strict=True)):
            if is_labelled(given):
                given = aligned(f"parents[{index}]", given, stage.axis("names"))
            above = _checked_parents(f"parents[{index}]", given, stage.count, levels[-1].count)
            probabilities = stage.probabilities
            if probabilities is None:
                probabilities = (levels[-1].probabilities / np.bincount(above))[above]
            with located(f"stages[{index}]"):
                levels.append(self._level(stage, above, probabilities, levels))
        self.tree = Tree(levels)
        self.parents = tuple(level.parents for level in levels[1:])
        self.probabilities = tuple(level.probabilities for level in levels[1:])

    def _following_ancestors(self, index: int) -> Scenarios:
        """A stage with a labelled `T` in the order of its parent's or all ancestors' variables."""
        stage = self.stages[index]
        if not stage.labels:
            return stage
        earlier: list[Problem | Scenarios] = [self.first_stage, *self.stages[:index]]
        axis, width = earlier[-1].axis("column_names"), matrix_shape(stage.T)[1]
        if width != earlier[-1].c.shape[-1]:
            names = tuple(name for part in earlier for name in part.column_names or ())
            axis = Axis(Labels("the earlier stages' columns", len(names), "text", names))
        with located(f"stages[{index}]"):
            return stage.following(axis)

    def _with_edited_probabilities(self, index: int) -> Scenarios:
        """A stage, with `probabilities[index]` as its own if that was edited."""
        stage, given = self.stages[index], self.probabilities[index]
        before = self.fingerprint["probabilities"][index : index + 1]
        if digest(given) in before:
            return stage
        with located(f"stages[{index}]"):
            edited = with_values(stage, probabilities=given)
        if digest(stage.probabilities) not in (None, digest(edited.probabilities), *before):
            raise InputError(
                f"probabilities[{index}] and stages[{index}].probabilities were set to different "
                "values"
            )
        return edited

    @classmethod
    def independent(
        cls,
        first_stage: Problem,
        stages: Sequence[Scenarios],
        *,
        separable: Separable | None = None,
    ) -> MultistageProblem:
        """Build the tree in which a stage's outcomes do not depend on those before.

        Every node has all scenarios of the next stage as its children, in their order. The
        probabilities of each stage sum to 1, and are multiplied along each path.

        Examples
        --------
        >>> import blockip
        >>> month = blockip.Scenarios([2], [[1]], [[1]], [[3], [5]], float("inf"))
        >>> blockip.MultistageProblem.independent(blockip.Problem([1]), [month] * 3)
        MultistageProblem(min, 4 stages of 1, 2, 4, 8 nodes)
        """
        stages = _checked_stages(stages)
        leaves = math.prod(stage.count for stage in stages)
        if leaves * 64 * (1 + sum(matrix_shape(stages[-1].W))) > memory_limit():
            raise InputError("the tree of all combinations of outcomes would not fit in memory")
        reached, expanded, parents = np.ones(1), [], []
        for stage in stages:
            above, outcomes = np.divmod(np.arange(reached.size * stage.count), stage.count)
            reached = reached[above] * stage.weights()[outcomes]
            expanded.append(_repeated(stage, outcomes, reached))
            parents.append(above)
        return cls(first_stage, expanded, parents, separable=separable)

    def __repr__(self) -> str:
        counts = ", ".join(str(level.count) for level in self.tree.levels)
        stages = f"{len(self.stages) + 1} stages of {counts} nodes"
        return f"MultistageProblem({self.sense}, {stages}{integer_note(self.flat_integer())})"

    def _level(
        self, stage: Scenarios, parents: Ints, probabilities: Floats, earlier: list[Level]
    ) -> Level:
        width, history = matrix_shape(stage.T)[1], sum(level.columns for level in earlier)
        if width not in (earlier[-1].columns, history):
            raise InputError(
                f"T has {width} columns; expected {earlier[-1].columns} for the parent's "
                f"variables, or {history} for those of all ancestors"
            )
        # A stage is the recourse of what came before, and is checked and grouped as one.
        arrow, _ = TwoStageProblem(Problem(np.zeros(width), sense=self.sense), stage).arrowhead()
        members = [np.arange(stage.count)[group] for group in stage.pattern_groups()]
        return Level.of(members, arrow.families, parents, probabilities, history - width)

    def arrowhead(self, cut: int | None = None) -> tuple[Arrowhead, Layout]:
        """The nodes of stage `cut` are the roots of the blocks; by default, the simplest."""
        cut = simplest_cut(self.tree) if cut is None else cut
        return cut_tree(self.tree, cut, self.sign * self.offset)

    def _node_indices(self, stage: int, index: int) -> tuple[Ints, Ints]:
        """The extensive-form columns and rows of a node."""
        columns, rows = self.tree.places(stage, np.array([[index]]))
        return columns[0], rows[0]

    def block_indices(self, block: int | None) -> tuple[Ints, Ints]:
        """To the user a block is a node, counted on from stage to stage."""
        if block is None:
            return self._node_indices(0, 0)
        starts = np.cumsum([0, *(stage.count for stage in self.stages)])
        stage = int(np.searchsorted(starts, block, "right"))
        return self._node_indices(stage, block - int(starts[stage - 1]))

    def name_tables(self) -> tuple[NameTable | None, NameTable | None]:
        def table(what: str, size: str, letter: str) -> NameTable | None:
            given = [getattr(part, what) for part in (self.first_stage, *self.stages)]
            if all(names is None for names in given):
                return None
            stages = zip(given, self.tree.levels, (None, *self._node_names()), strict=True)
            return NameTable(
                [
                    NameRun(names or numbered(letter, getattr(level, size)), labels)
                    for names, level, labels in stages
                ]
            )

        return table("column_names", "columns", "x"), table("row_names", "rows", "r")

    def _node_names(self) -> list[list[str]]:
        return [
            [f"{number}.{label}" for label in stage.names or range(stage.count)]
            for number, stage in enumerate(self.stages, 1)
        ]

    def block_names(self) -> Sequence[str]:
        return [name for names in self._node_names() for name in names]

    @property
    def block_count(self) -> int:
        return sum(stage.count for stage in self.stages)

    @property
    def has_integers(self) -> bool:
        return self.first_stage.has_integers or any(s.integer is not None for s in self.stages)

    def flat_integer(self) -> Mask | None:
        return staged_integer(self.first_stage, self.stages)

    @property
    def total_probability(self) -> float:
        """The sum of a stage's probabilities that is furthest from 1."""
        return max((float(p.sum()) for p in self.probabilities), key=lambda total: abs(total - 1))


def _checked_stages(stages: Sequence[Scenarios]) -> tuple[Scenarios, ...]:
    if not isinstance(stages, Sequence) or not stages:
        raise InputError("stages must be a sequence of one or more Scenarios")
    checked = tuple(checked_stage(f"stages[{i}]", stage) for i, stage in enumerate(stages))
    for index, stage in enumerate(checked):
        no_cones(stage.cones, "a MultistageProblem")
        if not stage.count:
            raise InputError(f"stages[{index}] has no nodes")
    return checked


def _checked_parents(name: str, value: ArrayLike, count: int, above: int) -> Ints:
    given = validation.vector(name, validation.floats(name, value), count, "node of the stage")
    known = (given >= 0) & (given < above) & (given == np.floor(given))
    validation.refuse(name, given, ~known, f"the stage before has the nodes 0 to {above - 1}")
    parents = given.astype(np.int64)
    childless = np.flatnonzero(np.bincount(parents, minlength=above) == 0)
    if childless.size:
        raise InputError(
            f"{name} gives node {childless[0]} of the stage before no child; "
            "every path must reach the last stage"
        )
    return parents


def _repeated(stage: Scenarios, outcomes: Ints, probabilities: Floats) -> Scenarios:
    """The scenarios with the given indices; what was shared stays shared."""

    def vector(values: Floats) -> Floats:
        return values if len(values) == 1 else values[outcomes]

    def matrices(field: Matrices) -> Matrices:
        if isinstance(field, MatrixStack):
            return field.take(outcomes)
        return tuple(field[outcome] for outcome in outcomes)

    repeated = Scenarios(
        vector(stage.c),
        matrices(stage.T),
        matrices(stage.W),
        *map(vector, (stage.row_lower, stage.row_upper, stage.lower, stage.upper)),
        Q=None if stage.Q is None else matrices(stage.Q),
        Q_diagonal=None if stage.Q_diagonal is None else vector(stage.Q_diagonal),
        integer=stage.integer,
        probabilities=probabilities,
        row_names=stage.row_names,
        column_names=stage.column_names,
    )
    repeated.labels = {key: labels for key, labels in stage.labels.items() if key != "names"}
    return repeated
