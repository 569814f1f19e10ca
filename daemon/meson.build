library_sources += files('input/number.c', 'input/spelling.c', 'input/text.c')
library_sources += files('scenario/normalise.c', 'scenario/read.c', 'scenario/scenario.c', 'scenario/table.c')
library_sources += files('scenario/strategy_name.c', 'scenario/value.c', 'scenario/write.c')
library_sources += files('run/folder.c', 'run/notice.c')
fs = import('fs')
library_sources += files('input/agent_columns.c', 'input/agents.c', 'input/field_text.c', 'input/grid.c')
library_sources += files('input/id_set.c', 'input/input.c', 'input/links.c', 'input/spool.c', 'input/table.c')
library_sources += files('input/numerals.c')
library_sources += files('run/compiler.c', 'run/model_cache.c', 'run/model_file.c', 'run/params.c')
library_sources += files('run/child.c', 'run/embedded.c', 'run/last_state.c', 'run/members.c')
library_sources += files('run/local.c', 'run/memory.c', 'run/prepared.c', 'run/results.c', 'run/resume.c')

program_sources += files('commands/arguments.c', 'commands/help.c', 'commands/main.c', 'commands/signals.c')
program_sources += files('commands/terminal.c', 'commands/conclude.c', 'commands/run.c')
program_sources += files('commands/models.c', 'commands/new.c')
program_sources += files('commands/watch.c', 'watch/address.c', 'watch/publisher.c', 'watch/subscriber.c')
program_sources += files('watch/viewing.c', 'watch/visitor.c')
program_sources += files('commands/verify/difference.c', 'commands/verify/probe.c', 'commands/verify/verify.c')

built_in = configuration_data()
foreach list, paths : {
  'headers': ['../include/hyla/api.h', '../include/hyla/declare.h', '../include/hyla/event.h',
              '../include/hyla/model.h'],
  'starter': ['commands/starter/starter.c', 'commands/starter/starter.cfg'],
}
  rows = ''
  foreach path : paths
    text = fs.read(path).replace('\\', '\\\\').replace('"', '\\"').replace('\n', '\\n')
    rows += '{"' + fs.name(path) + '", "' + text + '"}, '
  endforeach
  built_in.set(list, rows)
endforeach
library_sources += configure_file(input: 'run/built_in.c.in', output: 'built_in.c', configuration: built_in)

subdir('node')
subdir('experiments')
