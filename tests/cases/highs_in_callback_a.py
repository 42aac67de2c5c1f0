"""A callback of an integer solve runs HiGHS with a thread count of its own."""

import sys

import highspy

import blockip

seen = []


def own(_):
    h = highspy.Highs()
    h.setOptionValue("output_flag", False)
    h.setOptionValue("threads", 2)
    h.minimize(h.addVariable(lb=1))
    seen.append(h.getModelStatus().name)


r = blockip.solve(
    blockip.instances.supply_chain(3, suppliers=2, plants=2, customers=3, binary=True),
    threads=1,
    callback=own,
)
print(r.status, set(seen))
sys.exit(set(seen) != {"kOptimal"})
