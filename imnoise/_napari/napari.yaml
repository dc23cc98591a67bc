name: imnoise
display_name: imnoise
categories: [Image Processing]
contributions:
  commands:
    - id: imnoise.denoise
      title: Denoise
      python_name: imnoise._napari.widgets:DenoiseWidget
    - id: imnoise.deblur
      title: Deblur
      python_name: imnoise._napari.widgets:DeblurWidget
  widgets:
    - command: imnoise.denoise
      display_name: Denoise
    - command: imnoise.deblur
      display_name: Deblur
