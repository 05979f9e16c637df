"""Everything but QGIS."""

VERSION = "0.1.0"
