# These link other programs against the installed library, which a sanitizer's runtime would not allow.
foreach name : ['docs', 'shell', 'surface']
  test('project_' + name, python, args: [files('test_@0@.py'.format(name)), '-v'],
    env: {'HYLA': hyla.full_path()}, depends: [hyla, libhyla], suite: ['project', 'slow'], timeout: 900)
endforeach
