"""A user's own HiGHS model, as source code for tests that need a process to themselves."""

USERS_MIP = """
import os, signal
import highspy, numpy as np

def users_mip_solves(threads=0):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    chosen = highs.addBinaries(20)
    weights = np.random.default_rng(0).integers(10, 99, (3, 20))
    for row in weights:
        highs.addConstr((chosen * row).sum() <= row.sum() / 2)
    highs.setObjective((chosen * -weights.sum(axis=0)).sum())
    highs.run()
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

def succeeds_in_forked_child(task):
    child = os.fork()
    if not child:
        signal.alarm(60)  # This ends a child that hangs.
        os._exit(0 if task() else 1)
    return os.waitpid(child, 0)[1] == 0
"""
