"""Load a GeoPackage in headless QGIS, draw it, and fail on any warning or missing style.

Run with the Python that has QGIS: /usr/bin/python3 benchmarks/qgis_render.py plan.gpkg plan.png
"""

import os
import sys

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from osgeo import gdal
from qgis import core
from qgis.PyQt.QtCore import QSize


def render(package: str, picture: str) -> list[str]:
    """Returns the complaints. Layers are stacked as QGIS adds them: points, lines, then areas."""
    complaints: list[str] = []
    core.QgsApplication.messageLog().messageReceived.connect(
        lambda text, *_: complaints.append(text)
    )
    gdal.PushErrorHandler(lambda _kind, _number, text: complaints.append(text))
    source, layers = gdal.OpenEx(package), []
    for name in (source.GetLayer(row).GetName() for row in range(source.GetLayerCount())):
        layer = core.QgsVectorLayer(f"{package}|layername={name}", name, "ogr")
        if not layer.isValid():
            complaints.append(f"{name} did not load")
        elif layer.isSpatial():
            layers.append(layer)
            if layer.renderer().type() != "RuleRenderer":
                complaints.append(f"{name} has no style")
    layers.sort(key=lambda layer: (layer.geometryType(), layer.name() != "sites"))
    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(core.QgsCoordinateReferenceSystem("EPSG:3857"))
    settings.setOutputSize(QSize(1100, 1100))
    settings.setExtent(
        settings.layerExtentToOutputExtent(layers[0], layers[0].extent()).buffered(4000)
    )
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(picture)
    print(f"QGIS {core.Qgis.version()} drew {', '.join(layer.name() for layer in layers)}")
    return complaints + [error.message for error in job.errors()]


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    found = render(*sys.argv[1:])
    print("\n".join(found) or "No warnings.", flush=True)
    os._exit(bool(found))  # QGIS can crash while Python tears it down
