foreach theme : ['graph', 'layout', 'memory', 'metadata', 'objects', 'threads']
  test(
    'compaction-' + theme,
    executable(
      theme + '_test', theme + '_test.c', 'compacting.c',
      theme in ['graph', 'layout'] ? 'model.c' : [],
      c_args: '-fno-builtin',
      link_with: libroost,
      dependencies: fresh_cases,
      build_by_default: false,
    ),
    env: nothing_preloaded,
    protocol: 'tap',
    suite: 'gc',
    timeout: 300,
  )
endforeach

compaction_example = custom_target(
  input: files('../../../docs/compaction.md'),
  output: 'tree.c',
  kwargs: code_in_manual,
)
foreach name, library : {'roost': libroost, 'roost-gc': libgc_compat}
  test(
    'compaction-example on ' + name, python,
    args: [
      files('test_example.py'),
      executable(
        'tree-' + name, compaction_example,
        include_directories: public_includes,
        link_with: library,
        build_by_default: false,
      ),
    ],
    suite: 'gc',
  )
endforeach
