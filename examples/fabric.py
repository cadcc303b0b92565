"""Prints the model of a fat tree of switches with k ports: python examples/fabric.py 12 > fabric.avail"""

import sys
from itertools import product

ports = int(sys.argv[1]) if len(sys.argv) > 1 else 12
half = range(ports // 2)

print("type optic = rates(mttf=2y, mttr=2d)")
print("type switch = rates(mttf=10y, mttr=8h)")
for pod, i, j in product(range(ports), half, half):
    print(f"link edge.{pod}.{j} -- agg.{pod}.{i} [capacity=400G] = optic")
    print(f"link agg.{pod}.{i} -- core.{i}.{j} [capacity=400G] = optic")
for pod, i in product(range(ports), half):
    print(f"node agg.{pod}.{i} = switch")
for i, j in product(half, half):
    print(f"node core.{i}.{j} = switch")
# The two edge switches are left perfect. Given numbers, they would be nearly all of the answer.
print("system: edge.0.0 to edge.1.0")
