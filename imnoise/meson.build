machine = custom_target(input: '_machine.pyx', output: '_machine.c', depfile: '_machine.c.dep', command: cythonize)
built_sets = '-DBUILT_SETS="@0@"'.format(' '.join(instruction_sets.keys()))
py.extension_module('_machine', machine, c_args: c_args + built_sets, dependencies: openmp, install: true, subdir: 'imnoise')

subdir('_core')
subdir('_kernels')

sources = run_command(py, meson.project_source_root() / 'tools' / 'list_sources.py', check: true).stdout().split()
py.install_sources(sources, subdir: 'imnoise', preserve_path: true)
