foreach name : ['scheduler', 'views']
  source = custom_target(input: name + '.pyx', output: name + '.c', depfile: name + '.c.dep', command: cythonize)
  py.extension_module(
    name,
    source,
    c_args: c_args,
    include_directories: '.',
    dependencies: name == 'views' ? [libm] : [openmp],
    install: true,
    subdir: 'imnoise/_core',
  )
endforeach
