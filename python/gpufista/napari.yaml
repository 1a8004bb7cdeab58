name: gpufista
display_name: gpufista
categories: [Image Processing]
contributions:
  commands:
    - id: gpufista.restore
      title: Denoise or deconvolve a layer
      python_name: gpufista._napari.widget:RestoreWidget
  widgets:
    - command: gpufista.restore
      display_name: Restore
