library_sources += files('actor.c', 'assembly.c', 'audience.c', 'history.c', 'json.c', 'number.c', 'observer.c')
library_sources += files('scene.c', 'stage.c')
library_sources += files('feed/description.c', 'feed/mirror.c', 'feed/news.c', 'feed/packing.c')
library_sources += files('folder/agents_file.c', 'folder/csv.c', 'folder/links_file.c', 'folder/metrics_file.c',
  'folder/output.c')
library_sources += files('folder/record.c', 'folder/recorder.c', 'folder/run_folder.c', 'folder/summary.c')
library_sources += files('picture/canvas.c', 'picture/colouring.c', 'picture/encoding.c', 'picture/layout.c')
library_sources += files('picture/map.c')
library_sources += files('picture/painter.c', 'picture/palette.c', 'picture/portrait.c', 'picture/snapshot.c')
subdir('report')
library_sources += files('feed/lines.c', 'folder/replay.c')
library_sources += files('page/answers.c', 'page/events.c', 'page/guard.c', 'page/routes.c', 'page/server.c')

page_assets = ''
foreach name : ['index.html', 'frog.svg', 'page.css', 'panels.css', 'api.js', 'app.js', 'charts.js', 'dom.js',
                'gestures.js', 'inspector.js', 'legend.js', 'map.js', 'nodes.js', 'picture.js', 'transport.js']
  # A question mark is escaped because two of them may start a trigraph.
  text = import('fs').read('page/web' / name).replace('\\', '\\\\').replace('"', '\\"').replace('?', '\\?')
  page_assets += '{"' + name + '", "' + text.replace('\n', '\\n') + '"}, '
endforeach
library_sources += configure_file(input: 'page/assets.c.in', output: 'assets.c',
  configuration: {'ASSETS': page_assets})
install_data('feed/hyla_feed.py', install_dir: get_option('datadir') / 'hyla')
