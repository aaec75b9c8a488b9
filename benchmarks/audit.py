"""How often an audit's 95% interval covers the truth, in simulation: python -m benchmarks.audit"""

from itertools import product

from harness.audits import coverage

AUDITS = 1000
CORRELATIONS = (0.05, 0.3)


def main():
    print("Covered in %, at each correlation within recordings; in brackets, without clustering")
    print("recordings  predictivity", *(f"{one:>24}" for one in CORRELATIONS))
    for recordings, truth in product((5, 20, 200, 2000), (0.7, 0.9, 0.99)):
        cells = [coverage(recordings, truth, one, AUDITS) for one in CORRELATIONS]
        print(
            f"{recordings:10} {truth:13.0%}",
            *(
                f"{100 * one.share:6.1f} ({100 * one.share_if_independent:5.1f}) "
                f"{100 * one.width:3.0f} wide "
                for one in cells
            ),
            flush=True,
        )


if __name__ == "__main__":
    main()
