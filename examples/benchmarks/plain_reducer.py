"""A reducer that gives only its terms, against the built-in one that has the same terms."""

import harness

import funboot as fb


class Plain(fb.Reducer):
    name = "plain"

    def __init__(self, dim):
        super().__init__(dim)
        self.built_in = fb.Crossing(1, dim).reducer

    @classmethod
    def supports(cls, dim):
        return dim > 2

    def terms(self, twist, spin):
        return self.built_in.terms(twist, spin)


def main():
    harness.warm_up(dim=3)
    for order in (2, 4):
        problem = {"delta_phi": 0.518149, "dim": 3, "basis": "FB", "order": order}
        (ours, fast), (theirs, plain) = (
            harness.cold(fb.maximize_gap, {**problem, "reducer": reducer}, repeats=2)
            for reducer in (None, Plain(3))
        )
        assert theirs.verified
        assert abs(ours.bound - theirs.bound) < 2 * ours.tolerance
        print(
            f"{ours.components} components: {fast:.2f} s, {plain:.2f} s, {plain / fast:.1f} times"
        )


if __name__ == "__main__":
    main()
