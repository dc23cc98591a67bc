project(
  'imnoise',
  'c',
  'cython',
  version: run_command('tools/print_version.py', check: true).stdout().strip(),
  license: 'BSD-3-Clause',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=gnu11'],
)

py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')
if cc.get_argument_syntax() == 'msvc'
  error('The kernels use the vector extensions of GCC and Clang; set CC=gcc, from MinGW-w64')
endif
openmp = dependency('openmp', language: 'c', required: get_option('openmp'))
libm = cc.find_library('m', required: false)

# The first two let loops with comparisons and square roots vectorise. Unlike -ffast-math,
# they change no result and leave the process's floating-point state alone.
c_args = cc.get_supported_arguments('-fno-trapping-math', '-fno-math-errno', '-ffp-contract=fast', '-Wno-psabi')
# Cython emits every specialisation of a fused function, used or not, and drops const from its temporaries.
c_args += cc.get_supported_arguments('-Wno-unused-function', '-Wno-discarded-qualifiers')
# A hot loop that is inlined into its one caller runs out of registers.
c_args += cc.get_supported_arguments('-fno-inline-functions-called-once')
# Interleave independent chains of vector operations, which GCC does not do by default on x86.
c_args += cc.get_supported_arguments('-fschedule-insns', '-fsched-pressure')
c_args += '-DIMNOISE_CHECKS=@0@'.format(get_option('checks').to_int())
if host_machine.system() == 'windows'
  # GCC does not align the stack for AVX there, so its aligned moves would crash. CPython's headers need the macro.
  c_args += cc.get_supported_arguments('-Wa,-muse-unaligned-vector-move')
  c_args += '-DMS_WIN64='
  # Python does not look for the compiler's libraries on the path, so they are linked in.
  add_project_link_arguments('-static', language: 'c')
endif

instruction_sets = {'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  avx2 = ['-mavx2', '-mfma']
  instruction_sets += {
    'avx2': avx2,
    'avx512': avx2 + ['-mavx512f', '-mavx512dq', '-mavx512bw', '-mavx512vl', '-mprefer-vector-width=512'],
  }
endif
if get_option('instruction_sets') == 'native'
  best = 'baseline'
  foreach name, flags : instruction_sets
    runs = true
    foreach flag : flags
      macro = '__@0@__'.format(flag.substring(2).to_upper())
      runs = runs and (flag.contains('=') or cc.get_define(macro, args: '-march=native') != '')
    endforeach
    best = runs ? name : best
  endforeach
  instruction_sets = {best: instruction_sets[best]}
endif

cythonize = [
  meson.get_compiler('cython').cmd_array(),
  '-3', '--depfile', '-I', meson.project_source_root(),
  '-X', 'boundscheck=False,wraparound=False,cdivision=True,auto_pickle=False',
  '@INPUT@', '-o', '@OUTPUT@',
]

subdir('imnoise')
