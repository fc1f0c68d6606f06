"""How to solve. This module loads no numeric package, so that `--help` can use it."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from mcast_cli.model.errors import InputError
from mcast_cli.model.methods import METHODS, Method
from mcast_cli.model.step_rule import StepRule
from mcast_cli.model.text import listed, suggestion

Protection = Literal["link", "node", "groups", "link,node", "groups,node"]
Rule = Literal["fast", "paper"]
Subproblem = Literal["auto", "relaxation", "paths"]

PROTECTIONS: tuple[Protection, ...] = get_args(Protection)
RULES: tuple[Rule, ...] = get_args(Rule)
SUBPROBLEMS: tuple[Subproblem, ...] = get_args(Subproblem)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The choices of `mcast solve`, under the names of its options."""

    methods: tuple[Method, ...] | None = None  # None: the usual ones that apply to the problem
    every_method: bool = False  # `--method all`: also those that appear only when asked for
    engine: str = "auto"  # a name in `methods/registry.py`
    time_limit: float = 60.0  # seconds, for all methods together
    gap: float | None = None  # None: search for a proof, or 1 % on the subgradient engine

    # For the subgradient engine. None leaves the choice to the rule.
    rule: Rule | StepRule = "fast"
    subproblem: Subproblem = "auto"
    iterations: int | None = None
    step_scale: float | None = None
    step_exponent: float | None = None
    message_passing: bool = False

    # For the smooth engine.
    norm: float = 8.0

    def __post_init__(self) -> None:
        if self.methods is not None:
            _require(len(self.methods) > 0, f"name at least one method: {', '.join(METHODS)}.")
            for method in self.methods:
                require_choice("method", method, METHODS)
        self._require_rule()
        require_choice("subproblem", self.subproblem, SUBPROBLEMS)
        _require(self.time_limit > 0, "--time-limit must be a positive number of seconds.")
        _require(
            self.gap is None or 0 <= self.gap < 1,
            "--gap must be at least 0 and below 1: write 0.01 or 1% for one per cent.",
        )
        _require(self.iterations is None or self.iterations > 0, "--iterations must be positive.")
        _require(
            self.step_scale is None or 0 < self.step_scale < math.inf,
            "--step-scale must be a positive number.",
        )
        _require(
            self.step_exponent is None or 0 <= self.step_exponent <= 1,
            "--step-exponent must lie between 0 and 1.",
        )
        _require(1 < self.norm < math.inf, "--norm must be a number above 1, such as 8.")

    def _require_rule(self) -> None:
        if isinstance(self.rule, str):
            require_choice("rule", self.rule, RULES)
            return
        _require(
            isinstance(self.rule, StepRule),
            'rule takes "fast", "paper" or a StepRule. Wrap a function f as StepRule(f).',
        )
        for name, part in vars(self.rule).items():
            _require(
                callable(part) or (part is None and name != "step"),
                f"a StepRule's {name} must be a function, such as lambda _: 1.",
            )
        _require(
            self.step_scale is None and self.step_exponent is None,
            "step_scale and step_exponent are for the built-in rules. Put them into your own step.",
        )


def require_choice(kind: str, word: str, choices: tuple[str, ...]) -> None:
    if word not in choices:
        hint = suggestion(word, choices) or f" Use {listed(choices, conjunction='or')}."
        raise InputError(f'unknown {kind} "{word}".{hint}')


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise InputError(message)
