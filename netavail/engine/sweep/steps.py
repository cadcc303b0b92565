"""The instruction set of the sweep. A step is a row of integers; these are its columns and their values."""

import numpy as np

# What the step decides.
VARIABLE = 0  # the register that is tested
RECALL = 1  # the bit that holds the variable if it was decided before, else NONE
STORE = 2  # the bit in which to remember it, else NONE
FORGET = 3  # 1 if this is the last use of the recalled bit
ROOT = 4  # PLAIN, CONTINUE, or the node at which the condition's diagram starts
LEVEL = 5  # the level of that diagram
# What follows once the condition is known.
ACTION = 6
TAIL, HEAD = 7, 8  # slots on the frontier
TAIL_ROLE, HEAD_ROLE = 9, 10  # set when the vertex arrives
TAIL_LEAVES, HEAD_LEAVES = 11, 12  # 1 if this was the vertex's last edge
COMPLETE = 13  # 1 once every terminal has arrived, if the terminals are anonymous
LAST_EDGE = 14  # a mask of the slots that have one edge left
FINAL = 15  # 1 on the last step
WANTED = 16  # the roles that must meet, if the terminals are named
COLUMNS = 17

NONE = -1
PLAIN, CONTINUE = -1, -2

# Actions. WAIT: the condition has more variables. SURVIVE_AS_TARGET: like SURVIVE, but a picked target cannot fail.
WAIT, REQUIRE, SURVIVE, SURVIVE_AS_TARGET, LINK, ARC, PICK = range(7)

# Roles. A named terminal has a bit of its own, and these are the first two. Anonymous terminals all have one role.
SOURCE, TARGET = 1, 2
MOST_NAMED = 6
ANONYMOUS = 0x80

# Kinds of state: partitions of the frontier; who reaches whom; the same when some, or all, must reach each other.
PARTITION, REACH, REACH_MUTUAL, REACH_ALL = range(4)

# What a step makes of a state. The first two are also the numbers of the two final states at every level.
FAILED, SUCCEEDED, OPEN = 0, 1, 2

MOST_SLOTS = 62
ZERO, ONE = np.uint64(0), np.uint64(1)
