"""The plug-in for napari. napari finds it through ``napari.yaml``, and nothing else in the package imports it."""
