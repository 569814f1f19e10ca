#include "daemon/watch/address.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <strings.h>
#include <sys/un.h>

static bool is_loopback(const endpoint *where) {
    char host[sizeof where->text];
    const char *start = where->text + strlen("tcp://");
    snprintf(host, sizeof host, "%.*s", (int)(strrchr(start, ':') - start), start);
    struct in_addr number;
    return strcasecmp(host, "localhost") == 0 || strcmp(host, "[::1]") == 0 ||
           (inet_pton(AF_INET, host, &number) == 1 && ntohl(number.s_addr) >> 24 == 127);
}

bool feed_address_parse(const char *text, bool listening, feed_address *address, fault *error) {
    *address = (feed_address){.local = true};
    if (strncmp(text, "ipc://", 6) != 0) {
        const char *port = strrchr(text, ':');
        if (!port || strpbrk(port, "/]") || !endpoint_parse(text, listening, &address->where, &(fault){0}))
            return fault_set(error, FAULT_INPUT,
                             "\"%.300s\" is not a feed's address; write tcp://HOST:PORT, with a port from 1 "
                             "to 65535%s, or ipc://PATH",
                             text, listening ? " or *" : "");
        address->local = is_loopback(&address->where);
        return true;
    }
    size_t length = strlen(text + 6), most = sizeof((struct sockaddr_un *)0)->sun_path - 1;
    if (!length || length > most || strchr("*@", text[6]))
        return fault_set(error, FAULT_INPUT, "'%s' needs the path of a file, of at most %zu bytes", text,
                         most);
    snprintf(address->where.text, sizeof address->where.text, "%s", text);
    address->path = address->where.text + 6;
    return true;
}
