checked = get_option('boundscheck') ? 'True' : 'False'
cython_args = [
  '-Xlanguage_level=3', '-Xboundscheck=' + checked, '-Xwraparound=False', '-Xcdivision=True',
  '-Xinitializedcheck=False', '-Xauto_pickle=False',
]
destination = 'blockip/_kernels'

# Modules that are the same on every instruction set, by folder; each has a stub beside it.
portable = {
  'lanes': ['codes', 'copies', 'optimality'],
  'presolve': ['searches', 'substitution'],
  'stacks': ['checksum', 'entries', 'equilibration', 'over_blocks', 'sums'],
  'structure': ['colouring', 'components', 'periods', 'slices'],
  'symbolic': ['elimination_tree', 'minimum_fill', 'panels', 'supernodes'],
  'text': ['lp_scan', 'scan'],
}

py.install_sources('__init__.py', subdir: destination)
foreach folder : portable.keys()
  py.install_sources(folder / '__init__.py', subdir: destination / folder)
  foreach name : portable[folder]
    py.extension_module(
      name, folder / name + '.pyx',
      cython_args: cython_args, install: true, subdir: destination / folder,
    )
    py.install_sources(folder / name + '.pyi', subdir: destination / folder)
  endforeach
endforeach

cc = meson.get_compiler('c')
wide_flags = {}
if (cc.get_argument_syntax() == 'gcc' and host_machine.cpu_family() == 'x86_64'
    and host_machine.system() != 'windows')
  wide_flags = {'avx2': ['-mavx2', '-mfma'], 'avx512': ['-mavx512f', '-mavx512dq', '-mfma']}
endif
tiles = []
foreach name, flags : wide_flags
  tiles += static_library(
    'tiles_' + name, 'factor/tiles.c',
    c_args: flags + ['-ffp-contract=fast'], gnu_symbol_visibility: 'hidden',
  )
endforeach

openmp = dependency('openmp', language: 'c', required: get_option('openmp'))
py.extension_module(
  'sweep', 'lanes/sweep.pyx',
  c_args: tiles.length() > 0 ? ['-DBLOCKIP_TILES'] : [], link_with: tiles,
  cython_args: cython_args, dependencies: openmp, include_directories: 'lanes',
  install: true, subdir: destination / 'lanes',
)
py.install_sources('lanes/sweep.pyi', subdir: destination / 'lanes')

# The lane kernels: one source, compiled at the register width of each instruction set.
instruction_sets = {'scalar': ['-DLANES=1']}
if cc.get_argument_syntax() == 'gcc'
  instruction_sets += {'baseline': ['-DLANES=2']}
endif
if tiles.length() > 0
  instruction_sets += {
    'single': ['-DLANES=1'] + wide_flags['avx2'],
    'avx2': ['-DLANES=4'] + wide_flags['avx2'],
    'avx512': ['-DLANES=8'] + wide_flags['avx512'],
  }
endif
foreach name, flags : instruction_sets
  py.extension_module(
    'lanes_' + name, 'lanes/lanes_' + name + '.pyx', 'cones/stages.c',
    c_args: flags + cc.get_supported_arguments(
      '-fno-math-errno', '-fstrict-aliasing',
      '-fno-tree-loop-distribute-patterns',  # calls of memset and memcpy are slow for short columns
    ),
    cython_args: cython_args, dependencies: [openmp, cc.find_library('m', required: false)],
    include_directories: 'lanes', install: true, subdir: destination / 'lanes',
  )
endforeach
