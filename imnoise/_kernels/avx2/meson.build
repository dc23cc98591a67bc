foreach name, source : translated
  py.extension_module(name, source, c_args: c_args + flags + extra_flags.get(name, []), kwargs: build_options)
endforeach
