library_sources += files('bridge.c', 'channel.c', 'connection.c', 'doorkeeper.c', 'endpoint.c', 'exchange.c')
library_sources += files('frame.c', 'keys.c', 'link.c', 'switchboard.c')
