families = {
  'blur': ['convolution'],
  'bm3d': ['bm3d_stage'],
  'cnn': ['network'],
  'edge_preserving': ['dual_projection', 'range_weights'],
  'impulses': ['impulse_filter'],
  'median': ['histogram', 'sorting_network'],
  'motion': ['flow', 'merging'],
  'nl_means': ['guided_means', 'nlm'],
  'pixelwise': ['half_size', 'pointwise'],
  'statistics': ['blocks', 'cells', 'patch_moments', 'regions'],
  'wavelet': ['filterbank', 'shrinkage'],
}

# Each kernel is translated to C once, and compiled once per instruction set. A module's file name
# is fixed by its init function, so each instruction set needs a folder of its own.
translated = {}
foreach family, kernels : families
  foreach name : kernels
    source = custom_target(input: family / name + '.pyx', output: name + '.c', depfile: name + '.c.dep', command: cythonize)
    translated += {name: source}
  endforeach
endforeach

# GCC's indexed addressing runs out of registers in the column sums of NL-means.
extra_flags = {'nlm': cc.get_supported_arguments('-fno-ivopts')}

foreach instruction_set, flags : instruction_sets
  build_options = {
    'include_directories': include_directories('common'),
    'dependencies': libm,
    'install': true,
    'subdir': 'imnoise/_kernels' / instruction_set,
  }
  subdir(instruction_set)
endforeach
