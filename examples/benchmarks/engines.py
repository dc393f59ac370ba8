"""Each engine on the FF scalar gap at Δφ = 0.9, until one solve takes it too long."""

import harness

import funboot as fb

GIVE_UP_SECONDS = 20


def main():
    harness.warm_up()
    engines, results = ["auto", "mcv", "barrier", "highs", "arb"], {}
    print("components  engine   seconds  in the LP  bits  bound")
    for order in (2, 3, 5, 6, 8, 10, 12):
        for engine in list(engines):
            problem = {"delta_phi": 0.9, "basis": "FF", "order": order}
            repeats = 3 if order <= 6 and engine != "arb" else 1
            result, seconds = harness.cold(fb.maximize_gap, problem, repeats, engine=engine)
            results[engine, result.components] = seconds
            bound = f"{result.bound:.7f}" if result.verified else result.status
            print(
                f"{result.components:10}  {engine:7}  {seconds:7.2f}  {result.timings['lp']:9.2f}  "
                f"{result.precision_bits:4}  {bound}",
                flush=True,
            )
            if engine in ("highs", "arb") and (seconds > GIVE_UP_SECONDS or not result.verified):
                engines.remove(engine)

    def ratio(a, b):
        return results[a] / results[b]

    # The tables are the same for every engine, so the engines are compared with those in hand.
    crossing, warm = fb.Crossing(0.9, basis="FF", order=5), {"auto": [], "mcv": [], "highs": []}
    for _ in range(7):
        for engine, runs in warm.items():
            result = fb.maximize_gap(crossing, engine=engine)
            runs.append((result.seconds, result.timings["lp"]))
    (auto, _), (mcv, mcv_lp), (highs, highs_lp) = map(min, warm.values())
    print(
        f"highs / mcv at 84: {highs / mcv:.1f} with tables in hand, "
        f"{highs_lp / mcv_lp:.1f} in the LP,"
    )
    print(f"  {ratio(('highs', 84), ('mcv', 84)):.1f} with an empty cache")
    print(f"auto / mcv at 84: {auto / mcv:.2f}")
    print(f"364 / 112 components: {ratio(('auto', 364), ('auto', 112)):.0f}")
    print(f"peak memory {harness.peak_megabytes():.0f} MB")


if __name__ == "__main__":
    main()
