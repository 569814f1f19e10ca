#include "transports/endpoint.h"

#include <ctype.h>
#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <zmq.h>

#define SCHEME "tcp://"

enum { SCHEME_LENGTH = sizeof SCHEME - 1, HOST_MOST = 255 };

static size_t host_length(const char *host, bool listening) {
    if (listening && *host == '*')
        return 1;
    size_t length = 0;
    if (*host == '[') {
        length = 1 + strspn(host + 1, "0123456789abcdefABCDEF:.");
        return length > 2 && host[length] == ']' ? length + 1 : 0;
    }
    while (isalnum((unsigned char)host[length]) || (length && host[length] && strchr("-._", host[length])))
        length++;
    return length;
}

static bool is_port(const char *port, bool listening) {
    size_t digits = strspn(port, "0123456789");
    if (listening && (strcmp(port, "*") == 0 || strcmp(port, "0") == 0))
        return true;
    return digits && digits <= 5 && !port[digits] && *port != '0' && atoi(port) <= 65535;
}

bool endpoint_parse(const char *text, bool listening, endpoint *where, fault *error) {
    const char *host = strncasecmp(text, SCHEME, SCHEME_LENGTH) == 0 ? text + SCHEME_LENGTH : text;
    size_t length = host_length(host, listening);
    if (!length || length > HOST_MOST || strspn(host, "0123456789") == length || strstr(host, "://") ||
        (host[length] && host[length] != ':'))
        return fault_set(error, FAULT_INPUT, "\"%.300s\" is not a node's address; write tcp://HOST:PORT",
                         text);
    const char *port = host[length] ? host + length + 1 : DEFAULT_PORT;
    if (!is_port(port, listening))
        return fault_set(error, FAULT_INPUT, "the port in \"%.300s\" must be a number from 1 to 65535%s",
                         text, listening ? ", or * for any" : "");
    *where = (endpoint){0};
    snprintf(where->text, sizeof where->text, SCHEME "%.*s:%.5s", (int)length, host,
             *port == '0' ? "*" : port);
    return true;
}

static bool add_endpoint(const char *text, buffer *endpoints, fault *error) {
    endpoint where;
    if (!endpoint_parse(text, false, &where, error))
        return false;
    for (size_t i = 0; i < BUFFER_COUNT(endpoint, endpoints); i++)
        if (strcasecmp(BUFFER_ITEMS(endpoint, endpoints)[i].text, where.text) == 0)
            return fault_set(error, FAULT_INPUT, "%s is named twice; for more of its cores, use --threads",
                             where.text);
    return buffer_add(endpoints, &where, sizeof where) || fault_out_of_memory(error);
}

bool endpoint_parse_list(const char *text, buffer *endpoints, fault *error) {
    static const char separators[] = ", \t\r\n";
    size_t before = endpoints->size;
    while (*(text += strspn(text, separators))) {
        char one[sizeof(endpoint) + 8];
        size_t length = strcspn(text, separators);
        snprintf(one, sizeof one, "%.*s", (int)(length < sizeof one ? length : sizeof one), text);
        if (!add_endpoint(one, endpoints, error))
            return false;
        text += length;
    }
    return endpoints->size > before ||
           fault_set(error, FAULT_INPUT, "the list of nodes is empty; write tcp://HOST:PORT,tcp://HOST:PORT");
}

/* A name that does not resolve may be that of a network interface, which ZeroMQ takes. */
static void resolve(endpoint *where) {
    char host[HOST_MOST + 1], port[8], number[64];
    struct addrinfo *found = NULL, wanted = {.ai_family = AF_INET, .ai_socktype = SOCK_STREAM};
    if (sscanf(where->text, SCHEME "%255[^:[*]:%7s", host, port) != 2 ||
        getaddrinfo(host, NULL, &wanted, &found) != 0)
        return;
    if (getnameinfo(found->ai_addr, found->ai_addrlen, number, sizeof number, NULL, 0, NI_NUMERICHOST) == 0)
        snprintf(where->text, sizeof where->text, SCHEME "%s:%s", number, port);
    freeaddrinfo(found);
}

static bool choose_family(void *socket, const endpoint *where) {
    return zmq_setsockopt(socket, ZMQ_IPV6, &(int){where->text[SCHEME_LENGTH] == '['}, sizeof(int)) == 0;
}

bool endpoint_bind(void *socket, endpoint *where, fault *error) {
    endpoint bound = *where;
    resolve(&bound);
    if (!choose_family(socket, where) || zmq_bind(socket, bound.text) != 0 ||
        zmq_getsockopt(socket, ZMQ_LAST_ENDPOINT, bound.text, &(size_t){sizeof bound.text}) != 0)
        return fault_set(error, errno == EADDRINUSE ? FAULT_RUN : FAULT_INPUT, "cannot listen on %s: %s",
                         where->text,
                         errno == ENODEV ? "this machine has no such address" : zmq_strerror(errno));
    if (where->text[SCHEME_LENGTH] == '*') {
        *where = bound;
    } else {
        char *port = strrchr(where->text, ':');
        snprintf(port, 7, "%s", strrchr(bound.text, ':'));
    }
    return true;
}

bool endpoint_connect(void *socket, const endpoint *where) {
    return choose_family(socket, where) && zmq_connect(socket, where->text) == 0;
}
