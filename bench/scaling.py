"""How blockip's time and memory change with a problem's size, its form, threads and MPI ranks.

scenarios   the power LP and the supply LP, from 200 to 5,000 scenarios
periods     the energy model as a plain matrix, up to a year of hours
parallel    one and two threads or MPI ranks, beside the memory bandwidth
shuffled    extensive forms in a random order against the structured problems
largest     the largest published sizes, on all cores
"""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from harness import problems, records, runs

#: Three such arrays a thread are several times any processor's cache.
STREAM_LENGTH = 2**24
#: No run goes on for longer.
LIMIT_SECONDS = 600
YEAR = "energy-10x8760"
LARGEST = (
    *("power-lp-5000", "power-qp-10000", "supply-lp-5000", "supply-qp-5000"),
    *("4node-32768", "lands-1e6"),
)


def run(instance, method="auto", **how):
    return partial(runs.own, instance, method=method, limit=LIMIT_SECONDS, **how)


def scenarios():
    for family, method, counts in (
        ("power-lp", "auto", (200, 2000)),
        ("power-lp", "direct", (200, 2000)),
        ("supply-lp", "auto", (200, 1000, 5000)),
    ):
        for row in runs.interleaved([run(f"{family}-{count}", method) for count in counts]):
            yield row | {"series": f"{family} {method}"}


def periods():
    for series in (("energy-3x876", "energy-3x8760"), ("energy-10x1000", YEAR)):
        for row in runs.interleaved([run(instance, given="plain") for instance in series]):
            yield row | {"series": series[0]}


def bandwidth(threads):
    """Bytes a second that so many threads read and write in ``a = b + c``, at best."""
    arrays = [np.ones((3, STREAM_LENGTH)) for _ in range(threads)]
    times = []
    with ThreadPoolExecutor(threads) as pool:
        for _ in range(10):
            start = time.perf_counter()
            list(pool.map(lambda own: np.add(own[0], own[1], out=own[2]), arrays))
            times.append(time.perf_counter() - start)
    return sum(array.nbytes for array in arrays) / min(times)


def parallel():
    for instance, method, kind, given in (
        ("power-lp-1000", "auto", "threads", "structured"),
        ("power-lp-1000", "direct", "threads", "structured"),
        (YEAR, "auto", "threads", "plain"),
        ("power-lp-1000", "auto", "ranks", "structured"),
        ("power-lp-1000", "direct", "ranks", "structured"),
    ):
        both = [run(instance, method, given=given, **{kind: count}) for count in (1, 2)]
        one, two = runs.interleaved(both)
        yield one | {"kind": kind, "two": two, "bandwidths": [bandwidth(1), bandwidth(2)]}


def shuffled():
    names = problems.available(["power-lp-200", "supply-lp-200", "stormg2-125"])
    for name, method in (("power-lp-200", "direct"), *((name, "auto") for name in names)):
        told, hidden = runs.interleaved([run(name, method), run(name, method, given="shuffled")])
        yield told | {"shuffled": hidden}


def largest():
    names = problems.available(LARGEST)
    yield from runs.interleaved([run(name, threads=os.cpu_count()) for name in names])


if __name__ == "__main__":
    parts = (scenarios, periods, parallel, shuffled, largest)
    records.run_parts(__doc__, {part.__name__: part for part in parts})
