foreach name, source : translated
  py.extension_module(name, source, kwargs: build_options)
endforeach
