checked = get_option('boundscheck') ? 'True' : 'False'
cython_args = [
  '-Xlanguage_level=3', '-Xboundscheck=' + checked, '-Xwraparound=False', '-Xcdivision=True',
  '-Xinitializedcheck=False', '-Xauto_pickle=False',
]
destination = 'blockip/_kernels'

# Modules that are the same on every instruction set; each has a stub beside it.
portable = [
  'checksum',
  'codes',
  'copies',
  'equilibration',
  'optimality',
  'over_blocks',
  'symbolic',
  'minimum_fill',
  'supernodes',
  'panels',
  'periods',
  'slices',
  'elimination_tree',
  'components',
  'refinement',
  'presolve_scan',
  'stack_sums',
  'scan',
  'lp_scan',
]

py.install_sources('__init__.py', 'sweep.pyi', subdir: destination)
foreach name : portable
  py.extension_module(name, name + '.pyx', cython_args: cython_args, install: true, subdir: destination)
  py.install_sources(name + '.pyi', subdir: destination)
endforeach

openmp = dependency('openmp', language: 'c', required: get_option('openmp'))
py.extension_module(
  'sweep', 'sweep.pyx',
  cython_args: cython_args, dependencies: openmp, install: true, subdir: destination,
)

# The lane kernels: one source, compiled at the register width of each instruction set.
cc = meson.get_compiler('c')
instruction_sets = {'scalar': ['-DLANES=1']}
if cc.get_argument_syntax() == 'gcc'
  instruction_sets += {'baseline': ['-DLANES=2']}
  if host_machine.cpu_family() == 'x86_64' and host_machine.system() != 'windows'
    instruction_sets += {
      'single': ['-DLANES=1', '-mavx2', '-mfma'],
      'avx2': ['-DLANES=4', '-mavx2', '-mfma'],
      'avx512': ['-DLANES=8', '-mavx512f', '-mavx512dq', '-mfma'],
    }
  endif
endif
foreach name, flags : instruction_sets
  py.extension_module(
    'lanes_' + name, 'lanes_' + name + '.pyx',
    c_args: flags + cc.get_supported_arguments(
      '-fno-math-errno', '-fstrict-aliasing',
      '-fno-tree-loop-distribute-patterns',  # calls of memset and memcpy are slow for short columns
    ),
    cython_args: cython_args, dependencies: [openmp, cc.find_library('m', required: false)],
    include_directories: '.', install: true, subdir: destination,
  )
endforeach
