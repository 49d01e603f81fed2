"""Studies of unusual shapes, and text that formats like to misread."""

from support import grid

AWKWARD = [
    "<script>alert(1)</script>",
    "=1+1",
    "50% off & $5_a #1 {x} ~^\\",
    "Crème brûlée",
    "[a]|*b*",
    "NA",
    "<r>a & b</r>",
]
TITLE = "<script>alert(2)</script> 5% & $x_1$ =é"
CJK = "緑茶"


def _products(names):
    rows = (f'"{name}",{3000 + 7 * row},{900 + row % 50}\n' for row, name in enumerate(names))
    return "product,demand_rate,current_order_quantity\n" + "".join(rows)


FILES = {
    "awkward.csv": _products(AWKWARD),
    "cjk.csv": _products([CJK, "Tea"]),
    "many.csv": _products(f"Product {row}" for row in range(10_000)),
    "mixed.csv": "D,Ip,hr,beta\n15000,0.1,7,0.1\n70000,0.1,7,0.1\n15000,0,0,0\n",
}
STUDIES = {
    "one_scenario": "baseline: example_1a\n",
    "axis_of_one": grid("{w: [400], M: 10}"),
    "axis_of_500": grid("{w: {from: 10, to: 4000, count: 500}, M: [0, 30]}"),
    "three_axes": grid(
        "{w: [400, 1400, inf], k: {from: 10, to: 10000, count: 7, scale: log}, "
        "'hr, ho': [[7, 5], [6, 6]]}"
    ),
    "seven_axes": grid(
        "{M: [0, 60], Ie: [0, 0.1], Ip: [0, 0.2], alpha: [0.1, 0.4], beta: [0, 0.1], "
        "w: [300, inf], p: [0, 0.1]}"
    ),
    "constant": grid("{hr: [7, 8, 9], beta: [0.1, 0.2]}", w="inf"),
    "some_infeasible": grid("{D: [15000, 56900, 58000, 70000], M: [0, 20, 90]}", alpha=8, beta=5),
    "all_infeasible": grid("{M: [0, 20], w: [1, 2]}", D=70000),
    "no_owned_space": "baseline: example_1a\nset: {w: 0, M: 300, s: 40}\n"
    "one_at_a_time: {parameters: [w, D, x], changes: [-90%, 400%]}\n",
    "sobol_infeasible": "baseline: example_1a\n"
    "sobol: {samples: 64, ranges: {D: [10000, 80000], M: [0, 60]}}\n",
    "sobol_of_one": "baseline: example_1a\nset: {M: 0}\n"
    "sobol: {samples: 8, ranges: {s: [60, 80]}}\n",
    "sobol_of_offers": "baseline: example_1a\noptions: {'$x_1$ & 5%': {}, b: {c: 44.8, k: 1400}}\n"
    "sobol: {samples: 128, second_order: true, ranges: "
    "{D: {lognormal: {mean: 15000, sd: 6000}}, w: {values: [500, inf]}, M: [0, 60]}}\n",
    "awkward": f"title: '{TITLE}'\nbaseline: example_1a\nscenarios: awkward.csv\n"
    f"plots: {{products: {{title: '{TITLE}'}}}}\n"
    "tables: {wide: {columns: [product], values: [y]}}\n",
    "cjk": f"title: {CJK}\nbaseline: example_1a\nscenarios: cjk.csv\n",
    "many_products": "baseline: example_1a\nscenarios: many.csv\n",
    "mixed_statuses": "baseline: example_1a\nscenarios: mixed.csv\n",
    "products_by_grid": "baseline: example_1a\nscenarios: awkward.csv\ngrid: {M: [0, 30, 60]}\n",
}


def write_all(project):
    for name, text in (FILES | STUDIES).items():
        project.write(name, text)
