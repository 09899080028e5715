"""Random designs, and random changes to a design."""

import math
import random

from kspjax.instances.designs import (
    CAPACITY,
    LEAST_VALUE,
    MAX_KINDS,
    TOP_VALUE,
    Design,
    Feature,
    Kind,
    features_of,
    split,
    spread,
)
from kspjax.search.hard_instances.terms import Terms


class Breeder:
    def __init__(self, terms: Terms, seed: int) -> None:
        self.terms, self.n, self.random = terms, terms.n, random.Random(seed)

    def design(self) -> Design:
        kinds = [self._kind()]
        for _ in range(self.random.randint(1, 3)):
            kinds.append(self._kind() if self._chance(0.4) else self._beside(kinds))
        if self._chance(0.5):
            kinds.append(Kind(1, 0.0, self._weight(kinds)))
        return self._tidied(kinds)

    def child(self, design: Design, mate: Design) -> Design:
        kinds = list(design)
        while True:
            at, move = self.random.randrange(len(kinds)), self.random.random()
            if self.terms.features and self._chance(0.35):
                kinds[at] = self._with_other_feature(kinds[at], kinds)
            elif self.terms.budgets > 1 and self._chance(0.25):
                kinds[at] = self._with_other_uses(kinds[at])
            elif move < 0.62:
                kinds[at] = self._changed(kinds[at], kinds)
            elif move < 0.7:
                kinds = self._with_wider_gap(kinds, kinds[at].value)
            elif move < 0.8 and len(kinds) > 1:
                del kinds[at]
            elif len(kinds) < MAX_KINDS:
                borrowed = self.random.choice(mate)
                new = self.random.choice([self._kind(), borrowed, *[self._beside(kinds)] * 4])
                kinds.insert(self.random.randint(0, len(kinds)), new)
            if self._chance(0.55):
                return self._tidied(kinds)

    def _tidied(self, kinds: list[Kind]) -> Design:
        """With a top value of 1, and the best kinds first, so that a short instance has them."""
        top = max(kind.value for kind in kinds)
        if top == 0:
            return self.design()
        *fixed, filler = (
            kind._replace(value=max(kind.value / top, LEAST_VALUE)) if kind.value else kind
            for kind in kinds
        )
        return *sorted(fixed, key=lambda kind: -kind.value), filler

    def _chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def _log_uniform(self, low: float, high: float) -> float:
        return math.exp(self.random.uniform(math.log(low), math.log(high)))

    def _factor(self) -> float:
        """Near 1 at every scale, from a nudge that only reorders a tie to a tenfold jump."""
        return math.exp(self.random.gauss() * self._log_uniform(0.01, 2))

    def _copies(self, weight: int) -> int:
        """Enough to fill the knapsack, or a few, or any number."""
        few, many = self._log_uniform(1, 8), self._log_uniform(1, self.n + 1)
        return min(int(self.random.choice([CAPACITY // weight, few, few, many])), self.n)

    def _weight(self, kinds: list[Kind]) -> int:
        """Rules draw their lines at W/m, so the weights on both sides of one are worth a visit."""
        fitting = self._log_uniform(1, 2 * self.n if self._chance(0.4) else 5)
        on_a_line = CAPACITY // int(fitting) + self.random.randrange(2)
        options = [1, CAPACITY, int(CAPACITY / fitting), on_a_line, on_a_line]
        if kinds:
            other = self.random.choice(kinds).weight
            options.append(self.random.choice([other, CAPACITY - other + 1]))
        return min(self.random.choice(options), CAPACITY)

    def _decay(self) -> float:
        return self._log_uniform(1e-3, 4) if self._chance(0.5) else 0.0

    def _kind(self) -> Kind:
        weight = self._weight([])
        density = self._log_uniform(1e-6 if self._chance(0.3) else 0.1, 1)
        copies = self.random.choice([min(CAPACITY // weight, self.n), self._copies(weight)])
        return Kind(copies, density * weight / CAPACITY, weight)

    def _beside(self, kinds: list[Kind]) -> Kind:
        """A new kind, close in value or density to one of these, or a step above or below it."""
        other, weight = self.random.choice(kinds), self._weight(kinds)
        step = self._factor() if self._chance(0.5) else self._log_uniform(1e-3, 100)
        value = (other.value or LEAST_VALUE) * step
        if self._chance(0.2):
            value *= weight / other.weight
        return Kind(self._copies(weight), value, weight, self._decay())

    def _with_wider_gap(self, kinds: list[Kind], level: float) -> list[Kind]:
        """Moves all kinds up to this value together."""
        factor = self._factor() ** 2
        return [
            kind._replace(value=kind.value * factor) if kind.value <= level else kind
            for kind in kinds
        ]

    def _changed(self, kind: Kind, kinds: list[Kind]) -> Kind:
        factor, nudge = self._factor(), self.random.randint(-1, 1)
        scaled = min(max(int(kind.weight * factor), 1), CAPACITY)
        fitting = max(CAPACITY // kind.weight + nudge, 1)
        on_a_line = min(CAPACITY // fitting + self.random.randrange(2), CAPACITY) or 1
        growth = self.random.choice([factor, self._log_uniform(1 / 4, 4)])
        copies = min(max(round(kind.copies * growth) + nudge, 1), self.n)
        options = (
            {"value": kind.value * factor},
            {"value": kind.value * factor**4},
            {"value": self.random.choice([0.0, LEAST_VALUE, self._beside(kinds).value])},
            {"weight": scaled},
            {"weight": scaled, "value": kind.value * scaled / kind.weight},
            {"weight": on_a_line},
            {"weight": on_a_line, "copies": min(CAPACITY // on_a_line, self.n)},
            {"weight": self._weight(kinds)},
            {"copies": copies},
            {"copies": copies, "value": kind.value * kind.copies / copies},
            split(kind, copies)._asdict(),
            {"copies": copies, "weight": CAPACITY // copies},
            {"decay": self._decay()},
            {"decay": min(kind.decay * factor, 20)},
        )
        changed = kind._replace(**self.random.choice(options))
        keeps_weights = self.terms.k is not None
        is_same = kind == (changed._replace(weight=kind.weight) if keeps_weights else changed)
        return self._changed(kind, kinds) if is_same else changed

    def _with_other_uses(self, kind: Kind) -> Kind:
        budgets = self.terms.budgets
        uses, at = list(kind.uses or (1.0,) * budgets), self.random.randrange(budgets)
        uses[at] = self.random.choice([0, 1, self.random.random(), uses[at] * self._factor()])
        options = (
            kind._replace(uses=tuple(use / max(uses) for use in uses) if any(uses) else ()),
            kind._replace(uses=tuple(float(budget == at) for budget in range(budgets))),
            kind._replace(uses=()),
            kind._replace(rotates=not kind.rotates),
            spread(kind._replace(copies=min(kind.copies, self.n)), budgets),
        )
        return self.random.choice(options)

    def _with_other_feature(self, kind: Kind, kinds: list[Kind]) -> Kind:
        names = self.terms.features
        features, at = list(features_of(kind, len(names))), self.random.randrange(len(names))
        nudged = Feature(*(part * self._factor() for part in features[at]))
        error = self.terms.max_error if names[at] == "prediction" else None
        if error is not None:
            reach = error * (1 - 1e-12)  # so that rounding cannot pass the limit
            low, high = max(1 - reach, 0), 1 + reach
            factors = low, high, self.random.uniform(low, high), min(max(nudged.factor, low), high)
            features[at] = Feature(self.random.choice(factors))
        else:
            other = self.random.choice(kinds)
            features[at] = self.random.choice([
                nudged,
                Feature(self._factor()),
                Feature(0, self.random.randrange(4)),  # such as a category
                Feature(0, other.value * TOP_VALUE * self._factor()),
                features_of(other, len(names))[at],
            ])  # fmt: skip
        return kind._replace(features=tuple(features))
