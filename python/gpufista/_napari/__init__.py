"""The napari plugin. Only widget.py needs napari and Qt."""
