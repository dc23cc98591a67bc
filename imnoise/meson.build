subdir('_core')
subdir('_kernels')

sources = run_command(py, meson.project_source_root() / 'tools' / 'list_sources.py', check: true).stdout().split()
py.install_sources(sources, subdir: 'imnoise', preserve_path: true)
