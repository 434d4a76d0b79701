"""How often "inside the isochrone" and "within the limit" agree for Manhattan's crashes."""

import shapely
from timing import MANHATTAN_SPEEDS, shared_data, verdict

import geoloc as gl

DATA = shared_data("manhattan")

if __name__ == "__main__":
    network = gl.read_network(DATA / "roads.shp", road_class="class", speeds=MANHATTAN_SPEEDS)
    crashes = gl.read_points(DATA / "incidents.csv")
    hospitals = gl.read_points(DATA / "hospitals.geojson", where="type = 'GENERAL ACUTE CARE'")
    times, worst = network.travel_times(hospitals, crashes).min(), 1.0
    for band in network.isochrones(hospitals, [2, 4, 6, 8, 12]).itertuples():
        inside = shapely.intersects_xy(band.geometry, crashes["lon"], crashes["lat"])
        agreed = (inside == (times <= band.minutes)).mean()
        print(f"{band.minutes:4g} min: {agreed:.2%} agree; {inside.mean():.1%} lie inside")
        worst = min(worst, agreed)
    verdict("97% at every limit", worst >= 0.97)
