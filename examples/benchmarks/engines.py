"""Each engine on the FF scalar gap at Δφ = 0.9, until one solve takes it too long."""

import harness

import funboot as fb

GIVE_UP_SECONDS = 20


def main():
    harness.warm_up()
    engines, results = ["auto", "mcv", "highs", "arb"], {}
    print("components  engine  seconds  in the LP  bits  bound")
    for order in (2, 3, 5, 6, 8, 10, 12):
        for engine in list(engines):
            problem = {"delta_phi": 0.9, "basis": "FF", "order": order}
            repeats = 3 if order <= 6 and engine != "arb" else 1
            result, seconds = harness.cold(fb.maximize_gap, problem, repeats, engine=engine)
            results[engine, result.components] = seconds, result.timings["lp"]
            bound = f"{result.bound:.7f}" if result.verified else result.status
            print(
                f"{result.components:10}  {engine:6}  {seconds:7.2f}  {result.timings['lp']:9.2f}  "
                f"{result.precision_bits:4}  {bound}",
                flush=True,
            )
            if engine in ("highs", "arb") and (seconds > GIVE_UP_SECONDS or not result.verified):
                engines.remove(engine)

    def ratio(a, b, part=0):
        return results[a][part] / results[b][part]

    pair = ("highs", 84), ("mcv", 84)
    print(f"highs / mcv at 84: {ratio(*pair):.1f} in all, {ratio(*pair, part=1):.1f} in the LP")
    print(f"auto / mcv at 84: {ratio(('auto', 84), ('mcv', 84)):.2f}")
    print(f"364 / 112 components: {ratio(('auto', 364), ('auto', 112)):.0f}")
    print(f"peak memory {harness.peak_megabytes():.0f} MB")


if __name__ == "__main__":
    main()
