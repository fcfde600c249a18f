"""The least age as a linear programme over how often each state and action occur, slot by slot."""

import itertools

import numpy as np
from scipy import optimize, sparse


def least_aoi(load, error, delay, duty_cycle, most_age, most_gap):
    """A state is the slots in flight, this slot's arrival, and the age and gap last heard."""
    slots = list(itertools.product((0, 1), repeat=2))
    flights = itertools.product(slots, repeat=delay)
    states = itertools.product(flights, (0, 1), range(most_age + 1), range(most_gap + 1))
    number = {state: index for index, state in enumerate(states)}
    flows, gaps = [], np.zeros(2 * len(number))
    for ((flight, arrival, age, gap), index), sends in itertools.product(number.items(), (0, 1)):
        column = 2 * index + sends
        (had_arrival, had_block), *rest = (*flight, (arrival, sends))
        next_age = 0 if had_arrival else min(age + 1, most_age)
        grown = min(gap + had_arrival * (age + 1), most_gap)
        outcomes = [(grown, error), (0, 1 - error)] if had_block else [(grown, 1)]
        flows += [(index, column, -1), (len(number), column, 1)]
        for (next_gap, chance), arrives in itertools.product(outcomes, (0, 1)):
            row = number[tuple(rest), arrives, next_age, next_gap]
            flows.append((row, column, chance * (load if arrives else 1 - load)))
        gaps[column] = gap
    rows, columns, shares = zip(*flows, strict=True)
    found = optimize.linprog(
        gaps,
        A_ub=[np.arange(len(gaps)) % 2],
        b_ub=[duty_cycle],
        A_eq=sparse.coo_array((shares, (rows, columns))),
        b_eq=np.arange(len(number) + 1) == len(number),
    )
    assert found.success
    return (1 - load) / load + 1.5 + found.fun
