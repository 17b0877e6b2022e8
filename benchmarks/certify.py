"""Checking an answer against finding it."""

from common import instance, peak_gigabytes, row, timed

import omtmodel as omt


def main():
    x, y, z = instance(1_000_000)
    solving, solution = timed(lambda: omt.solve(x, y, centers=z))
    checking, report = timed(lambda: omt.certify(solution), repeats=3, warm=False)
    assert report.ok
    detail = f"{checking:.2f} s against {solving:.3f} s"
    row("n = 1,000,000: certify against solve", checking / solving, "×", most=20, detail=detail)
    code = "x, y, z = instance(1_000_000); assert omt.certify(omt.solve(x, y, centers=z)).ok"
    row("n = 1,000,000: peak memory to solve and certify", peak_gigabytes(code), "GB", most=2)


if __name__ == "__main__":
    main()
