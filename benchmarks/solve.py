"""The screened solve against the whole LP, OR-Tools, and one pass over the data."""

import peers
from common import agree, instance, one_pass, peak_gigabytes, row, timed

import omtmodel as omt


def screened(x, y, z):
    seconds, solution = timed(lambda: omt.solve(x, y, centers=z), repeats=9)
    assert solution.status == "optimal"
    return seconds, solution


def main():
    x, y, z = instance(2_000)
    ours, solution = screened(x, y, z)
    omt.solve(x[:9], y[:9], centers=z, method="cvxpy")
    theirs, whole = timed(lambda: omt.solve(x, y, centers=z, method="cvxpy"), 3, warm=False)
    agree(solution.value, whole.value)
    detail = f"{ours:.3f} s against {theirs:.2f} s"
    row("n = 2,000: against method='cvxpy'", theirs / ours, "× faster", least=100, detail=detail)

    ours, solution = screened(*instance(50_000))
    theirs, value = peers.ortools(solution.problem)
    agree(solution.value, value, 1e-8)
    detail = f"{ours:.3f} s against {theirs:.2f} s"
    row("n = 50,000: against OR-Tools", theirs / ours, "× faster", least=50, detail=detail)

    x, y, z = instance(1_000_000)
    ours, theirs = screened(x, y, z)[0], one_pass(z, x, y)
    detail = f"{ours:.3f} s against {theirs:.3f} s"
    row("n = 1,000,000: against KMeans.predict", ours / theirs, "passes", most=12, detail=detail)
    memory = peak_gigabytes("x, y, z = instance(1_000_000); omt.solve(x, y, centers=z)")
    row("n = 1,000,000: peak memory of the process", memory, "GB", most=1)


if __name__ == "__main__":
    main()
