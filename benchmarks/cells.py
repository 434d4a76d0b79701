"""What merging demand into cells costs on Manhattan, measured on the original crashes."""

from timing import manhattan

import geoloc as gl

SIZES = (100, 250, 500, 1000)
MODELS = {gl.max_cover: {"within": 5, "p": 10}, gl.p_median: {"p": 10}}

if __name__ == "__main__":
    exact = manhattan()
    best = {model: model(exact, **settings, gap=0).objective for model, settings in MODELS.items()}
    for size in SIZES:
        merged = manhattan(cell_size=size)
        for model, settings in MODELS.items():
            plan = model(merged, **settings, gap=0)
            print(
                f"{size} m, {plan.summary()['cells']:,} cells: {model.__name__} is "
                f"{abs(plan.objective / best[model] - 1):.2%} from the optimum"
            )
